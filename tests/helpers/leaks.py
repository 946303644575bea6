"""Marked copies of the bundled samples, and forgeries of them."""

from functools import cache

import numpy as np

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis, trace

KEY = Key.from_seed(1)


@cache
def marked(sample, size, shaped=False):
    host, code = fpsim.load(f"sample:{sample}"), build_code("keyed", 10**5, 5, KEY)
    basis, guilty = keyed_basis(host, code, KEY, shaped=shaped), list(range(77, 77 + size))
    return host, code, basis, guilty, [embed(host, basis, code[user]) for user in guilty]


def check(sample, size, collusion="average", chain="none", edit=lambda x: x, shaped=False):
    host, code, basis, guilty, copies = marked(sample, size, shaped)
    rng = np.random.default_rng(0)
    blend = fpsim.collude(copies, collusion, rng=rng)
    forgery = fpsim.process(edit(blend), chain, distortion=basis.embedding.distortion, rng=rng)
    seen = extract(forgery, host, basis)
    found = trace(code, seen)
    assert (found.verdict, found.users) == ("traced", guilty)
    return "; ".join(seen.undone)

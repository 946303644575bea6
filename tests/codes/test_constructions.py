"""Each algebraic construction has the parameters that it claims, and its coalitions are traced."""

from itertools import product

import numpy as np
import pytest
from helpers import oracles

from fpsim import InputError, Key, build_code, trace, verify
from fpsim.codes import descendant, packing_code
from fpsim.codes.verification import within_reach

KEY = Key.from_seed(1)
# kind, parameters, t, and the claimed n, M, q, L
CONSTRUCTIONS = [
    *[
        ("plane", {"order": k}, 2, 2, (k + 1) * (k * k + k + 1), k * k + k + 1, 3)
        for k in (2, 3, 4)
    ],
    *[("truncated-plane", {"order": k}, 2, 2, k**3 + 2 * k * k, k * k + k, 3) for k in (2, 3, 4)],
    ("reed-solomon", {"q": 3, "l": 3}, 2, 3, 9, 3, 2),
    ("reed-solomon", {"q": 4, "l": 4}, 3, 4, 16, 4, 3),
    ("reed-solomon", {"q": 5, "l": 5}, 2, 5, 125, 5, 2),
    ("reed-solomon", {"q": 9, "l": 4}, 2, 4, 81, 9, 2),
    ("fp2", {"l": 4, "m": 5}, 2, 4, 1125, 26, 2),
    *[("cubic", {"l": l}, 2, 2 * l, 2**l, 2, 2**l) for l in (2, 3, 4)],
    ("plane-rs", {"order": 2, "l": 2, "q": 7}, 2, 4, 21, 7, 3),
    ("plane-rs", {"order": 3, "l": 3, "q": 4}, 2, 6, 52, 4, 3),
    ("truncated-plane-rs", {"order": 2, "l": 3, "q": 3}, 2, 6, 16, 3, 3),
    ("truncated-plane-rs", {"order": 3, "l": 4, "q": 4}, 2, 8, 45, 4, 3),
    ("plane-fp2", {"order": 2}, 2, 8, 21, 26, 3),
    ("plane-fp2", {"order": 3, "m": 7}, 2, 8, 52, 50, 3),
    ("truncated-plane-fp2", {"order": 2}, 2, 8, 16, 26, 3),
    ("truncated-plane-fp2", {"order": 3}, 2, 8, 45, 26, 3),
    ("concatenated", {"outer": "plane:order=2"}, 2, 14, 21, 2, 3),
    ("concatenated", {"outer": "plane:order=2", "inner": "frameproof:length=30"}, 2, 60, 21, 2, 3),
    ("concatenated", {"outer": "reed-solomon:q=4,l=4"}, 3, 16, 16, 2, 3),
    ("and-acc", {"order": 4}, 3, 16, 20, 2, 3),
    ("orthogonal", {"length": 6}, 3, 6, 6, 2, 3),
]
each_construction = pytest.mark.parametrize(
    "kind, parameters, t, n, size, q, listed", CONSTRUCTIONS
)


@each_construction
def test_construction_is_what_it_claims(kind, parameters, t, n, size, q, listed):
    code = build_code(kind, colluders=t, key=KEY, **parameters)
    assert (code.n, code.size, code.q, code.list_size) == (n, size, q, listed)
    assert code.guarantee.grounds == "proved"
    assert verify(code, t).is_scld(listed)


@each_construction
def test_every_tracer_recovers_every_coalition(kind, parameters, t, n, size, q, listed):
    code = build_code(kind, colluders=t, key=KEY, **parameters)
    words, everyone = code.table(), oracles.coalitions(size, t)
    stride = 1 if len(everyone) < 1500 else len(everyone) // 300
    tracers = ["scld", *["frameproof"] * (listed == t), *["separable"] * (size < 200)]
    for coalition, tracer in product(everyone[::stride], tracers):
        assert trace(code, descendant(words[coalition], q), tracer).users == coalition


def test_construction_4_at_its_second_size():
    code = build_code("fp2", l=4, m=7)
    assert code.size == 2 * 49**2 * (1 - 1 / (2 * 7))
    assert verify(code, 2, samples=200_000).frameproof is None
    assert len(np.unique(code.table(), axis=0)) == code.size
    # The verifier can check every coalition too, but takes half a minute.
    assert within_reach(code.size, 2)
    words = code.table()
    for user, word in enumerate(words):
        agreements = np.unique(np.delete((words == word) @ [1, 2, 4, 8], user))
        assert 0b1111 not in agreements[:, None] | agreements, "two others cover this word"


def test_a_non_packing_is_refused():
    with pytest.raises(InputError, match="share a pair"):
        packing_code([[0, 1], [0, 1, 2], [2]])

"""Marked copies of the bundled samples, and forgeries of them.

Hosts, copies and detectors are made once in a process, so a test must not change their samples.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

import fpsim
from fpsim.codes import Code
from fpsim.embedding import Basis
from fpsim.extraction import Extractor
from fpsim.media import Media

KEY = fpsim.Key.from_seed(1)
_FIRST_COLLUDER = 77


class Coalition(NamedTuple):
    """Some users of one host and code, and the marked copy of each."""

    host: Media
    code: Code
    basis: Basis
    guilty: list[int]
    copies: list[Media]

    def observe(self, suspect):
        """The same as `fpsim.extract`, by a detector that is prepared only once."""
        return _extractor(self.host, self.basis).observe(suspect, self.basis)

    def trace(self, suspect):
        return fpsim.trace(self.code, self.observe(suspect))


def marked(sample, size, shaped=False, perceptual=False):
    """A coalition of that size. `shaped` and `perceptual` choose the mask, as in `keyed_basis`."""
    basis = _basis(sample, shaped, perceptual)
    guilty = list(range(_FIRST_COLLUDER, _FIRST_COLLUDER + size))
    copies = [_copy(sample, basis, user) for user in guilty]
    return Coalition(_host(sample), _code(), basis, guilty, copies)


def check(
    sample, size, collusion="average", chain="none", edit=None, shaped=False, perceptual=False
):
    """Asserts that a forgery is traced to exactly its coalition, and says what the detector undid.

    The copies are combined by `collusion`, passed to the function `edit`, and processed by `chain`.
    """
    coalition = marked(sample, size, shaped, perceptual)
    rng = np.random.default_rng(0)
    forgery = fpsim.collude(coalition.copies, collusion, rng=rng)
    if edit:
        forgery = edit(forgery)
    distortion = coalition.basis.embedding.distortion
    forgery = fpsim.process(forgery, chain, distortion=distortion, rng=rng)

    observation = coalition.observe(forgery)
    accusation = fpsim.trace(coalition.code, observation)
    assert (accusation.verdict, accusation.users) == ("traced", coalition.guilty)
    return "; ".join(observation.undone)


@cache
def _host(sample):
    return fpsim.load(f"sample:{sample}")


@cache
def _code():
    return fpsim.build_code("keyed", 10**5, 5, KEY)


@cache
def _basis(sample, shaped, perceptual):
    return fpsim.keyed_basis(_host(sample), _code(), KEY, shaped=shaped, perceptual=perceptual)


@cache
def _copy(sample, basis, user):
    return fpsim.embed(_host(sample), basis, _code()[user])


@cache
def _extractor(host, basis):
    return Extractor(host, basis.embedding)

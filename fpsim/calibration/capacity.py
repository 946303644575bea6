"""Predicts how many colluders can be traced at a given noise.

When t colluders average their copies, each keeps 1 / t of their codeword. So a colluder's score, in
standard deviations of the noise, falls as 1 / t. These are Gaussian estimates that guide the choice
of a strength. No conviction depends on them.
"""

from math import log, sqrt
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.embedding import Basis
from fpsim.embedding.basis import embed_coefficients
from fpsim.extraction import extract
from fpsim.media import Media
from fpsim.modulation import Modulation
from fpsim.tracing import Settings

_CLEARANCE = 3.0  # deviations by which the mean score must pass the threshold, for all to pass it
_TEST_ALLOWANCE = 40  # times the number of users, for the losses of the short list and detector
_DECIDING_SHARE = 0.25  # of the false-accusation probability, taken as the deciding test's level
_MISS_PROBABILITY = 0.05  # that a trace misses some colluder
_COORDINATES_PER_COLLUDER = 100  # that each colluder needs to stand out from the others
_ERROR_FREE_DEVIATIONS = 8  # from 0, at which every coordinate of a colluder is decided rightly
_MOST_BLENDED = 100  # codewords: the mean of more differs little


def needed_score(code: Code, colluders: int) -> float:
    """The mean score, in deviations, at which all these colluders are convicted 19 times in 20."""
    quantile = NormalDist().inv_cdf
    level = _DECIDING_SHARE * Settings.false_accusation / code.size
    threshold = -quantile(level)
    return threshold - quantile(_MISS_PROBABILITY / colluders)


def traceable_colluders(code: Code, modulation: Modulation, noise: float, needed: float) -> float:
    """How many colluders can average their copies and still be traced.

    Args:
        code: A keyed code is traced by scores, and any other by deciding each coordinate.
        modulation: How its symbols become coordinates.
        noise: The standard deviation of one inner product, where a symbol that is on gives 1.
        needed: The mean score that a keyed code's colluder must reach, in deviations.
    """
    if not code.keyed:
        symbol_distance = 1 if modulation.name == "ook" else 2
        return symbol_distance / (_ERROR_FREE_DEVIATIONS * noise)
    return sqrt(modulation.variance(code.law())) / (needed * noise)


def most_colluders(code: Code, modulation: Modulation) -> int:
    """The largest coalition that the code can trace, however little noise there is."""
    if not code.keyed:
        return code.colluders
    coordinates = code.n * modulation.width
    return min(coordinates // _COORDINATES_PER_COLLUDER, code.size)


def expected_coalitions(host: Media, basis: Basis, code: Code, size: int) -> dict[str, int]:
    """The largest averaging coalitions likely to be traced, saved losslessly and at `noise:0`.

    It detects one simulated blend of t copies, and scales by the noise that it measures there.
    `host` may be excerpts of a host that has `size` samples in a channel.
    """
    modulation = basis.modulation
    users = np.arange(min(code.colluders, code.size, _MOST_BLENDED))
    coefficients = modulation.modulate(code.words(users)).mean(axis=0)
    blend = embed_coefficients(host, basis, coefficients)
    observation = extract(blend, host, basis)

    # White noise as strong as the watermark adds this deviation to each inner product.
    white_noise = basis.embedding.strength / basis.amplitude / sqrt(size)
    noises = {
        "lossless": observation.noise,
        "noise:0": sqrt(observation.noise**2 + white_noise**2),
    }
    if not observation.marked:
        return dict.fromkeys(noises, 0)

    # Chernoff's bound on a Gaussian tail gives the threshold.
    threshold = sqrt(2 * log(_TEST_ALLOWANCE * code.size / Settings.false_accusation))
    needed = threshold + _CLEARANCE
    limit = most_colluders(code, modulation)
    return {
        name: min(int(traceable_colluders(code, modulation, noise, needed)), limit)
        for name, noise in noises.items()
    }

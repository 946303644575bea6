"""What a new campaign's host can be expected to bear."""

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

SURELY = 3.0  # deviations by which the average colluder must clear the cut, for all to
_ALLOWANCE = 40  # on the number of tests, which leaves room for a sieve's and a reader's losses
_DECIDING_SHARE, _MISSED = 0.25, 0.05  # of the setting, in the test that decides; of all traces
_CROWDING = 100  # coordinates that each colluder needs to stand out from the others
_READ_RIGHT = 8  # deviations from 0, at which every coordinate of a colluder is read right


def needed_score(code: Code, colluders: int) -> float:
    """The mean score, in deviations, at which all of so many pass the cut 19 times in 20."""
    quantile = NormalDist().inv_cdf
    level = _DECIDING_SHARE * Settings.false_accusation / code.size
    return -quantile(level) - quantile(_MISSED / colluders)


def borne(code: Code, modulation: Modulation, noise: float, needed: float) -> float:
    """The colluders who can average their copies and reach that score, at this noise in a value."""
    if not code.keyed:
        return (1 if modulation.name == "ook" else 2) / (_READ_RIGHT * noise)
    return sqrt(modulation.variance(code.law())) / (needed * noise)


def most_colluders(code: Code, modulation: Modulation) -> int:
    """However little noise there is."""
    return min(code.n * modulation.width // _CROWDING, code.size) if code.keyed else code.colluders


def expected_coalitions(host: Media, basis: Basis, code: Code, size: int) -> dict[str, int]:
    """The largest averaging coalitions likely to be traced, saved losslessly and at `noise:0`.

    It reads one simulated blend of t copies and scales by the noise measured there. `host` may be
    the digest of one with `size` samples.
    """
    users, modulation = np.arange(min(code.colluders, code.size, 100)), basis.modulation
    blend = modulation.modulate(code.words(users)).mean(axis=0)
    seen = extract(embed_coefficients(host, basis, blend), host, basis)
    white = basis.embedding.strength / basis.amplitude / sqrt(size)
    noises = {"lossless": seen.noise, "noise:0": sqrt(seen.noise**2 + white**2)}
    needed = sqrt(2 * log(_ALLOWANCE * code.size / Settings.false_accusation)) + SURELY
    return {
        name: min(int(borne(code, modulation, noise, needed)), most_colluders(code, modulation))
        * seen.marked
        for name, noise in noises.items()
    }

"""What a tracer sees of a suspect file, and the paper's evidence vector as a view of it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import hypot

import numpy as np

from fpsim.errors import require
from fpsim.modulation import Modulation

PILOT_DEVIATIONS = 5.5
CLEAN_SENSITIVITY = 30  # a quarter of the pilot would then show, 19 times in 20
_GAP_SEARCH = (2.5, 10.0)  # in noise deviations


@dataclass(frozen=True, eq=False)
class Stretch:
    """Seconds `start` to `end` of the host, which the suspect has from its own second `at`.

    `scores`, if the reader kept them, takes rows of coefficients and gives windows x rows of
    deviations. `edges` are the host's seconds between those windows.
    """

    start: float
    end: float
    at: float
    scores: Callable[[np.ndarray], np.ndarray] | None = None
    edges: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Observation:
    """The inner products with the code's basis signals, divided by the measured gain.

    After a linear attack, `values` is the weighted sum of the colluders' coefficients. Every
    basis signal covers the whole host, so all share one noise deviation, and a missing part
    of the file lowers `coverage` and raises that noise instead of erasing coordinates.
    """

    values: np.ndarray
    noise: float
    modulation: Modulation
    noise_samples: int = 10**9  # the empty coordinates that measured it
    gain: float = 1.0
    pilot_score: float = float("inf")  # the gain over its standard error
    coverage: float = 1.0
    undone: tuple[str, ...] = ()  # the edits that registration reversed
    rounded_away: float = 0.0  # a lone copy's partner with less weight may leave no trace
    host_found: bool = True  # whether the file shows the host, marked or not
    sensitivity: float = float("inf")  # the pilot's score, had all of it survived
    unread: float = 0.0  # the share of what shows the host that could not be read
    compared: float = 1.0  # the share of the host that was read, even if it was not recognised
    fills: float = 1.0  # the share of the suspect that shows the host
    empties: np.ndarray | None = None  # some empty coordinates, on the scale of `values`
    outline: tuple[tuple[float, float], ...] = ()  # corners in a picture, as shares of its sides
    stretches: tuple[Stretch, ...] = ()  # where in time it lies

    @property
    def marked(self) -> bool:
        """Whether the signal common to all of this key's copies is present."""
        return self.pilot_score > PILOT_DEVIATIONS

    @property
    def why_unmarked(self) -> str:
        if not self.host_found:
            return "this is not the host, or too little of it is left to recognise"
        if self.sensitivity > CLEAN_SENSITIVITY and not self.unread:
            return "this is the host, and it is clean enough to say that it lacks this key's mark"
        return "this is the host, but it is too damaged to tell whether it is marked"

    def nearest_word(self) -> np.ndarray:
        """The symbols that the values lie nearest to."""
        require(self.marked, "a copy does not carry this campaign's mark; give its own copies")
        if self.modulation.width > 1:
            return self.values.reshape(-1, self.modulation.q).argmax(axis=1)
        return np.abs(self.values[:, None] - self.modulation.levels).argmin(axis=1)

    @property
    def gain_error(self) -> float:
        """The gain's standard error, as a share of it."""
        return 1 / max(self.pilot_score, 1)


def choose_thresholds(observation: Observation) -> tuple[float, float]:
    """LO and HI, each in the widest gap between values 2.5 to 10 noise deviations from 0 or 1."""
    modulation = observation.modulation
    values, scale = modulation.unipolar(observation.values)
    # An error in the measured gain moves a level in proportion to its size.
    gain_error = observation.gain_error

    def widest_gap(distances: np.ndarray, level: float) -> float:
        deviation = scale * hypot(observation.noise, level * gain_error)
        near, far = (min(deviations * deviation, 0.5) for deviations in _GAP_SEARCH)
        # Three values past 5 deviations are no noise, so the gap lies below them.
        far = min([far, *np.sort(distances[distances > 5 * deviation])[2:3]])
        edges = np.sort(np.r_[near, distances[(near < distances) & (distances < far)], far])
        widest = int(np.argmax(np.diff(edges)))
        return float(edges[widest : widest + 2].mean())

    return widest_gap(values, modulation.levels[0]), 1 - widest_gap(1 - values, 1)


def check_thresholds(thresholds: tuple[float, float]) -> None:
    require(0 < thresholds[0] <= thresholds[1] < 1, "thresholds must satisfy 0 < LO <= HI < 1")


def threshold(
    observation: Observation, thresholds: tuple[float, float] | None = None
) -> np.ndarray:
    """The evidence vector: {0} up to LO, {1} from HI, and {0, 1} between (Section I).

    A q-ary position holds the symbols whose one-hot coordinates exceed LO. A file without
    the pilot gives empty sets, which cover nobody.

    Args:
        observation: The inner products, from `extract`.
        thresholds: LO and HI; by default chosen from the measured noise.

    >>> from fpsim.codes import format_evidence
    >>> seen = Observation(np.array([0.01, 0.4, 0.98]), noise=0.01, modulation=Modulation("ook", 2))
    >>> format_evidence(threshold(seen))
    '0*1'
    """
    if thresholds:
        check_thresholds(thresholds)
    low, high = thresholds or choose_thresholds(observation)
    values, _ = observation.modulation.unipolar(observation.values)
    if observation.modulation.width == 1:
        evidence = np.column_stack([values < high, values > low])
    else:
        evidence = values.reshape(-1, observation.modulation.q) > low
    return evidence & observation.marked

"""Tests whether a leak of segments holds variants that none of the accused was given.

Swapping is no linear blend, so a least-squares fit leaves a residual even if everyone is named.
But every collusion keeps to the variants that the colluders hold.
"""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from fpsim.codes import Code
from fpsim.tracing.observation import Observation
from fpsim.tracing.segments.shares import read_shares

# These are tuned.
_LEAST_NOISE = 0.02  # of a share, which allows for errors of the model
_TOLERATED_WEIGHT = 0.04  # that such errors can add up to
_WEIGHT_DEVIATIONS = 4  # by which the others' weight must pass that, to count
_DETECTION_MARGIN = 2  # further deviations, at which it nearly always does
_SEGMENTS_TO_SHOW = 2  # that a swapper must give, since one can match an accused by chance
_FOREIGN_SHARE = 0.15  # of one segment: a variant with more, beyond the noise, is someone else's
_FOREIGN_DEVIATIONS = 5  # which noise passes once in 3 million values


@dataclass(frozen=True)
class Remainder:
    """What the accused leave for other colluders.

    Attributes:
        weight: The others' estimated share of the leak. It is negative if a copy was subtracted.
        error: Its standard error.
        has_foreign_segment: Whether some one segment clearly holds a variant of someone else's.
        segments: The number of segments that were read.
    """

    weight: float
    error: float
    has_foreign_segment: bool
    segments: int

    @property
    def is_detected(self) -> bool:
        least_weight = _TOLERATED_WEIGHT + _WEIGHT_DEVIATIONS * self.error
        return self.has_foreign_segment or abs(self.weight) > least_weight

    @property
    def smallest_weight(self) -> float:
        """The least share that would have been detected."""
        deviations = _WEIGHT_DEVIATIONS + _DETECTION_MARGIN
        averaged = _TOLERATED_WEIGHT + deviations * self.error
        return min(max(averaged, _SEGMENTS_TO_SHOW / max(self.segments, 1)), 1.0)


def measure_remainder(code: Code, observation: Observation, users: list[int]) -> Remainder:
    """Regresses the shares of the variants that these users lack on those variants' biases."""
    shares, noise = read_shares(observation)
    is_read = np.isfinite(noise)
    is_foreign = np.repeat(is_read[:, None], code.q, axis=1)
    is_foreign[np.arange(code.n), code.words(np.array(users, np.int64))] = False

    positions, _ = np.nonzero(is_foreign)
    deviations = np.hypot(noise[positions], _LEAST_NOISE)
    values = shares[is_foreign]
    regressor = code.law()[is_foreign] / deviations
    information = float(regressor @ regressor)
    stands_out = np.abs(values) > _FOREIGN_SHARE + _FOREIGN_DEVIATIONS * deviations
    return Remainder(
        weight=float(regressor @ (values / deviations)) / information if information else 0.0,
        error=1 / sqrt(information) if information else inf,
        has_foreign_segment=bool(stands_out.any()),
        segments=int(is_read.sum()),
    )

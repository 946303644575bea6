"""What was read in each segment of a film, for people to see."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fpsim.tracing.observation import Observation
from fpsim.tracing.segments.shares import read_shares

_PRESENT_DEVIATIONS = 3  # above 0, from which a variant counts as present in a segment
_LEAST_PRESENT_SHARE = 0.08  # and it must have this share, however little noise there is


@dataclass(frozen=True)
class SegmentReading:
    """One segment that a suspect shows.

    Attributes:
        segment: Its number, from 0.
        start: Where it starts in the host, in seconds.
        end: Where it ends.
        variant: The variant with the greatest share, or None if noise hides them all.
        shares: Each variant's share as it was read, noise included.
        noise: The standard deviation of those shares.
        users: Those of the accused whose own variant is present. They may share it with others.
    """

    segment: int
    start: float
    end: float
    variant: int | None
    shares: list[float]
    noise: float
    users: list[int]


def segment_readings(
    observation: Observation, times: np.ndarray, words: Mapping[int, np.ndarray]
) -> list[SegmentReading]:
    """The segments that are not erased.

    Args:
        observation: The values of one host.
        times: When each of its segments starts, and when the last ends.
        words: The word of each accused user.
    """
    shares, noise = read_shares(observation)
    least_shares = np.maximum(_PRESENT_DEVIATIONS * noise, _LEAST_PRESENT_SHARE)
    is_present = (shares > least_shares[:, None]) & (observation.marked or bool(words))
    return [
        SegmentReading(
            segment=segment,
            start=round(float(times[segment]), 3),
            end=round(float(times[segment + 1]), 3),
            variant=int(shares[segment].argmax()) if is_present[segment].any() else None,
            shares=shares[segment].round(3).tolist(),
            noise=round(float(noise[segment]), 3),
            users=[user for user, word in words.items() if is_present[segment, word[segment]]],
        )
        for segment in np.flatnonzero(np.isfinite(noise)).tolist()
    ]

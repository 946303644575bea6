"""What reading a recording undid, in words. Each threshold is the least change worth a mention."""

import numpy as np

from fpsim.recordings.detection.equaliser import Equaliser
from fpsim.recordings.registration.correlate import Pace

_SHIFTED = 0.05  # samples
_REPACED = 0.005  # of pitch or tempo: about the error of the search
_WOW = 5e-4  # the deviation of the pitch
_LOUDER = 0.06  # of the gain, which is half a decibel


def of_timing(offset: float, stretch: float, rate: int) -> list[str]:
    notes = []
    if abs(offset) > _SHIFTED:
        notes.append(f"{'delayed' if offset > 0 else 'start cut'} by {abs(offset) / rate:.6f} s")
    if stretch != 1:
        notes.append(f"speed times {1 / stretch:.6f}")
    return notes


def of_tone(equaliser: Equaliser) -> list[str]:
    if equaliser.audible:
        return ["equalised or filtered"]
    return [f"gain times {equaliser.gain:.2f}"] if abs(equaliser.gain - 1) > _LOUDER else []


def of_passages(paces: list[Pace], pitches: list[np.ndarray]) -> list[str]:
    """`pitches` has each course's, hop by hop."""
    notes = [f"cut into {len(paces)} pieces"] if len(paces) > 1 else []
    tempo, pitch = np.median([pace.tempo for pace in paces]), np.median(np.concatenate(pitches))
    for what, factor in (("tempo", tempo), ("pitch", pitch)):
        if abs(factor - 1) > _REPACED:
            notes.append(f"{what} times {factor:.2f}")
    if np.median([course.std() for course in pitches]) > _WOW:
        notes.append("wow or drift")
    return notes or ["small cuts or slips in time"]

"""Puts into words the edits that the detector undid."""

import numpy as np

from fpsim.recordings.detection.equaliser import Equaliser
from fpsim.recordings.registration.coarse import Passage
from fpsim.recordings.registration.warps import LinearTimeWarp

# The least changes that are worth a mention.
_LEAST_OFFSET = 0.05  # samples
_LEAST_SCALING = 0.005  # of pitch or tempo: about the error of the coarse search
_LEAST_WOW = 5e-4  # the standard deviation of the pitch
_LEAST_GAIN_CHANGE = 0.06  # half a decibel


def describe_warp(warp: LinearTimeWarp) -> list[str]:
    """A delay or a cut, and a change of speed."""
    notes = []
    if abs(warp.offset) > _LEAST_OFFSET:
        edit = "delayed" if warp.offset > 0 else "start cut"
        notes.append(f"{edit} by {abs(warp.offset) / warp.host.rate:.6f} s")
    if warp.stretch != 1:
        notes.append(f"speed times {1 / warp.stretch:.6f}")
    return notes


def describe_equaliser(equaliser: Equaliser) -> list[str]:
    """A filter, or else a change of gain."""
    if equaliser.audible:
        return ["equalised or filtered"]
    if abs(equaliser.gain - 1) > _LEAST_GAIN_CHANGE:
        return [f"gain times {equaliser.gain:.2f}"]
    return []


def describe_passages(passages: list[Passage], pitches: list[np.ndarray]) -> list[str]:
    """Splices, tempo, pitch and wow. `pitches` holds those of each framewise warp, hop by hop."""
    notes = []
    if len(passages) > 1:
        notes.append(f"cut into {len(passages)} pieces")
    tempo = np.median([passage.scaling.tempo for passage in passages])
    if abs(tempo - 1) > _LEAST_SCALING:
        notes.append(f"tempo times {tempo:.2f}")
    pitch = np.median(np.concatenate(pitches))
    if abs(pitch - 1) > _LEAST_SCALING:
        notes.append(f"pitch times {pitch:.2f}")
    if np.median([warp_pitches.std() for warp_pitches in pitches]) > _LEAST_WOW:
        notes.append("wow or drift")
    return notes or ["small cuts or slips in time"]

"""Chooses runs of a recording's frames, as (start, stop)."""

import numpy as np

from fpsim.recordings.audio import BLOCK, Audio

_PIECE = 2**12  # frames whose level is measured together
_SOUND = 1e-4  # of the mean power: less is a pause, or what is left of a fade


def spread_over(audio: Audio, count: int, seconds: float) -> list[tuple[int, int]]:
    """The middles of that many equal parts."""
    length = max(1, min(round(seconds * audio.rate), audio.length // count))
    starts = [(2 * part + 1) * audio.length // (2 * count) - length // 2 for part in range(count)]
    return [(start, start + length) for start in starts]


def quietest(audio: Audio, seconds: float) -> tuple[int, int]:
    """Of the runs that hold the most sound, the one that is quietest on the whole."""
    if (length := max(1, round(seconds * audio.rate))) >= audio.length - _PIECE:
        return 0, min(length, audio.length)
    blocks = (audio.read(start, start + BLOCK) for start in range(0, audio.length, BLOCK))
    pieces = (block.reshape(-1, _PIECE * audio.channels) for block in blocks)
    powers = np.concatenate([np.einsum("ij,ij->i", p, p) for p in pieces])[: audio.length // _PIECE]
    floor = _SOUND * powers.mean() + np.finfo(np.float32).tiny
    window = np.ones(-(-length // _PIECE))
    sounding = np.convolve(powers > floor, window, "valid")
    levels = np.convolve(np.log(powers + floor), window, "valid")
    start = _PIECE * int(np.where(sounding == sounding.max(), levels, np.inf).argmin())
    return start, start + length

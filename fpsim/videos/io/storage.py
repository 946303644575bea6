"""A video in a campaign's folder: its own file, and a thumbnail of each frame.

Its frames and sound are decoded anew each time. What is recorded here shows whether a later
decoder still counts them alike, and mends a soundtrack that it starts at another sample.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from fpsim.errors import require
from fpsim.recordings import Audio
from fpsim.videos.frame_statistics import thumbnails_of
from fpsim.videos.io import decoding
from fpsim.videos.video import Soundtrack, Video

_THUMBNAILS = "thumbnails.npy"
_ANCHOR, _REACH = 128, 8192  # samples that are kept; and more than any decoder's delay
_SOUGHT_SECONDS = 120
_SAME = 1e-4  # of the anchor's energy: decoders of one stream differ by far less


def store(host: Video, folder: Path) -> dict[str, Any]:
    np.save(folder / _THUMBNAILS, thumbnails_of(host))
    return {
        "codec": host.codec,
        "pixels": host.frame_format.pixels,
        "sound": list(map(_anchor, host.tracks)),
    }


def _anchor(audio: Audio) -> dict[str, Any]:
    """Its length, and a few samples from its loudest early moment."""
    early = audio.read(0, min(audio.length, _SOUGHT_SECONDS * audio.rate))[:, 0]
    place = int(np.abs(early).argmax())
    return {
        "length": audio.length,
        "place": place,
        "samples": audio.read(place, place + _ANCHOR)[:, 0].tolist(),
    }


def restore(folder: Path, record: dict[str, Any]) -> Video:
    with open(path := folder / record["file"], "rb") as file:
        video = decoding.read(file, str(path))
    changed = (
        f"this PyAV decodes {path} otherwise than the one that stored it; install that version"
    )
    require(video and list(video.shape) == list(record["shape"]), changed)
    assert video
    video.frame_source.thumbnails, decoded = (
        np.load(folder / _THUMBNAILS, mmap_mode="r"),
        video.sound,
    )

    @cache
    def sound() -> list[Soundtrack]:
        require(len(decoded()) == len(record["sound"]), changed)
        return [_anchored(*pair) for pair in zip(decoded(), record["sound"], strict=True)]

    return replace(video, sound=sound)


def _anchored(track: Soundtrack, anchor: dict[str, Any]) -> Soundtrack:
    audio, place, kept = track.audio, anchor["place"], np.array(anchor["samples"])
    near = audio.read(place - _REACH, place + _REACH + _ANCHOR)[:, 0]
    misses = ((np.lib.stride_tricks.sliding_window_view(near, _ANCHOR) - kept) ** 2).sum(axis=1)
    late = 0 if misses[_REACH] <= _SAME * (kept @ kept) else int(misses.argmin()) - _REACH
    moved = replace(
        audio, source=lambda a, b: audio.read(a + late, b + late), length=anchor["length"]
    )
    return replace(track, audio=moved, start=track.start + late / audio.rate)

"""Stores a host video in a campaign's folder: its own file, and a thumbnail of each frame.

The frames and the sound are decoded anew each time, perhaps by another version of ffmpeg. The
record shows whether that still finds as many frames and soundtracks. It also holds an *anchor* for
each soundtrack: a few samples and their position, by which a changed decoder delay is corrected.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fpsim.errors import InputError, require
from fpsim.recordings import Audio
from fpsim.support.mapped_arrays import save_in_batches
from fpsim.videos.frame_statistics import thumbnails_of
from fpsim.videos.io.reading import decoding
from fpsim.videos.io.reading.stream_choice import stream_number
from fpsim.videos.video import Soundtrack, Video

_THUMBNAILS_FILE = "thumbnails.npy"
_ANCHOR_SAMPLES = 128
_ANCHOR_SEARCH_SECONDS = 120  # the anchor is the loudest moment of so long a start
_MAX_DELAY_SAMPLES = 8192  # more than any decoder's delay
# The squared error, as a share of the anchor's energy, up to which the anchor has not moved.
# Decoders of one stream differ by far less.
_ANCHOR_TOLERANCE = 1e-4


def store(host: Video, folder: Path) -> dict[str, Any]:
    """Writes the thumbnails, and returns the host's record as JSON."""
    save_in_batches(folder / _THUMBNAILS_FILE, thumbnails_of(host))
    return {
        "codec": host.codec,
        "pixels": host.frame_format.pixels,
        "sound": [make_anchor(audio) for audio in host.tracks],
        "counts_shown_frames": True,
        "stream": stream_number(host.origin) if host.origin else 0,
    }


def restore(folder: Path, record: dict[str, Any]) -> Video:
    """The stored host. `record` is what `store` returned, with the host's shape and file name."""
    path = folder / record["file"]
    _, rows, columns, _ = record["shape"]
    by_release_1_2 = "counts_shown_frames" not in record
    reading = decoding.StoredReading(rows, columns, by_release_1_2, record.get("stream", 0))
    with open(path, "rb") as file:
        video = decoding.read(file, str(path), stored=reading)
    decoder_changed = (
        f"this PyAV decodes {path} otherwise than the one that stored it; install that version"
    )
    if video is None or list(video.shape) != list(record["shape"]):
        raise InputError(decoder_changed)
    video.frame_source.thumbnails = np.load(folder / _THUMBNAILS_FILE, mmap_mode="r")
    decode_sound = video.sound

    @cache
    def aligned_sound() -> list[Soundtrack]:
        tracks = decode_sound()
        anchors = record["sound"]
        require(len(tracks) == len(anchors), decoder_changed)
        pairs = zip(tracks, anchors, strict=True)
        return [align_to_anchor(track, anchor) for track, anchor in pairs]

    return replace(video, sound=aligned_sound)


def make_anchor(audio: Audio) -> dict[str, Any]:
    """A soundtrack's length, and a few samples from its first channel's loudest early moment."""
    searched_samples = min(audio.length, _ANCHOR_SEARCH_SECONDS * audio.rate)
    opening = audio.read(0, searched_samples)[:, 0]
    position = int(np.abs(opening).argmax())
    samples = audio.read(position, position + _ANCHOR_SAMPLES)[:, 0]
    return {"length": audio.length, "place": position, "samples": samples.tolist()}


def align_to_anchor(track: Soundtrack, anchor: dict[str, Any]) -> Soundtrack:
    """The soundtrack with its stored length, shifted so that the anchor is where it was stored."""
    audio = track.audio
    delay = _anchor_delay(audio, anchor)

    def read_shifted(start: int, stop: int) -> np.ndarray:
        return audio.read(start + delay, stop + delay)

    shifted = replace(audio, source=read_shifted, length=anchor["length"])
    return replace(track, audio=shifted, start=track.start + delay / audio.rate)


def _anchor_delay(audio: Audio, anchor: dict[str, Any]) -> int:
    """By how many samples the anchor comes later than it did, by the least squared error."""
    expected = np.array(anchor["samples"])
    first = anchor["place"] - _MAX_DELAY_SAMPLES
    stop = anchor["place"] + _MAX_DELAY_SAMPLES + _ANCHOR_SAMPLES
    windows = sliding_window_view(audio.read(first, stop)[:, 0], _ANCHOR_SAMPLES)
    squared_errors = ((windows - expected) ** 2).sum(axis=1)
    error_without_delay = squared_errors[_MAX_DELAY_SAMPLES]
    if error_without_delay <= _ANCHOR_TOLERANCE * (expected @ expected):
        return 0
    return int(squared_errors.argmin()) - _MAX_DELAY_SAMPLES

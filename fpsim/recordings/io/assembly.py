"""Builds one recording from what a decoder gives, be it a sound file or a video's soundtrack."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from fpsim.avio.audio_decoding import AudioRun
from fpsim.errors import require
from fpsim.recordings.audio import Audio, check_duration
from fpsim.recordings.io import speakers

_MAX_RATE_HZ = 2_000_000  # beyond that of any audio converter


def collect_blocks(blocks: Iterable[np.ndarray], rate: int, name: str) -> Audio:
    """A recording from blocks of samples x channels, as int16 or float32.

    It refuses an absurd rate, samples that are not finite, and a recording that is too long, as
    soon as it meets them. `name` is for those messages.
    """
    require(0 < rate <= _MAX_RATE_HZ, f"{name} states a rate of {rate:,} Hz; check the file")

    def checked_blocks() -> Iterator[np.ndarray]:
        length = 0
        for block in blocks:
            length += len(block)
            check_duration(length / rate, name)
            finite = block.dtype == np.int16 or np.isfinite(block).all()
            require(finite, f"{name} has samples that are not numbers; mend it")
            yield block

    return Audio.from_blocks(checked_blocks(), rate)


def collect_runs(runs: Iterable[AudioRun], name: str) -> list[Audio]:
    """A recording for each run of a stream that ffmpeg decodes."""
    recordings = []
    for run in runs:
        audio = collect_blocks(run.blocks, run.rate, name)
        layout = speakers.from_channel_names(run.channel_names)
        recordings.append(replace(audio, subtype=run.subtype, speakers=layout))
    return recordings


def concatenate(recordings: list[Audio]) -> Audio:
    """The recordings one after another, with the rate, channels and encoding of the longest.

    One with another number of channels is mixed down, and plays in every channel.
    """
    if len(recordings) == 1:
        return recordings[0]
    longest = max(recordings, key=lambda audio: audio.length / audio.rate)

    def blocks() -> Iterator[np.ndarray]:
        for audio in recordings:
            if audio.channels != longest.channels:
                audio = audio.downmix()
            for block in audio.resampled(longest.rate).blocks():
                yield np.broadcast_to(block, (len(block), longest.channels))

    whole = Audio.from_blocks(blocks(), longest.rate, longest.subtype, longest.format)
    return replace(whole, speakers=longest.speakers)

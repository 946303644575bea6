"""Cuts a video into segments, and gives each the mark of one variant, in picture and in sound."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from math import ceil

import numpy as np

from fpsim.embedding import Basis, Embedding
from fpsim.recordings import Audio
from fpsim.recordings.carrier import mark_envelope, segments_at
from fpsim.videos.carrier import SegmentedVideoCarrier, VideoCarrier
from fpsim.videos.frame_format import Frame
from fpsim.videos.video import Soundtrack, Video

_FEWEST_FRAMES = 3  # of a segment: x265 gives a shorter one other parameters
_SAMPLED_PLACES = 10_000  # which give a share to within a hundredth
_TIME_TOLERANCE_SECONDS = 1e-3  # Matroska rounds a frame's time to this


def cut(host: Video, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """A segment starts with the first frame at or after each multiple of `seconds`.

    A start is left out if it would make a segment too short. The last has half the length or more.
    """
    times = host.times
    multiples = seconds * np.arange(1, ceil(host.seconds / seconds))
    starts = [0]
    for frame in np.searchsorted(times, multiples - _TIME_TOLERANCE_SECONDS).tolist():
        has_frames = min(frame - starts[-1], host.length - frame) >= _FEWEST_FRAMES
        if has_frames and host.seconds - times[frame] >= seconds / 2:
            starts.append(frame)
    starts.append(host.length)
    return np.array(starts), times[starts]


def in_segments(host: Video, embedding: Embedding, starts: np.ndarray) -> Embedding:
    carrier = embedding.carrier
    assert isinstance(carrier, VideoCarrier)
    tracks = [
        own and replace(own, segment_starts=sample_starts(host, track, track.audio.rate, starts))
        for track, own in zip(host.sound(), embedding.tracks, strict=True)
    ]
    return replace(
        embedding,
        carrier=SegmentedVideoCarrier(carrier.layout, carrier.shaped, starts.tolist()),
        segment_starts=starts,
        tracks=tuple(tracks),
    )


def sample_starts(host: Video, track: Soundtrack, rate: int, starts: np.ndarray) -> np.ndarray:
    """The samples of a soundtrack that sound when those frames are shown. They may lie outside."""
    seconds = host.ticks[starts] * float(host.tick) - track.start
    return np.rint(seconds * rate).astype(np.int64)


def track_shares(host: Video, starts: np.ndarray) -> list[float]:
    """The mean square of each soundtrack's envelope, at places that are spread over the track."""
    shares = []
    for track in host.sound():
        positions = np.random.default_rng(0).integers(track.audio.length, size=_SAMPLED_PLACES)
        envelope = mark_envelope(positions, sample_starts(host, track, track.audio.rate, starts))
        shares.append(float(np.mean(envelope**2)))
    return shares


def variant_slots(basis: Basis, variant: int) -> np.ndarray:
    """The pilot and the variant's own signal."""
    return basis.slots(basis.modulation.modulate(np.array([variant])))


def mark(host: Video, basis: Basis, word: np.ndarray) -> Video:
    carrier = basis.embedding.carrier
    starts = basis.embedding.segment_starts
    assert isinstance(carrier, VideoCarrier) and starts is not None
    variant_of_frame = np.repeat(word, np.diff(starts)).tolist()

    def read(start: int) -> Iterator[Frame]:
        marker = lru_cache(1)(lambda one: carrier.marker(variant_slots(basis, one), basis.key))
        for number, (luma, *chroma) in enumerate(host.frames(start), start):
            yield marker(variant_of_frame[number])(number, luma, host.peak), *chroma

    tracks = [
        mark_track(audio, own_basis, word) if own_basis else audio
        for audio, own_basis in zip(host.tracks, basis.tracks, strict=True)
    ]
    return host.with_frames(read).with_tracks(tracks)


def mark_track(audio: Audio, basis: Basis, word: np.ndarray) -> Audio:
    """The sound with the mark of variant `word[i]` in segment i, and with none around the joins."""
    carrier = basis.embedding.carrier
    starts = basis.embedding.segment_starts
    assert starts is not None
    variants = {
        variant: carrier.mark(audio, variant_slots(basis, variant), basis.key)
        for variant in np.unique(word).tolist()
    }

    def source(start: int, stop: int) -> np.ndarray:
        positions = np.arange(start, stop)
        variant_at = word[segments_at(positions, starts)]
        changes = np.flatnonzero(np.diff(variant_at)) + 1
        marked = []
        for run in np.split(positions, changes):
            variant = variants[int(variant_at[run[0] - start])]
            assert isinstance(variant, Audio)
            marked.append(variant.read(run[0], run[-1] + 1))
        original = audio.read(start, stop)
        envelope = mark_envelope(positions, starts)[:, None]
        return audio.quantize(original + envelope * (np.concatenate(marked) - original))

    return audio.with_source(source)

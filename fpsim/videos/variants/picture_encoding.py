"""Encodes the variants of a video's frames. The host is decoded once, a segment at a time."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import islice, repeat
from typing import Any

import numpy as np

from fpsim.avio.containers import open_container
from fpsim.embedding import Basis
from fpsim.errors import require
from fpsim.keys import Key
from fpsim.medium.variants import EncodedSegment, SegmentAddress, VariantHeader
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_format import Frame, FrameFormat
from fpsim.videos.frame_source import FrameSource, spool
from fpsim.videos.io.containers import DEMUXERS
from fpsim.videos.io.writing import side_data
from fpsim.videos.io.writing.encoding import write_as
from fpsim.videos.io.writing.frame_encoding import nominal_frame_rate
from fpsim.videos.io.writing.profiles import Encoding
from fpsim.videos.variants.captions import with_captions
from fpsim.videos.variants.header import VideoFacts, open_template, segment_encoding
from fpsim.videos.variants.marking import variant_slots
from fpsim.videos.video import Video

_REORDERED_FRAMES = 2  # the most that x264 and x265 decode before they show them
_KEPT_MASKS = 64  # of frames, for all variants of a segment: they take 60 MB


class _SpooledFrames:
    """Frames in a temporary file, which travel with the object if it is pickled."""

    def __init__(
        self, frames: Iterable[Frame], frame_format: FrameFormat, rows: int, columns: int
    ) -> None:
        self.frame_format = frame_format
        self.rows = rows
        self.columns = columns
        self.read = spool(frames, frame_format, rows, columns)

    def __reduce__(self) -> tuple[Any, ...]:
        return _SpooledFrames, (list(self.read(0)), self.frame_format, self.rows, self.columns)


@dataclass(frozen=True, eq=False)
class PictureJob:
    """Encodes some variants of one segment.

    Attributes:
        segment: The segment's number.
        first_frame: The number of its first frame in the host.
        frames: Its frames.
        captions: Each frame's closed captions, which may be empty.
        ticks: When a copy shows each frame, and when the last ends.
        decoding_ticks: When it decodes its first packet, its second and so on.
        carrier: The host's carrier.
        key: The host's basis key.
        slots: The mark of each variant that is to be encoded.
        encoding: The encoder and its settings.
        rate: The frame rate that the encoder is told.
        parameter_sets: What the encoder must give, for its packets to fit the header.
    """

    segment: int
    first_frame: int
    frames: _SpooledFrames
    captions: list[bytes]
    ticks: np.ndarray
    decoding_ticks: np.ndarray
    carrier: VideoCarrier
    key: Key
    slots: dict[int, np.ndarray]
    encoding: Encoding
    rate: Fraction
    parameter_sets: bytes

    def __call__(self) -> dict[SegmentAddress, EncodedSegment]:
        @lru_cache(_KEPT_MASKS)
        def mask_of(index: int) -> np.ndarray:
            luma = next(self.frames.read(index))[0]
            return self.carrier.mask(self.carrier.on_grid(luma))

        encoded = {}
        for variant, slots in self.slots.items():
            address = SegmentAddress(0, self.segment, variant)
            encoded[address] = self._encode(self._marked(slots, mask_of))
        return encoded

    def _marked(self, slots: np.ndarray, mask_of: Any) -> Video:
        frames = self.frames
        peak = frames.frame_format.peak

        def read(start: int) -> Iterator[Frame]:
            mark_luma = self.carrier.marker(slots, self.key)
            for index, (luma, *chroma) in enumerate(frames.read(start), start):
                yield mark_luma(self.first_frame + index, luma, peak, mask_of(index)), *chroma

        ticks = np.arange(len(self.ticks))
        source = FrameSource(read)
        return Video(source, ticks, 1 / self.rate, frames.rows, frames.columns, frames.frame_format)

    def _encode(self, video: Video) -> EncodedSegment:
        file = io.BytesIO()
        write_as(video, file, self.encoding, {})
        with open_container(file, DEMUXERS) as container:
            stream = container.streams[0]
            require(
                stream.codec_context.extradata == self.parameter_sets,
                "this encoder's segments do not fit the earlier ones; use the same PyAV on every "
                "machine, and the one that began the work",
            )
            packets = [packet for packet in container.demux(stream) if packet.size]
        frame_indices = np.argsort(np.argsort([packet.pts for packet in packets])).tolist()
        datas = [
            with_captions(bytes(packet), self.captions[index], self.encoding.codec)
            for packet, index in zip(packets, frame_indices, strict=True)
        ]
        columns = [
            [len(data) for data in datas],
            self.ticks[frame_indices],
            self.decoding_ticks,
            np.diff(self.ticks)[frame_indices],
            [packet.is_keyframe for packet in packets],
        ]
        return EncodedSegment(np.column_stack(columns).astype(np.int64), b"".join(datas))


def picture_jobs(
    host: Video, basis: Basis, header: VariantHeader, wanted: np.ndarray
) -> Iterator[PictureJob]:
    """A job for each segment that lacks some variants. `wanted` is segments x variants."""
    segments = np.flatnonzero(wanted.any(axis=1)).tolist()
    if not segments:
        return
    carrier = basis.embedding.carrier
    starts = basis.embedding.segment_starts
    assert isinstance(carrier, VideoCarrier) and starts is not None
    with open_template(header) as template:
        parameter_sets = template.streams[0].codec_context.extradata
    encoding = segment_encoding(host)
    slots = [variant_slots(basis, variant) for variant in range(wanted.shape[1])]
    ticks = host.ticks - VideoFacts.of(header).zero
    decoding_ticks = _decoding_ticks(ticks)

    numbers = np.flatnonzero(np.repeat(wanted.any(axis=1), np.diff(starts))).tolist()
    frames = host.frames_at(numbers)
    captions = _captions_at(host, numbers, encoding.codec)
    for segment in segments:
        start, stop = starts[segment : segment + 2].tolist()
        own_frames = islice(frames, stop - start)
        yield PictureJob(
            segment=segment,
            first_frame=start,
            frames=_SpooledFrames(own_frames, host.frame_format, host.rows, host.columns),
            captions=list(islice(captions, stop - start)),
            ticks=ticks[start : stop + 1],
            decoding_ticks=decoding_ticks[start:stop],
            carrier=carrier,
            key=basis.key,
            slots={variant: slots[variant] for variant in np.flatnonzero(wanted[segment]).tolist()},
            encoding=encoding,
            rate=nominal_frame_rate(host),
            parameter_sets=parameter_sets,
        )


def _decoding_ticks(ticks: np.ndarray) -> np.ndarray:
    """Times for decoding that suit any order of frames, so that all variants can share them."""
    lead = ticks[min(_REORDERED_FRAMES, len(ticks) - 1)] - ticks[0]
    return np.r_[ticks[:_REORDERED_FRAMES] - lead, ticks]


def _captions_at(host: Video, numbers: list[int], codec: str) -> Iterator[bytes]:
    """The captions of the frames with those rising numbers."""
    wanted = set(numbers)
    for number, frame in enumerate(side_data.captioned_frames(host, codec)):
        if number in wanted:
            captions = frame.side_data.get(side_data.CAPTIONS)
            yield bytes(captions) if captions else b""
    yield from repeat(b"")

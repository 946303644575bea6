"""Wraps stored segments as fragmented MP4: one initialisation section, and a fragment for each."""

import heapq
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from fpsim.avio.containers import open_container
from fpsim.medium.variants import EncodedSegment, PacketField, SegmentAddress, SegmentSource
from fpsim.videos.io.containers import DEMUXERS
from fpsim.videos.io.writing.encoding import decoding_seconds
from fpsim.videos.variants.header import VideoFacts, add_streams, packets_of

# Each fragment is written by itself, with the times that it has in the whole film.
_MUXER_OPTIONS = {
    "movflags": "+frag_custom+empty_moov+default_base_moof+frag_discont+skip_trailer",
    "use_editlist": "0",
    "avoid_negative_ts": "disabled",
    "fflags": "bitexact",
}
_BOX_SIZE_BYTES = 4  # a box starts with its size, and then has its type
_FRAGMENT_BOX = b"moof"


class Fragmenter:
    """Makes the fragments of one host.

    Attributes:
        delay_seconds: What is added to all times, since a fragment's cannot be negative.
    """

    def __init__(self, source: SegmentSource) -> None:
        self._source = source
        self._facts = VideoFacts.of(source.header)
        self._template = open_container(io.BytesIO(source.header.template), DEMUXERS)
        earliest = [
            int(source.read(SegmentAddress(stream, 0, 0)).packets[0, PacketField.DECODING_TIME])
            * self._facts.time_base(stream)
            for stream in range(1 + len(self._facts.tracks))
        ]
        self.delay_seconds = max(ceil(-min(earliest)), 0)

    def initialisation(self, streams: Sequence[int]) -> bytes:
        file = self._mux(streams, 0, 0, is_last=True)
        return file[: _first_fragment(file)]

    def fragment(self, streams: Sequence[int], segment: int, variant: int, is_last: bool) -> bytes:
        file = self._mux(streams, segment, variant, is_last)
        return file[_first_fragment(file) :]

    def _mux(self, numbers: Sequence[int], segment: int, variant: int, is_last: bool) -> bytes:
        """A fragmented file that holds one segment."""
        import av

        file = io.BytesIO()
        options = _MUXER_OPTIONS | {"fragment_index": str(segment + 1)}
        with av.open(file, "w", "mp4", options=options) as output:
            streams = add_streams(output, self._template, self._facts, numbers)
            packets: list[Iterator[Any]] = []
            for number, stream in zip(numbers, streams, strict=True):
                encoded = self._source.read(SegmentAddress(number, segment, variant))
                if number == 0 and not is_last:
                    encoded = _lasting_until_next(encoded)
                time_base = self._facts.time_base(number)
                packets.append(packets_of(encoded, stream, time_base, self.delay_seconds))
            for packet in heapq.merge(*packets, key=decoding_seconds):
                output.mux(packet)
        return file.getvalue()


def _lasting_until_next(picture: EncodedSegment) -> EncodedSegment:
    """The last packet lasts until the next segment's first is decoded, or players see a gap.

    That is when the last frame but one is shown, since decoding runs two frames ahead.
    """
    packets = picture.packets.copy()
    next_decoding = np.sort(packets[:, PacketField.PRESENTATION_TIME])[-2]
    packets[-1, PacketField.DURATION] = next_decoding - packets[-1, PacketField.DECODING_TIME]
    return replace(picture, packets=packets)


def _first_fragment(file: bytes) -> int:
    """The offset of the first fragment's box."""
    offset = 0
    while not file.startswith(_FRAGMENT_BOX, offset + _BOX_SIZE_BYTES):
        offset += int.from_bytes(file[offset : offset + _BOX_SIZE_BYTES])
        assert offset < len(file)
    return offset

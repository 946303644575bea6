"""Encodes the variants of a video's soundtracks as AAC, some segments at a time.

All variants have their packets at the same times. A segment has the packets that start in it, and
`marking` leaves the sound around each join unmarked, so that any two variants join without a click.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fpsim.avio.audio_encoding import AudioEncoder, AudioFormat
from fpsim.avio.containers import open_output
from fpsim.embedding import Basis
from fpsim.medium.variants import EncodedSegment, PacketField, SegmentAddress, VariantHeader
from fpsim.recordings.io.encoding import codec_settings
from fpsim.support.memory import release_freed_memory
from fpsim.videos.io.writing.sound_encoding import fit_to_encoder
from fpsim.videos.variants.header import VideoFacts, segment_encoding
from fpsim.videos.variants.marking import mark_track, sample_starts
from fpsim.videos.video import Video

PACKET_SAMPLES = 1024  # of AAC. The encoder's first packet comes so long before the sound.
_JOB_SECONDS = 30  # chosen: a job's samples then take 12 MB in stereo
# What the encoder hears before a job's first packet, so that its bit rate has settled, and after
# the last, which it looks ahead into.
_LEAD_IN_SAMPLES = 32 * PACKET_SAMPLES
_LEAD_OUT_SAMPLES = 4 * PACKET_SAMPLES


@dataclass(frozen=True, eq=False)
class SoundJob:
    """Encodes one variant of consecutive segments of one soundtrack. Times are in samples.

    Attributes:
        first: The address of the first segment.
        starts: The time of each segment's first packet, and then the end of the last.
        samples: The marked sound, as samples x channels, with a lead-in and a lead-out.
        first_sample: The time at which those start.
        rate: The sample rate in Hz.
        speakers: The speaker of each channel.
        audio_format: The encoder.
        settings: Its settings.
    """

    first: SegmentAddress
    starts: np.ndarray
    samples: np.ndarray
    first_sample: int
    rate: int
    speakers: tuple[str, ...]
    audio_format: AudioFormat
    settings: dict[str, Any]

    def __call__(self) -> dict[SegmentAddress, EncodedSegment]:
        datas = self._encode()
        release_freed_memory()  # only the garbage collector frees the encoder's resampler

        encoded = {}
        for index in range(len(self.starts) - 1):
            times = range(self.starts[index], self.starts[index + 1], PACKET_SAMPLES)
            rows = [(len(datas[time]), time, time, PACKET_SAMPLES, 1) for time in times]
            address = self.first._replace(segment=self.first.segment + index)
            data = b"".join(datas[time] for time in times)
            table = np.array(rows, np.int64).reshape(-1, len(PacketField))
            encoded[address] = EncodedSegment(table, data)
        return encoded

    def _encode(self) -> dict[int, bytes]:
        """The data of each packet, by its time."""
        with open_output(io.BytesIO(), "adts", {}) as output:
            codec = self.audio_format.codec
            encoder = AudioEncoder(output, codec, self.rate, self.speakers, **self.settings)
            packets = encoder.packets([self.samples], self.first_sample)
            return {packet.pts: bytes(packet) for packet in packets}


def sound_jobs(
    host: Video, basis: Basis, header: VariantHeader, stream: int, wanted: np.ndarray
) -> Iterator[SoundJob]:
    """The jobs for the soundtrack that is that stream. `wanted` is segments x variants."""
    track = host.sound()[stream - 1]
    track_basis = basis.tracks[stream - 1]
    facts = VideoFacts.of(header).tracks[stream - 1]
    audio_format = segment_encoding(host).tracks[stream - 1]
    assert basis.embedding.segment_starts is not None
    picture_starts = sample_starts(host, track, facts.rate, basis.embedding.segment_starts)
    starts = _packet_starts(picture_starts, facts.stop - facts.start)
    segment_count, variant_count = wanted.shape
    job_numbers = (starts[:-1] - starts[0]) // (_JOB_SECONDS * facts.rate)
    runs = np.split(np.arange(segment_count), np.flatnonzero(np.diff(job_numbers)) + 1)

    for variant in range(variant_count):
        wanted_runs = [run for run in runs if wanted[run, variant].any()]
        if not wanted_runs:
            continue
        word = np.full(segment_count, variant)
        marked = mark_track(track.audio, track_basis, word) if track_basis else track.audio
        audio = fit_to_encoder(marked, audio_format.codec)
        assert audio.speakers
        for run in wanted_runs:
            own_starts = starts[run[0] : run[-1] + 2]
            first_sample = int(own_starts[0]) - _LEAD_IN_SAMPLES
            samples = audio.read(first_sample, int(own_starts[-1]) + _LEAD_OUT_SAMPLES)
            yield SoundJob(
                first=SegmentAddress(stream, int(run[0]), variant),
                starts=own_starts + facts.start,
                samples=audio.quantize(samples),
                first_sample=first_sample + facts.start,
                rate=audio.rate,
                speakers=tuple(audio.speakers),
                audio_format=audio_format,
                settings=codec_settings(audio, audio_format),
            )


def _packet_starts(picture_starts: np.ndarray, length: int) -> np.ndarray:
    """The first packet's time in each segment, from the start of a track of that length.

    The first and the last segment are stretched to hold all of the sound.
    """
    starts = picture_starts.copy()
    starts[0] = min(starts[0], 0) - PACKET_SAMPLES
    starts[-1] = max(starts[-1], length)
    return -(-starts // PACKET_SAMPLES) * PACKET_SAMPLES  # rounded up

"""Reads and writes a video's soundtracks, and keeps them in time with its frames."""

import logging
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from fpsim.avio.audio_decoding import AudioDecoder, split_into_runs
from fpsim.avio.audio_encoding import AudioEncoder, flac_sample_format
from fpsim.avio.file_windows import Opener
from fpsim.errors import require, warn
from fpsim.recordings.audio import Audio, check_duration
from fpsim.recordings.io import assembly, speakers
from fpsim.recordings.io.encoding import bit_depth, resample_to_allowed_rate
from fpsim.videos.io.containers import open_video, stream_labels
from fpsim.videos.video import Soundtrack

logger = logging.getLogger(__name__)

# A longer gap is filled with silence. This is more than a container's rounding of times, and less
# than would show as bad lip sync.
_MAX_GAP_SECONDS = 0.03
_FRAME_SAMPLES = 2**14  # the most for each channel in a frame, so that streams stay interleaved
_MAX_CHANNELS = 8  # the most that AAC and FLAC take
_KBPS_PER_CHANNEL = {"aac": 128, "libopus": 96}  # as for a recording's copies
_MAX_BITS_PER_SAMPLE = 4  # lowers those bit rates where the sample rate is low


def read(opener: Opener, name: str, whole: bool) -> list[Soundtrack]:
    """Decodes all soundtracks. One that cannot be decoded is left out, or with `whole` refused."""
    with open_video(opener) as container:
        stream_indexes = [stream.index for stream in container.streams.audio]
    tracks = []
    for stream_index in stream_indexes:
        track = _read_track(opener, stream_index, name)
        if track is None:
            require(not whole, f"{name} has a soundtrack that cannot be decoded; save it as AAC")
            warn(f"{name} has a soundtrack that cannot be decoded, which was left out")
            continue
        _log_summary(track, name)
        tracks.append(track)
    return tracks


def _log_summary(track: Soundtrack, name: str) -> None:
    audio = track.audio
    logger.debug(
        "read a soundtrack of %s: %s, %.2f s at %d Hz, %d channels, starting at %.3f s",
        name,
        audio.subtype,
        audio.length / audio.rate,
        audio.rate,
        audio.channels,
        track.start,
    )


def _read_track(opener: Opener, stream_index: int, name: str) -> Soundtrack | None:
    """One audio stream, or None if not even one of its frames can be decoded."""
    with open_video(opener) as container:
        stream = container.streams[stream_index]
        if not stream.codec_context:
            return None
        frames = AudioDecoder(container, stream).frames()
        first = next(frames, None)
        if first is None:
            return None
        start = first.time or 0.0
        gapless = _fill_gaps(chain([first], frames), start, name)
        recordings = assembly.collect_runs(split_into_runs(gapless, stream), name)
        audio = assembly.concatenate(recordings)
        return Soundtrack(audio, start, stream_labels(stream), int(stream.disposition.value))


def _fill_gaps(frames: Iterator[Any], start: float, name: str) -> Iterator[Any]:
    """Inserts silence where a recorder dropped sound, or all later sound would come early.

    `start` is the time of the first frame, in seconds.
    """
    clock = start
    for frame in frames:
        gap_seconds = (frame.time or 0) - clock
        check_duration(gap_seconds, name)
        missing_samples = round(gap_seconds * frame.rate) if gap_seconds > _MAX_GAP_SECONDS else 0
        while missing_samples > 0:
            samples = min(_FRAME_SAMPLES, missing_samples)
            yield _silence_like(frame, samples)
            clock += samples / frame.rate
            missing_samples -= samples
        clock += frame.samples / frame.rate
        frame.pts = None  # from here on, a frame's time follows from the samples before it
        yield frame


def _silence_like(frame: Any, samples: int) -> Any:
    """A silent frame of that length, with the format, the layout and the rate of `frame`."""
    import av

    silence = av.AudioFrame(frame.format.name, frame.layout.name, samples)
    silent_byte = b"\x80" if "u8" in frame.format.name else b"\0"  # unsigned samples rest at 128
    for plane in silence.planes:
        plane.update(silent_byte * plane.buffer_size)
    silence.rate = frame.rate
    return silence


def add_stream(output: Any, track: Soundtrack, codec: str) -> Iterator[Any]:
    """Adds a stream to the output now, and returns its packets, which are encoded when taken."""
    import av

    audio = track.audio
    require(
        audio.channels <= _MAX_CHANNELS,
        f"a soundtrack of {audio.channels} channels is too many; mix it to 8",
    )
    layout = speakers.encoder_layout(audio, codec)
    audio = speakers.reorder(audio, layout)
    allowed_rates = av.Codec(codec, "w").audio_rates or [audio.rate]
    audio = resample_to_allowed_rate(audio, allowed_rates)

    encoder = AudioEncoder(output, codec, audio.rate, layout, **_codec_settings(audio, codec))
    encoder.stream.metadata.update(track.labels)
    encoder.stream.disposition = track.disposition
    return encoder.packets(_short_blocks(audio), first_sample=round(track.start * audio.rate))


def _codec_settings(audio: Audio, codec: str) -> dict[str, Any]:
    if codec == "flac":
        return {"format": flac_sample_format(bit_depth(audio))}
    channel_bit_rate = min(1000 * _KBPS_PER_CHANNEL[codec], _MAX_BITS_PER_SAMPLE * audio.rate)
    return {"bit_rate": channel_bit_rate * audio.channels}


def _short_blocks(audio: Audio) -> Iterator[np.ndarray]:
    """The quantised samples, in blocks that are no longer than one frame for the encoder."""
    for block in map(audio.quantize, audio.blocks()):
        for start in range(0, len(block), _FRAME_SAMPLES):
            yield block[start : start + _FRAME_SAMPLES]

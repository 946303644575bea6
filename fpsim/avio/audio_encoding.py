"""Encodes blocks of float32 samples as an audio stream."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

# The encoder of each codec that can be written, apart from PCM, which has the codec's name.
_LOSSY_ENCODERS = {
    "aac": "aac",
    "ac3": "ac3",
    "eac3": "eac3",
    "mp2": "mp2",
    "mp3": "libmp3lame",
    "opus": "libopus",
    "wmav1": "wmav1",
    "wmav2": "wmav2",
}
_LOSSLESS_ENCODERS = ("flac", "alac", "wavpack", "tta")
# The most samples of a channel in one frame. Short frames keep a file's streams interleaved. They
# also save memory, since PyAV holds an encoder's last frame until the garbage collector runs.
_FRAME_SAMPLES = 2**14


@dataclass(frozen=True)
class AudioFormat:
    """ffmpeg's name of an encoder, and its bit rate over all channels unless it is lossless."""

    codec: str
    bit_rate: int | None = None

    @classmethod
    def at(cls, encoder: str, bit_rate: int) -> "AudioFormat":
        """The encoder at that rate, if it takes one."""
        return cls(encoder, bit_rate if encoder in _LOSSY_ENCODERS.values() else None)


def encoder_for(codec: str) -> str | None:
    """The encoder that writes a codec, or None if there is no good one."""
    is_plain_pcm = codec.startswith(("pcm_s", "pcm_u", "pcm_f"))
    return codec if is_plain_pcm or codec in _LOSSLESS_ENCODERS else _LOSSY_ENCODERS.get(codec)


class AudioEncoder:
    """Adds an audio stream to an output container, and makes its packets.

    Args:
        output: A PyAV container that is open for writing, and has no packet yet.
        codec: ffmpeg's name of the encoder.
        rate: The sample rate in Hz.
        channel_names: The speaker of each channel, by ffmpeg's names and in its order.
        settings: Attributes of the codec's context, such as `bit_rate`.

    Attributes:
        stream: The new PyAV stream.
    """

    def __init__(
        self, output: Any, codec: str, rate: int, channel_names: Sequence[str], **settings: Any
    ) -> None:
        self._rate = rate
        self._layout = "+".join(channel_names)
        self.stream = output.add_stream(codec, rate)
        self.stream.codec_context.layout = self._layout
        for name, value in settings.items():
            setattr(self.stream.codec_context, name, value)

    def packets(self, blocks: Iterable[np.ndarray], first_sample: int = 0) -> Iterator[Any]:
        """Encodes all the blocks, as their packets are taken. The caller muxes the packets.

        Args:
            blocks: Arrays of samples x channels, as float32 with full scale at 1.
            first_sample: When the sound starts on the container's clock, in samples.
        """
        import av

        position = first_sample
        for block in _cut_into_frames(blocks):
            interleaved = np.ascontiguousarray(block).reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(interleaved, "flt", self._layout)
            frame.rate = self._rate
            frame.pts = position
            frame.time_base = Fraction(1, self._rate)
            yield from self.stream.encode(frame)
            position += len(block)
        yield from self.stream.encode()  # flushes the encoder


def _cut_into_frames(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for block in blocks:
        for start in range(0, len(block), _FRAME_SAMPLES):
            yield block[start : start + _FRAME_SAMPLES]

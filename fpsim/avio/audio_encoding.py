"""Encodes blocks of float32 samples as an audio stream."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np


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
        self.stream = output.add_stream(codec, rate, layout=self._layout, **settings)

    def packets(self, blocks: Iterable[np.ndarray], first_sample: int = 0) -> Iterator[Any]:
        """Encodes all the blocks, as their packets are taken. The caller muxes the packets.

        Args:
            blocks: Arrays of samples x channels, as float32 with full scale at 1.
            first_sample: When the sound starts on the container's clock, in samples.
        """
        import av

        position = first_sample
        for block in blocks:
            interleaved = np.ascontiguousarray(block).reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(interleaved, "flt", self._layout)
            frame.rate = self._rate
            frame.pts = position
            frame.time_base = Fraction(1, self._rate)
            yield from self.stream.encode(frame)
            position += len(block)
        yield from self.stream.encode()  # flushes the encoder


def flac_sample_format(bits: int) -> str:
    """The sample format that ffmpeg's FLAC encoder needs in order to keep that bit depth."""
    return "s16" if bits <= 16 else "s32"

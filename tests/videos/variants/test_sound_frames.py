"""A film's sound is encoded by thousands of encoders, and each keeps its last frame for a while."""

import io
from types import SimpleNamespace

import numpy as np

from fpsim.avio.audio_encoding import AudioEncoder
from fpsim.avio.containers import open_output

RATE = 44_100


def test_a_long_block_reaches_the_encoder_whole_and_in_short_frames():
    samples = np.random.default_rng(0).normal(0, 0.1, (3 * RATE, 2)).astype(np.float32)
    with open_output(io.BytesIO(), "adts", {}) as output:
        encoder = AudioEncoder(output, "aac", RATE, ("FL", "FR"))
        encoder.stream = SimpleNamespace(encode=lambda *frames: frames)
        frames = list(encoder.packets([samples], first_sample=5))
    lengths = [frame.samples for frame in frames]
    assert max(lengths) < RATE / 2
    assert [frame.pts for frame in frames] == np.cumsum([5, *lengths[:-1]]).tolist()
    assert np.array_equal(np.hstack([frame.to_ndarray() for frame in frames])[0], samples.ravel())

"""A film's sound is encoded by thousands of encoders, so none may leave much in memory."""

import gc
import io
from types import SimpleNamespace

import av.filter
import numpy as np

from fpsim.avio.audio_encoding import AudioEncoder, AudioFormat
from fpsim.avio.containers import open_output
from fpsim.medium.variants import SegmentAddress
from fpsim.videos.variants.sound_encoding import PACKET_SAMPLES, SoundJob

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


def count_resamplers():
    return sum(type(one) is av.filter.Graph for one in gc.get_objects())


def test_a_job_leaves_no_resampler_behind():
    job = SoundJob(
        first=SegmentAddress(1, 0, 0),
        starts=np.array([0, 20 * PACKET_SAMPLES]),
        samples=np.zeros((RATE, 2), np.float32),
        first_sample=0,
        rate=RATE,
        speakers=("FL", "FR"),
        audio_format=AudioFormat("aac"),
        settings={},
    )
    gc.collect()
    before = count_resamplers()
    gc.disable()
    try:
        job()
        assert count_resamplers() == before
    finally:
        gc.enable()

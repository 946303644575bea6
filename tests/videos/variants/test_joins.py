"""Where a copy goes from one variant to another, ffmpeg decodes no jump and no click."""

import numpy as np
import pytest
from helpers.tools import ffmpeg
from helpers.variants import SEGMENTS, VARIANTS, create_film_campaign

import fpsim

RATE = 44_100
ROWS, COLUMNS = 256, 384


@pytest.fixture
def film(cli, prepared):
    """The stored host. `pure0.mp4` and so on have one variant throughout."""
    prepared.copy(create_film_campaign)
    storage = fpsim.Campaign("c").storage
    host = storage.host(storage.entries[0])
    for variant in range(VARIANTS):
        with open(f"pure{variant}.mp4", "w+b") as file:
            host.write(np.full(SEGMENTS, variant), file, "mp4", None)
    return host


def lumas(tool, name):
    samples = np.frombuffer(ffmpeg(tool, f"-i {name} -f rawvideo -"), np.uint8)
    return samples.reshape(-1, ROWS * COLUMNS * 3 // 2)[:, : ROWS * COLUMNS]


def sound(tool, name):
    return np.frombuffer(ffmpeg(tool, f"-i {name} -ac 1 -f f32le -"), "<f4")


def test_each_frame_is_its_variants_own_and_a_join_jumps_no_more_than_a_key_frame(film, tool):
    pure = np.array([lumas(tool, f"pure{variant}.mp4") for variant in range(VARIANTS)])
    starts = film.stored_code.starts
    word = fpsim.Campaign("c").code[0]
    copy = lumas(tool, "out/0.mp4")
    assert np.array_equal(copy, pure[np.repeat(word, np.diff(starts)), np.arange(len(copy))])

    original = lumas(tool, "c/hosts/0/original.mp4").astype(float)
    joins = starts[1:-1][np.diff(word) != 0]

    def mean_jump(frames):
        """The mean square change of the error across a join, which leaves out the film's motion."""
        error = frames - original
        return np.mean((error[joins] - error[joins - 1]) ** 2)

    assert mean_jump(copy) < 1.03 * np.mean([mean_jump(frames) for frames in pure])


def test_the_sound_around_a_join_is_as_near_the_original_as_within_one_variant(film, tool):
    original = sound(tool, "c/hosts/0/original.mp4")[: 5 * RATE - 1024]
    joins = np.rint(film.stored_code.times[1:-1] * RATE).astype(int)
    around = joins[:, None] + np.arange(-1024, 3072)

    def peak_errors(name):
        return np.abs(sound(tool, name)[around] - original[around]).max(axis=1)

    within = np.max([peak_errors(f"pure{variant}.mp4") for variant in range(VARIANTS)], axis=0)
    for user in range(5):
        assert (peak_errors(f"out/{user}.mp4") < 1.5 * within).all()

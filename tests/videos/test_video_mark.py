"""The mark in a video, as it moves with the frames and blends frame by frame."""

import numpy as np
import pytest
from helpers.films import grey_film, silent_clip

import fpsim
from fpsim import Key
from fpsim.attacks import collusions

KEY = Key.from_seed(4)
CODE = fpsim.build_code("keyed", 1000, 3, KEY, room=4096)
BLACK = 16  # in a video's limited range


@pytest.fixture(scope="module")
def scene(photo):
    """The photograph's luma, well away from black and white."""
    return photo.mono().samples[:, :, 0] // 2 + 60


def test_every_collusion_works_frame_by_frame_and_gives_the_same_frames_twice(monkeypatch):
    host = silent_clip()
    monkeypatch.setattr("fpsim.videos.video.IN_MEMORY", 0)  # so that each reading blends anew
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True)
    copies = [host.with_samples(fpsim.embed(host, basis, CODE[user]).samples) for user in range(3)]
    for name, blend in collusions.COLLUSIONS.items():
        if blend.__module__ != collusions.__name__:  # another test's plugin
            continue
        kind = "segments:0.5" if name == "segments" else name
        forgery = fpsim.collude(copies, kind, rng=KEY.rng(name))
        assert np.array_equal(forgery.samples[5, :, :, 0], forgery.frame(5)[0]), name
        assert fpsim.trace(CODE, fpsim.extract(forgery, host, basis)).users == [0, 1, 2], name


def test_the_mark_follows_a_pan_holds_changes_and_does_not_flicker(scene):
    speed = 3  # pixels a frame
    width = 256
    host = grey_film([scene[100:292, speed * n : speed * n + width] for n in range(48)])
    basis = fpsim.keyed_basis(host, CODE, KEY, psnr=38, perceptual=True)
    copy = fpsim.embed(host, basis, CODE[1])
    mark = (copy.samples.astype(float) - host.samples)[..., 0]

    def correlation(earlier, later, shift):
        before = mark[earlier, :, shift:]
        after = mark[later, :, : width - shift]
        return np.corrcoef(before.ravel(), after.ravel())[0, 1]

    # A pattern moves with the picture, and gives way to another after twelve frames.
    assert correlation(0, 6, shift=6 * speed) > 0.85
    assert abs(correlation(0, 6, shift=0)) < 0.1
    assert abs(correlation(0, 14, shift=14 * speed)) < 0.1
    # Neither its shape, its mean nor its strength jumps from one frame to the next.
    assert min(correlation(n, n + 1, shift=speed) for n in range(47)) > 0.8
    assert np.abs(mark.mean(axis=(1, 2))).max() < 0.15
    log_strengths = np.log(mark.std(axis=(1, 2)))
    assert np.abs(np.diff(log_strengths)).max() < 0.08


def test_in_a_still_film_the_pilot_tells_the_time_and_bars_stay_black(scene):
    frame = np.pad(scene[100:260, 100:356], [(16, 16), (0, 0)], constant_values=BLACK)
    host = grey_film([frame] * 150)
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True)
    copy = fpsim.embed(host, basis, CODE[7])
    assert (copy.frame(40)[0][:4] == BLACK).all()

    excerpt = copy.joined([(100, 130)])
    screenshot = fpsim.process(copy, "frame:0.5")
    for leak, first_frame in ((excerpt, 100), (screenshot, 74)):
        observation = fpsim.extract(leak, host, basis)
        assert fpsim.trace(CODE, observation).users == [7]
        assert observation.stretches[0].start == pytest.approx(first_frame / 24, abs=0.3)

    mean_frame = np.rint(copy.samples[60:96, :, :, 0].mean(axis=0)).astype(np.uint8)
    averaged_over_time = grey_film([mean_frame] * 36)
    assert fpsim.trace(CODE, fpsim.extract(averaged_over_time, host, basis)).users == [7]


def test_an_experiment_takes_video(cli):
    fpsim.save(silent_clip(), "h.mkv")
    config = {
        "trials": 2,
        "host": {"files": "h.mkv"},
        "code": {"kind": "keyed", "users": 99, "colluders": 2},
        "embedding": {"kind": "perceptual"},
        "attack": {"then": ["h264:20", "noise:0"]},
    }
    rows = fpsim.run(config, "r", jobs=1).rows
    assert [row["exact"] for row in rows] == [2, 2]
    assert rows[0]["quality_db"] == pytest.approx(42, abs=0.3)
    assert fpsim.load("r/samples/h-marked-difference.mkv").medium == "video"

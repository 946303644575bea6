"""The mark in a video, as it moves with the frames and blends frame by frame."""

from fractions import Fraction

import numpy as np
import pytest

import fpsim
from fpsim import Key
from fpsim.attacks.collusions import COLLUSIONS
from fpsim.videos.video import FrameSource, Video

KEY = Key.from_seed(4)
CODE = fpsim.build_code("keyed", 1000, 3, KEY, room=4096)


@pytest.fixture(scope="module")
def clip():
    return fpsim.process(fpsim.load("sample:screener"), "trim:-3,resize:0.5,mute")


def film_of(lumas):
    grey = np.full(np.array(lumas[0].shape) // 2, 128, np.uint8)
    frame_source = FrameSource(lambda start: ((luma, grey, grey) for luma in lumas[start:]))
    return Video(frame_source, np.arange(len(lumas) + 1), Fraction(1, 24), *lumas[0].shape)


def test_every_collusion_works_frame_by_frame_and_gives_the_same_frames_twice(clip, monkeypatch):
    monkeypatch.setattr("fpsim.videos.video.IN_MEMORY", 0)
    basis = fpsim.keyed_basis(clip, CODE, KEY, perceptual=True)
    copies = [clip.with_samples(fpsim.embed(clip, basis, CODE[user]).samples) for user in range(3)]
    for name, blend in COLLUSIONS.items():
        if blend.__module__ != "fpsim.attacks.collusions" and name not in ("linear", "dominant"):
            continue
        forgery = fpsim.collude(
            copies, "segments:0.5" if name == "segments" else name, rng=KEY.rng(name)
        )
        assert np.array_equal(forgery.samples[5], forgery.frame(5)[0][:, :, None]), name
        assert fpsim.trace(CODE, fpsim.extract(forgery, clip, basis)).users == [0, 1, 2], name


def test_the_mark_follows_a_pan_holds_changes_and_does_not_flicker(photo):
    grey = photo.mono().samples[:, :, 0] // 2 + 60
    host = film_of([grey[100:292, 3 * n : 3 * n + 256] for n in range(48)])
    copy = fpsim.embed(host, fpsim.keyed_basis(host, CODE, KEY, psnr=38, perceptual=True), CODE[1])
    mark = (copy.samples.astype(float) - host.samples)[..., 0]

    def alike(a, b, shift):
        return np.corrcoef(mark[a, :, shift:].ravel(), mark[b, :, : 256 - shift].ravel())[0, 1]

    assert alike(0, 6, 18) > 0.85 > 0.1 > abs(alike(0, 6, 0)) and abs(alike(0, 14, 42)) < 0.1
    assert min(alike(n, n + 1, 3) for n in range(47)) > 0.8
    assert (
        np.abs(mark.mean(axis=(1, 2))).max() < 0.15
        and np.abs(np.diff(np.log(mark.std(axis=(1, 2))))).max() < 0.08
    )


def test_in_a_still_film_the_pilot_tells_the_time_and_bars_stay_black(photo):
    frame = np.pad(
        photo.mono().samples[100:260, 100:356, 0] // 2 + 60, [(16, 16), (0, 0)], constant_values=16
    )
    host = film_of([frame] * 150)
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True)
    copy = fpsim.embed(host, basis, CODE[7])
    assert (copy.frame(40)[0][:4] == 16).all()
    averaged = film_of([np.rint(copy.samples[60:96].mean(axis=0)[:, :, 0]).astype(np.uint8)] * 36)
    for leak, start in (
        (copy.joined([(100, 130)]), 100),
        (fpsim.process(copy, "frame:0.5"), 74),
        (averaged, None),
    ):
        seen = fpsim.extract(leak, host, basis)
        assert fpsim.trace(CODE, seen).users == [7]
        assert start is None or seen.stretches[0].start == pytest.approx(start / 24, abs=0.3)


def test_an_experiment_takes_video(cli, clip):
    fpsim.save(clip, "h.mkv")
    config = {
        "trials": 2,
        "host": {"files": "h.mkv"},
        "code": {"kind": "keyed", "users": 99, "colluders": 2},
    }
    config |= {"embedding": {"kind": "perceptual"}, "attack": {"then": ["h264:20", "noise:0"]}}
    rows = fpsim.run(config, "r", jobs=1).rows
    assert [row["exact"] for row in rows] == [2, 2] and rows[0]["quality_db"] == pytest.approx(
        42, abs=0.3
    )
    assert fpsim.load("r/samples/h-marked-difference.mkv").medium == "video"

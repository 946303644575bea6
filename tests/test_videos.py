"""The mark in a video, and leaks of it."""

import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from test_video_files import ffmpeg

import fpsim
from fpsim import Key
from fpsim.attacks.collusions import COLLUSIONS
from fpsim.embedding import Basis
from fpsim.extraction import Extractor
from fpsim.videos.video import FrameSource, Video

KEY = Key.from_seed(4)
CODE = fpsim.build_code("keyed", 1000, 3, KEY, room=4096)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("film")
    campaign = fpsim.Campaign.create(
        folder / "c", "sample:screener", users=10_000, colluders=3, psnr=43, snr=35, seed=1
    )
    campaign.embed([1, 20, 9999], folder)
    return folder


@pytest.fixture
def film(cli, made):
    shutil.copytree(made, ".", dirs_exist_ok=True)


@pytest.fixture(scope="module")
def clip():
    return fpsim.process(fpsim.load("sample:screener"), "trim:-3,resize:0.5,mute")


def film_of(lumas):
    grey = np.full(np.array(lumas[0].shape) // 2, 128, np.uint8)
    frame_source = FrameSource(lambda start: ((luma, grey, grey) for luma in lumas[start:]))
    return Video(frame_source, np.arange(len(lumas) + 1), Fraction(1, 24), *lumas[0].shape)


def stretches(found):
    return [(s["at"], s["start"], s["end"], s["users"]) for s in found["pieces"][0]["stretches"]]


@pytest.mark.parametrize(
    "filters, output, guilty, undone",
    [("mix=3", "-crf 23 x.mp4", [1, 20, 9999], None),
     ("trim=0:2,transpose", "-crf 20 x.mp4", [1], "quarters"),
     ("trim=0.5:1.9,crop=iw*0.7:ih*0.7:60:40", "-crf 20 x.mp4", [1], "cropped"),
     ("scale=iw/2:-2,hflip", "-crf 23 x.mkv", [1], "mirrored"),
     ("mix=2,trim=0.6:4,setpts=PTS-STARTPTS,fps=30,crop=iw*0.9:ih*0.9:30:5,pad=iw:ih+80:0:40,drawbox=20:50:60:30:red:fill", "-crf 20 x.mp4", [1, 20], "bars"),
     ("select=mod(n\\,9),setpts=N/24/TB,scale=out_range=pc:out_color_matrix=bt601,eq=gamma=1.2", "-crf 20 x.mp4", [1], None),
     ("select=eq(n\\,33)", "-frames:v 1 -q:v 2 x.jpg", [1], None),
     ("select=eq(n\\,110),crop=iw*0.8:ih*0.8,scale=500:-1", "-frames:v 1 x.png", [1], "cropped")],
)  # fmt: skip
def test_silent_leaks_by_ffmpeg(cli, tool, film, filters, output, guilty, undone):
    ffmpeg(
        tool,
        f"{' '.join(f'-i {user}.mp4' for user in guilty)} -an -filter_complex {filters} {output}",
    )
    found = cli.json("trace c", output.split()[-1])
    assert (found["verdict"], [a["user"] for a in found["accused"]]) == ("traced", guilty)
    assert not undone or undone in " ".join(found["undone"])


def test_a_spliced_leak_says_whose_each_stretch_is(cli, tool, film):
    cuts = "[0]trim=2.6:4,setpts=PTS-STARTPTS[a];[1]trim=0:1,setpts=PTS-STARTPTS[b];[2]trim=1:2.4,setpts=PTS-STARTPTS[c]"
    ffmpeg(
        tool,
        f"-i 1.mp4 -i 20.mp4 -i 9999.mp4 -an -filter_complex {cuts};[a][b][c]concat=3 -r 24 -crf 20 x.mp4",
    )
    found = stretches(cli.json("trace c x.mp4 --report r.html"))
    assert [own[3] for own in found] == [[1], [20], [9999]]
    assert np.array([own[:3] for own in found]) == pytest.approx(
        np.array([(0, 2.6, 4), (1.4, 0, 1), (2.4, 1, 2.4)]), abs=0.25
    )
    assert (
        "<video" in Path("r.html").read_text() and "From the copy of" in Path("r.html").read_text()
    )


def test_either_part_convicts_alone_and_both_are_pooled(cli, tool, film):
    ffmpeg(tool, "-ss 1 -i 20.mp4 -vn -b:a 128k sound.mp3")
    ffmpeg(tool, "-i 1.mp4 -i 20.mp4 -map 0:v -map 1:a -c copy dubbed.mp4")
    assert cli.accused("c", "sound.mp3") == [20] and cli.accused("c", "dubbed.mp4") == [1, 20]
    for name, shows in (("sample:screener", True), ("sample:loop_tabla", False)):
        found = cli.json("trace c", name)
        assert (found["verdict"], found["host_found"]) == ("no-fingerprint", shows)
    ffmpeg(tool, "-f lavfi -i testsrc2=384x256:d=1 other.mp4")
    assert not cli.json("trace c other.mp4")["host_found"]


def test_the_commands_take_video(cli, film):
    cli(
        "attack 1.mp4 20.mp4 --collusion segments:1.5 --then trim:-2,fps:30,crop:0.9,gain:0.5,h264:20 --seed 1 --out x.mp4"
    )
    found = cli.json("trace c x.mp4")
    assert [own[3] for own in stretches(found)] == [[1], [20]]
    facts = cli.json("inspect 1.mp4 --campaign c --out sheet.png")
    assert (
        facts["marked"] and facts["frames"] == 120 and 38 < facts["psnr"] < 43 and facts["nmr"] < 0
    )
    assert (
        sum(f.stat().st_size for f in Path("c").rglob("*"))
        < 3 * Path("c/hosts/0/original.mp4").stat().st_size
    )
    cli("attack 20.mp4 --then frame:0.6,jpeg:90 --out x.jpg")
    cli("hosts c add sample:camera")
    assert [
        (f["host"], f["accused"][0]["user"]) for f in cli.json("trace c x.jpg 1.mp4")["findings"]
    ] == [("screener.mp4", 20), ("screener.mp4", 1)]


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


def test_the_bound_holds_for_video(clip):
    """The loosest setting shows that this test can see an innocent named."""
    host = clip.joined([(0, 14)])
    design = fpsim.keyed_basis(
        host, fpsim.build_code("keyed", 200_000, 2, KEY, q=4, positions=64), KEY, perceptual=True
    ).embedding
    reader, framed = Extractor(host, design), {0.9: 0, 0.1: 0, 0.01: 0}
    for seed in range(trials := 60):
        code = fpsim.build_code("keyed", 200_000, 2, key := Key.from_seed(seed), q=4, positions=64)
        basis, guilty = Basis(design, code, key), range(seed % 4)
        leak = fpsim.average([fpsim.embed(host, basis, code[user]) for user in guilty] or [host])
        seen = reader.observe(
            fpsim.process(leak, "noise:-12", distortion=design.distortion / 4, rng=key.rng("n")),
            basis,
        )
        for setting in framed:
            framed[setting] += bool(
                set(fpsim.trace(code, seen, false_accusation=setting).users) - set(guilty)
            )
    assert framed[0.9] and all(
        count <= e * trials + 2 * np.sqrt(e * trials) for e, count in framed.items()
    )

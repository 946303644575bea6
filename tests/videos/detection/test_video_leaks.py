"""Leaks of a video: edited, spliced, dubbed, or a single frame."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers.tools import ffmpeg

import fpsim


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

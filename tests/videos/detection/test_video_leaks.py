"""Leaks of a video: edited, spliced, dubbed, or a single frame."""

from pathlib import Path

import numpy as np
import pytest
from helpers.tools import ffmpeg

import fpsim

# Each leak's ffmpeg filters, its output, the users whose copies it has, and an edit to be reported.
SILENT_LEAKS = {
    "averaged": ("mix=3", "-crf 23 x.mp4", [1, 20, 9999], None),
    "turned": ("trim=0:2,transpose", "-crf 20 x.mp4", [1], "quarters"),
    "cropped": ("trim=0.5:1.9,crop=iw*0.7:ih*0.7:60:40", "-crf 20 x.mp4", [1], "cropped"),
    "mirrored": ("scale=iw/2:-2,hflip", "-crf 23 x.mkv", [1], "mirrored"),
    "between bars with a logo": (
        "mix=2,trim=0.6:4,setpts=PTS-STARTPTS,fps=30,crop=iw*0.9:ih*0.9:30:5,"
        "pad=iw:ih+80:0:40,drawbox=20:50:60:30:red:fill",
        "-crf 20 x.mp4",
        [1, 20],
        "bars",
    ),
    "dropped frames and other colours": (
        "select=mod(n\\,9),setpts=N/24/TB,scale=out_range=pc:out_color_matrix=bt601,eq=gamma=1.2",
        "-crf 20 x.mp4",
        [1],
        None,
    ),
    "screenshot": ("select=eq(n\\,33)", "-frames:v 1 -q:v 2 x.jpg", [1], None),
    "cropped screenshot": (
        "select=eq(n\\,110),crop=iw*0.8:ih*0.8,scale=500:-1",
        "-frames:v 1 x.png",
        [1],
        "cropped",
    ),
}


def build_campaign_with_three_copies():
    campaign = fpsim.Campaign.create(
        "c", "sample:screener", users=10_000, colluders=3, psnr=43, snr=35, seed=1
    )
    campaign.embed([1, 20, 9999], ".")


@pytest.fixture(autouse=True)
def campaign_with_three_copies(cli, prepared):
    prepared.copy(build_campaign_with_three_copies)


def stretches_of(finding):
    return finding["pieces"][0]["stretches"]


def users_by_stretch(finding):
    return [stretch["users"] for stretch in stretches_of(finding)]


@pytest.mark.parametrize("leak", SILENT_LEAKS)
def test_silent_leaks_by_ffmpeg(cli, tool, leak):
    filters, output, guilty, edit = SILENT_LEAKS[leak]
    inputs = " ".join(f"-i {user}.mp4" for user in guilty)
    ffmpeg(tool, f"{inputs} -an -filter_complex {filters} {output}")
    finding = cli.json("trace c", output.split()[-1])
    assert finding["verdict"] == "traced"
    assert [accused["user"] for accused in finding["accused"]] == guilty
    if edit:
        assert edit in " ".join(finding["undone"])


def test_a_spliced_leak_says_whose_each_stretch_is(cli, tool):
    filters = (
        "[0]trim=2.6:4,setpts=PTS-STARTPTS[a];"
        "[1]trim=0:1,setpts=PTS-STARTPTS[b];"
        "[2]trim=1:2.4,setpts=PTS-STARTPTS[c];"
        "[a][b][c]concat=3"
    )
    ffmpeg(
        tool, f"-i 1.mp4 -i 20.mp4 -i 9999.mp4 -an -filter_complex {filters} -r 24 -crf 20 x.mp4"
    )
    finding = cli.json("trace c x.mp4 --report r.html")
    assert users_by_stretch(finding) == [[1], [20], [9999]]
    times = [(stretch["at"], stretch["start"], stretch["end"]) for stretch in stretches_of(finding)]
    expected = np.array([(0, 2.6, 4), (1.4, 0, 1), (2.4, 1, 2.4)])
    assert np.array(times) == pytest.approx(expected, abs=0.25)
    page = Path("r.html").read_text()
    assert "<video" in page
    assert "From the copy of" in page


def test_the_sound_convicts_alone_and_is_pooled_with_the_frames(cli, tool):
    ffmpeg(tool, "-ss 1 -i 20.mp4 -vn -b:a 128k sound.mp3")
    assert cli.accused("c", "sound.mp3") == [20]
    ffmpeg(tool, "-i 1.mp4 -i 20.mp4 -map 0:v -map 1:a -c copy dubbed.mp4")
    assert cli.accused("c", "dubbed.mp4") == [1, 20]


@pytest.mark.parametrize("sample, is_host", [("screener", True), ("loop_tabla", False)])
def test_an_unmarked_file_has_no_fingerprint(cli, sample, is_host):
    finding = cli.json(f"trace c sample:{sample}")
    assert finding["verdict"] == "no-fingerprint"
    assert finding["host_found"] == is_host


def test_another_video_is_not_taken_for_the_host(cli, tool):
    ffmpeg(tool, "-f lavfi -i testsrc2=384x256:d=1 other.mp4")
    assert not cli.json("trace c other.mp4")["host_found"]


def test_attack_splices_and_edits_videos(cli):
    chain = "trim:-2,fps:30,crop:0.9,gain:0.5,h264:20"
    cli(f"attack 1.mp4 20.mp4 --collusion segments:1.5 --then {chain} --seed 1 --out x.mp4")
    assert users_by_stretch(cli.json("trace c x.mp4")) == [[1], [20]]


def test_inspect_measures_the_frames_and_the_sound(cli):
    facts = cli.json("inspect 1.mp4 --campaign c --out sheet.png")
    assert facts["marked"]
    assert facts["frames"] == 120
    assert 38 < facts["psnr"] < 43
    assert facts["nmr"] < 0


def test_a_traced_campaign_stays_small_and_finds_a_video_among_hosts(cli):
    cli("attack 20.mp4 --then frame:0.6,jpeg:90 --seed 1 --out x.jpg")
    assert cli.accused("c", "x.jpg") == [20]
    campaign_bytes = sum(path.stat().st_size for path in Path("c").rglob("*"))
    assert campaign_bytes < 3 * Path("c/hosts/0/original.mp4").stat().st_size

    cli("hosts c add sample:camera")
    findings = cli.json("trace c x.jpg 1.mp4")["findings"]
    assert [finding["host"] for finding in findings] == ["screener.mp4", "screener.mp4"]
    assert [finding["accused"][0]["user"] for finding in findings] == [20, 1]

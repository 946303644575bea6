"""Videos as ffmpeg writes them, and their copies as ffprobe sees them."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers.tools import ffmpeg

import fpsim
from fpsim.medium.files import locate
from fpsim.videos.io import storage

SOURCE = f"-t 1.2 -i {locate('sample:screener')}"
SMALL = "scale=192:128"


def probe(tool, name, what="-show_streams -show_chapters -show_format"):
    return json.loads(tool(f"ffprobe -v error -of json {what} {name}"))


def times(tool, name):
    frames = probe(tool, name, "-select_streams v -show_entries frame=best_effort_timestamp_time")[
        "frames"
    ]
    return np.array([float(frame.get("best_effort_timestamp_time", "nan")) for frame in frames])


def issue(cli, host, *options):
    if not Path("c").exists():
        sound = "--snr 30" * bool(fpsim.load(host).tracks)
        cli(f"init c --host {host} --users 9 --colluders 2 --psnr 40 {sound} --seed 1")
    (copy,) = cli.json("embed c --user 7 --out out", *options)["copies"]
    assert cli.accused("c", copy["file"]) == [7]
    return copy["file"]


@pytest.mark.parametrize(
    "name, options",
    [("h.mov", "-c:v prores_ks -c:a pcm_s24le"), ("h.webm", "-c:v libvpx-vp9 -cpu-used 8"), ("h.avi", "-c:v mpeg4 -bf 2 -q:v 2 -c:a mp3"),
     ("h.avi", "-an -c:v mjpeg -q:v 2"), ("h.mkv", "-an -c:v libx265 -x265-params log-level=none -pix_fmt yuv420p10le"),
     ("h.mkv", "-an -c:v ffv1 -s 191x127"), ("h.mov", "-an -c:v png"), ("h.mp4", "-an -pix_fmt yuvj420p -aspect 2:1"),
     ("h.mp4", "-an -vf select=mod(n\\,7)*mod(n\\,3) -fps_mode vfr -color_primaries smpte170m -colorspace bt470bg")],
)  # fmt: skip
def test_a_copy_keeps_size_times_depth_aspect_and_colours(cli, tool, name, options):
    ffmpeg(tool, f"{SOURCE} -s 192x128 {options} {name}")
    copy = issue(cli, name)
    before, after = (probe(tool, file)["streams"] for file in (name, copy))
    assert (
        Path(copy).name == "7.mp4"
        and after[0]["codec_name"] == "h264"
        and len(after) == len(before)
    )
    kept = ["width", "height", "sample_aspect_ratio"]
    kept += (
        []
        if "png" in options
        else ["color_range", "color_space", "color_primaries", "color_transfer"]
    )
    assert {key: after[0].get(key) for key in kept} == {key: before[0].get(key) for key in kept}
    assert ("10" in after[0]["pix_fmt"]) == ("10" in before[0]["pix_fmt"])
    if name != "h.avi":  # where ffprobe guesses them
        assert times(tool, copy) == pytest.approx(times(tool, name), abs=0.008)
    assert len(times(tool, copy)) == len(times(tool, name))
    theirs = ffmpeg(
        tool,
        f"-i {copy} -i {name} -lavfi [0]setpts=N/TB[a];[1]setpts=N/TB[b];[a][b]psnr=f=- -an -f null -",
    )
    assert min(float(line.split(b"psnr_y:")[1].split()[0]) for line in theirs.splitlines()) > 30


def test_a_lossless_copy_has_the_asked_quality_and_the_hosts_own_chroma(cli, tool):
    ffmpeg(tool, f"{SOURCE} -vf {SMALL} -an h.mp4")
    host, copy = (np.frombuffer(ffmpeg(tool, f"-i {f} -f rawvideo -"), np.uint8).reshape(-1, 3, 64 * 192) for f in ("h.mp4", issue(cli, "h.mp4", "--format", "mkv")))  # fmt: skip
    assert np.array_equal(host[:, 2], copy[:, 2])
    assert 10 * np.log10(
        255**2 / np.mean((host[:, :2] - copy[:, :2].astype(float)) ** 2)
    ) == pytest.approx(40, abs=0.2)
    cli.refuses("embed c --user 1 --out out --quality 80", saying="CRF")


@pytest.mark.parametrize("host, subtitles", [("h.mkv", "ass"), ("h.mp4", "mov_text")])
def test_subtitles_chapters_credits_and_the_sync_of_every_soundtrack(cli, tool, host, subtitles):
    Path("s.srt").write_text("1\n00:00:00,200 --> 00:00:00,700\n<i>Olá</i>, all\n")
    Path("m.txt").write_text(";FFMETADATA1\ntitle=Film\nlocation=+48.0+002.0/\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=5\ntitle=One\n[CHAPTER]\nTIMEBASE=1/10\nSTART=5\nEND=12\ntitle=Two\n")  # fmt: skip
    ffmpeg(
        tool,
        f"{SOURCE} -itsoffset 0.25 -t 0.9 -i {locate('sample:loop_tabla')} -i s.srt -i m.txt -map 0 -map 1 -map 2 -map_metadata 3 "
        f"-vf {SMALL} -c:a aac -c:s {subtitles} -metadata:s:a:1 language=hin -metadata:s:s:0 language=por {host}",
    )
    for extension in ("mp4", "mkv", "webm"):
        found = probe(tool, copy := issue(cli, host, "--format", extension))
        kinds = [
            (s["codec_type"], s.get("tags", {}).get("language"))
            for s in found["streams"]
            if s["codec_type"] != "data"
        ]
        assert kinds[2:] == [("audio", "hin"), ("subtitle", "por")], extension
        assert [(c["tags"]["title"], float(c["start_time"])) for c in found["chapters"]] == [
            ("One", 0),
            ("Two", 0.5),
        ]
        assert (
            found["format"]["tags"]["title"] == "Film" and b"+48.0" not in Path(copy).read_bytes()
        )
        cue = ffmpeg(tool, f"-copyts -i {copy} -map 0:s -f srt -").decode()
        assert (
            "Olá" in cue
            and cue.split()[1:4]
            == ffmpeg(tool, f"-copyts -i {host} -map 0:s -f srt -").decode().split()[1:4]
        )
        for track in (0, 1):
            x, y = (np.frombuffer(ffmpeg(tool, f"-copyts -i {f} -map 0:a:{track} -af aresample=8000:async=1:first_pts=0 -ac 1 -f f32le -"), "f4")[:8000] for f in (host, copy))  # fmt: skip
            late = (
                (np.correlate(y, x[400:-400]).argmax() - 400) / 8000
                - times(tool, copy)[0]
                + times(tool, host)[0]
            )
            assert abs(late) < 0.008, (extension, track)


def test_a_turned_video_stays_so_and_is_traced_upright(cli, tool):
    ffmpeg(tool, f"{SOURCE} -vf {SMALL} -an s.mp4")
    ffmpeg(tool, "-i s.mp4 -c copy -metadata:s:v rotate=90 h.mp4")
    copy = issue(cli, "h.mp4")
    assert (
        probe(tool, copy)["streams"][0]["side_data_list"]
        == probe(tool, "h.mp4")["streams"][0]["side_data_list"]
    )
    ffmpeg(tool, f"-i {copy} -crf 18 leak.mp4")
    assert fpsim.load("leak.mp4").shape[1:3] == (192, 128) and cli.accused("c", "leak.mp4") == [7]


@pytest.mark.parametrize(
    "options, saying",
    [("-flags +ildct+ilme -top 1", "interlaced"), ("-color_trc smpte2084 -pix_fmt yuv420p10le", "HDR (PQ)"),
     ("-c:v ffv1 -pix_fmt yuv444p12le", "12 bits"), ("-vf drawbox=t=fill", "too flat"),
     ("-frames:v 1 -s 9000x4400 -preset ultrafast", "8K"), ("-vf setpts=N*1000/TB -fps_mode passthrough", "hours")],
)  # fmt: skip
def test_what_a_copy_would_not_keep_is_refused_by_name(cli, tool, options, saying):
    ffmpeg(tool, f"{SOURCE} -an {options} h.mkv")
    cli.refuses("init c --host h.mkv --users 9 --colluders 2", saying=saying)


def test_a_truncated_host_is_refused_and_a_truncated_leak_is_read(cli, tool):
    ffmpeg(tool, f"-t 3 -i {locate('sample:screener')} -vf {SMALL} -an h.mp4")
    copy = issue(cli, "h.mp4")
    for name, options in (("a.mp4", "-movflags faststart"), ("a.mkv", ""), ("a.avi", "-q:v 2")):
        ffmpeg(tool, f"-i {copy} -crf 15 -g 12 {options} {name}")
        Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 2 // 3])
        cli.refuses(f"init d --host {name} --users 5 --colluders 2", saying="cut short")
        assert cli.accused("c", name) == [7] and "as far as it goes" in cli.err
    Path("headless.mp4").write_bytes(Path(copy).read_bytes()[:5000])
    cli.refuses("trace c headless.mp4", saying="damaged")


def test_a_decoder_that_starts_the_sound_elsewhere_is_corrected():
    video = fpsim.load("sample:screener")
    (track,), sound = video.sound(), video.tracks[0]
    late = type(track)(sound.joined([(-1024, sound.length)]))
    assert np.array_equal(
        storage.align_to_anchor(late, storage.make_anchor(sound)).audio.samples, sound.samples
    )


def test_a_recordings_campaign_still_reads_and_makes_the_sound_of_a_video(cli, tool):
    cli("init c --host sample:loop_garzul --users 9 --colluders 2 --snr 30")
    cli("embed c --user 3 --out .")
    ffmpeg(tool, f"{SOURCE} -i 3.flac -map 0:v -map 1 -t 3 leak.mp4")
    cli("attack leak.mp4 --out leak.wav")
    assert cli.accused("c", "leak.mp4") == cli.accused("c", "leak.wav") == [3]

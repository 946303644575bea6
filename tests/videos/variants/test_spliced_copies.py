"""A spliced copy keeps what a personal encode of the same host keeps, as ffprobe sees both."""

from pathlib import Path

import numpy as np
import pytest
from helpers.tools import ffmpeg
from helpers.variants import create_film_campaign, variants_read, word_of
from helpers.video_copies import SMALL, clip, make_captioned_host, probe_video
from PIL import Image as Pillow

import fpsim
from fpsim.medium.files import locate

STREAM_KEYS = [
    "codec_type", "codec_name", "codec_tag_string", "width", "height", "pix_fmt",
    "sample_aspect_ratio", "color_range", "color_space", "color_primaries", "color_transfer",
    "sample_rate", "channel_layout", "disposition", "side_data_list", "closed_captions",
]  # fmt: skip
HDR = (
    "-pix_fmt yuv420p10le -c:v libx265 -color_primaries bt2020 -colorspace bt2020nc "
    "-color_trc smpte2084 -x265-params log-level=none:max-cll=900,300:"
    "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
)
CHAPTER = ";FFMETADATA1\ntitle=Film\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=5\ntitle=One\n"


def make_copies(cli, host, extension="mp4"):
    """User 7's personal encode and spliced copy. Each segment of that must hold their variant."""
    sound_strength = "--snr 30" if fpsim.load(host).tracks else ""
    design = f"--host {host} --users 9 --colluders 2 --psnr 38 {sound_strength} --seed 1"
    cli(f"init personal {design}")
    cli(f"init c {design} --variants 2 --segment 0.4")
    quality = "--quality 18" if extension == "mkv" else ""  # or else it would be lossless
    cli(f"embed personal --user 7 --out encoded --format {extension} {quality}")
    cli(f"embed c --user 7 --out spliced --format {extension}")
    assert len(word_of(7)) >= 3
    assert variants_read(cli, f"spliced/7.{extension}") == word_of(7)
    return f"encoded/7.{extension}", f"spliced/7.{extension}"


def assert_alike(tool, encoded_path, spliced_path):
    encoded, spliced = probe_video(tool, encoded_path), probe_video(tool, spliced_path)
    assert spliced["times"] == pytest.approx(encoded["times"], abs=0.002, nan_ok=True)
    for ours, theirs in zip(spliced["streams"], encoded["streams"], strict=True):
        if theirs.get("codec_name") == "flac":  # which a personal copy has in Matroska
            lead_in = 1024 / int(theirs["sample_rate"])  # of AAC, which ffprobe counts there
            theirs |= {"codec_name": "aac", "start_time": float(theirs["start_time"]) - lead_in}
        for key in STREAM_KEYS:
            assert ours.get(key) == theirs.get(key), key
        is_cover = theirs["disposition"]["attached_pic"]
        for key in () if is_cover else ("start_time", "duration"):
            assert float(ours.get(key, 0)) == pytest.approx(float(theirs.get(key, 0)), abs=0.002)
        for key in ("language", "timecode"):
            assert ours.get("tags", {}).get(key) == theirs.get("tags", {}).get(key), key
    assert spliced["chapters"] == encoded["chapters"]
    assert spliced["format"]["tags"].get("title") == encoded["format"]["tags"].get("title")
    assert ffmpeg(tool, f"-xerror -i {spliced_path} -f null -") == b""


@pytest.mark.parametrize(
    "name, options",
    [
        ("h.mp4", "-r 30000/1001 -timecode 01:02:03:04 -aspect 2:1"),
        ("h.mp4", "-an -vf select=mod(n\\,7)*mod(n\\,3) -fps_mode vfr -colorspace bt470bg"),
        ("h.mp4", f"-an {HDR}"),
        ("h.mp4", "-af atrim=0:0.5 -ar 8000 -ac 1"),
        ("h.mp4", "-af volume=0"),
        ("h.mov", "-c:v prores_ks -c:a pcm_s24le -ar 96000 -ac 6"),
        ("h.mkv", "-an -c:v ffv1 -s 191x127 -metadata:s:v stereo_mode=left_right"),
        ("h.mkv", "-an -metadata:s:v stereo_mode=left_right"),
        ("h.ts", "-c:v h264 -output_ts_offset 30000"),
        ("h.avi", "-c:v mpeg4 -bf 2 -q:v 2 -c:a mp3"),
    ],
    ids=lambda text: text[:30],
)
def test_size_times_depth_colours_flags_and_sound(cli, tool, name, options):
    ffmpeg(tool, f"{clip(1.3)} {SMALL} {options} {name}")
    assert_alike(tool, *make_copies(cli, name))


@pytest.mark.parametrize("flag", ["", "-metadata:s:v stereo_mode=left_right"])
def test_a_turned_video_stays_so(cli, tool, flag):
    ffmpeg(tool, f"{clip(1.3)} {SMALL} -an -aspect 2:1 {flag} s.mkv")
    ffmpeg(tool, "-i s.mkv -c copy -strict unofficial -metadata:s:v rotate=90 h.mp4")
    assert_alike(tool, *make_copies(cli, "h.mp4"))


@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv"])
def test_subtitles_chapters_credits_a_cover_and_a_late_soundtrack(cli, tool, extension):
    Path("s.srt").write_text("1\n00:00:00,200 --> 00:00:00,700\nOlá\n")
    Path("m.txt").write_text(CHAPTER)
    Pillow.new("RGB", (64, 48), "red").save("cover.jpg")
    late_soundtrack = f"-itsoffset 0.25 -t 0.9 -i {locate('sample:loop_tabla')}"
    ffmpeg(
        tool,
        f"{clip(1.3)} {late_soundtrack} -i s.srt -i m.txt -i cover.jpg -map 0 -map 1 -map 2 -map 4 "
        "-map_metadata 3 -s:v:0 192x128 -c:v:1 copy -disposition:v:1 attached_pic -c:s mov_text "
        "-metadata:s:a:1 language=hin -metadata:s:s:0 language=por h.mp4",
    )
    encoded, spliced = make_copies(cli, "h.mp4", extension)
    assert_alike(tool, encoded, spliced)
    assert "Olá" in ffmpeg(tool, f"-i {spliced} -map 0:s -f srt -").decode()
    for track in (0, 1):
        as_mono = f"-map 0:a:{track} -af aresample=8000:async=1:first_pts=0 -ac 1 -t 1 -f f32le -"
        theirs, ours = (
            np.frombuffer(ffmpeg(tool, f"-copyts -i {path} {as_mono}"), "<f4")
            for path in (encoded, spliced)
        )
        assert abs(np.correlate(ours, theirs[400:-400]).argmax() - 400) <= 8  # a millisecond


def test_captions_within_the_frames(cli, tool):
    frame_count = make_captioned_host(tool, clip(1.3))
    encoded, spliced = make_copies(cli, "h.mp4")
    assert_alike(tool, encoded, spliced)
    shown = tool(f"ffprobe -v error -show_frames {spliced}")
    assert shown.count(b"Closed Captions") == frame_count


def test_what_would_need_encoding_is_refused(cli, prepared):
    prepared.copy(create_film_campaign)
    for options in ("--format webm", "--quality 20", "--format mp4:20"):
        cli.refuses(f"embed c --user 9 --out more {options}", saying="encoded already")
    assert not Path("more").exists()


def test_the_same_format_is_spliced_too(cli, prepared):
    prepared.copy(create_film_campaign)
    (copy,) = cli.json("embed c --user 1 --out same --format same")["copies"]
    assert Path(copy["file"]).read_bytes() == Path("out/1.mp4").read_bytes()

"""What a video's copy keeps beside its frames, and what it warns of, by ffprobe and ExifTool."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers.probing import probe
from helpers.tools import ffmpeg
from helpers.video_copies import SMALL, clip, create_campaign, issue_copy, make_captioned_host
from PIL import Image as Pillow

import fpsim

HDR_TAGS = "-color_primaries bt2020 -colorspace bt2020nc -color_range tv"
HDR10_LEVELS = (
    "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    ":max-cll=900,300"
)
POSITIONS = """\
1
00:00:00,000 --> 00:00:00,300
ISO 100, GPS (2.294481, 48.858370, 19)

2
00:00:00,300 --> 00:00:00,600
[latitude: 48.858371] [longitude: 2.294482]
"""
WORDS = "1\n00:00:00,000 --> 00:00:00,500\nHello\n"


def copy_and_warnings(cli, host, *options):
    """User 7's copy, which must trace, and all that `init` and `embed` warned of."""
    create_campaign(cli, host)
    warnings = cli.err
    (copy,) = cli.json("embed c --user 7 --out out", *options)["copies"]
    warnings += cli.err
    assert cli.accused("c", copy["file"]) == [7]
    return copy["file"], warnings


def side_data(tool, name):
    """That of the first stream and of its first frame, by type."""
    report = probe(tool, name, "-show_frames -select_streams v:0 -read_intervals %+#1")
    holders = [report["streams"][0], *report["frames"]]
    items = [item for holder in holders for item in holder.get("side_data_list", ())]
    return {item["side_data_type"]: item for item in items}


def kinds_of_streams(tool, name):
    return [stream["codec_type"] for stream in probe(tool, name)["streams"]]


def test_a_track_that_cannot_be_decoded_is_dropped_only_if_another_can(cli, tool):
    ffmpeg(tool, f"{clip()} {SMALL} -map 0:v -map 0:a -map 0:a -c:a:1 alac two.mov")
    ffmpeg(tool, f"{clip()} {SMALL} -c:a alac one.mov")
    for name in ("one.mov", "two.mov"):
        Path(name).write_bytes(Path(name).read_bytes().replace(b"alac", b"apac"))
    cli.refuses("init d --host one.mov --users 9 --colluders 2", saying="cannot be decoded")
    path, warnings = copy_and_warnings(cli, "two.mov")
    assert kinds_of_streams(tool, path) == ["video", "audio"]
    assert "cannot be decoded" in warnings


def test_a_faint_soundtrack_stays_unmarked_and_an_overloaded_one_is_refused_as_such(cli, tool):
    mixed = f"{clip(1)} -f lavfi -i {{}} -map 0:v -map 1 {SMALL} -c:a {{}} h.mkv"
    ffmpeg(tool, mixed.format("anoisesrc=a=0.0002:d=1", "aac"))
    _, warnings = copy_and_warnings(cli, "h.mkv")
    assert "soundtrack 1 is silent or too faint" in warnings
    ffmpeg(tool, mixed.format("anoisesrc=a=1:d=1", "aac"))
    command = "init d --host h.mkv --users 9 --colluders 2 --psnr 40 --snr 30"
    cli.refuses(command, saying="passes full scale")


@pytest.mark.parametrize(
    "layout, extension, channels",
    [
        ("FL", "mp4", 1),
        ("FL", "webm", 1),
        ("2.1", "webm", 6),
        ("4.0", "webm", 7),
        ("2.1", "mp4", 3),
    ],
)
def test_an_unusual_layout_gives_a_copy_with_each_channel_in_its_speaker(
    cli, tool, layout, extension, channels
):
    ffmpeg(tool, f"{clip()} {SMALL} -af pan={layout}|c0=c0 -c:a pcm_s16le h.mov")
    path, warnings = copy_and_warnings(cli, "h.mov", "--format", extension)
    raw = ffmpeg(tool, f"-i {path} -vn -f f32le -")
    powers = np.frombuffer(raw, "<f4").reshape(-1, channels).var(axis=0)
    assert powers[0] > 100 * powers[1:].sum()
    assert ("layout" in warnings) == (channels != 3)


def test_what_embed_could_not_write_is_refused_by_init(cli, tool):
    ffmpeg(tool, f"{clip()} {SMALL} -af pan=hexadecagonal|c0=c0 -c:a pcm_s16le h.mov")
    cli.refuses("init c --host h.mov --users 9 --colluders 2", saying="16 channels")


def test_captions_within_the_frames_are_kept_or_warned_of(cli, tool):
    frame_count = make_captioned_host(tool, clip())

    path, warnings = copy_and_warnings(cli, "h.mp4")
    assert Path(path).read_bytes().count(b"GA94\x03\x41") == frame_count
    assert "captions" not in warnings
    cli("embed c --user 7 --out webm --format webm")
    assert "closed captions" in cli.err


def test_a_track_of_captions_is_kept_by_mov_and_else_warned_of(cli, tool):
    Path("c.scc").write_text("Scenarist_SCC V1.0\n\n00:00:00:02\t9420 9420 c8e9 942f 942f\n")
    ffmpeg(tool, f"{clip()} -i c.scc -map 0:v -map 1 {SMALL} -c:s copy h.mov")
    path, warnings = copy_and_warnings(cli, "h.mov")
    assert kinds_of_streams(tool, path) == ["video"] and "eia_608; mov keeps it" in warnings
    assert kinds_of_streams(tool, issue_copy(cli, "--format", "same")) == ["video", "subtitle"]


def test_a_stereoscopic_flag_is_kept_within_its_codec_and_else_warned_of(cli, tool):
    ffmpeg(tool, f"{clip()} {SMALL} -an -metadata:s:v stereo_mode=left_right h.mkv")
    path, warnings = copy_and_warnings(cli, "h.mkv")
    assert "Stereo 3D" in side_data(tool, path) and "stereoscopic" not in warnings
    cli("embed c --user 7 --out webm --format webm")
    assert "stereoscopic flag" in cli.err


def test_a_360_degree_flag_is_kept(cli, tool):
    ffmpeg(tool, f"{clip()} {SMALL} -an h.mp4")
    names = ("Spherical=true", "Stitched=true", "StitchingSoftware=a")
    tags = " ".join(f"-XMP-GSpherical:{tag}" for tag in (*names, "ProjectionType=equirectangular"))
    tool(f"exiftool -overwrite_original {tags} h.mp4")
    path, _ = copy_and_warnings(cli, "h.mp4")
    assert side_data(tool, path)["Spherical Mapping"]["projection"] == "equirectangular"


@pytest.mark.parametrize(
    "name, options, saying",
    [
        ("h.webm", "-pix_fmt yuva420p -cpu-used 8", "alpha channel"),
        ("h.mov", "-c:v png -pix_fmt rgba", "alpha channel"),
        ("h.webm", "-s 191x127 -cpu-used 8", "yuv444p, which phones and browsers may not play"),
        ("h.mov", "-c:v prores_ks", "yuv422p10le, which phones and browsers may not play"),
    ],
)
def test_what_a_default_copy_loses_or_risks_is_said(cli, tool, name, options, saying):
    ffmpeg(tool, f"{clip()} {SMALL} -an {options} {name}")
    _, warnings = copy_and_warnings(cli, name)
    assert warnings.count(saying) == 2 and f"{name}: " in warnings


def test_lost_styling_is_warned_of(cli, tool):
    Path("s.srt").write_text(WORDS.replace("Hello", "<i>Hello</i>"))
    ffmpeg(tool, f"{clip()} -i s.srt -map 0:v -map 1 {SMALL} -c:s srt h.mkv")
    assert "styling" in copy_and_warnings(cli, "h.mkv")[1]
    cli("embed c --user 7 --out same --format same")
    assert "styling" not in cli.err and b"<i>Hello" in Path("same/7.mkv").read_bytes()


@pytest.mark.parametrize("extension", ["mp4", "mkv", "webm"])
def test_a_pixel_aspect_ratio_is_kept_or_else_warned_of(cli, tool, extension):
    ffmpeg(tool, f"{clip()} -an -vf scale=192:128,setsar=4/3 h.mp4")
    path, warnings = copy_and_warnings(cli, "h.mp4", "--format", extension)
    is_kept = probe(tool, path)["streams"][0].get("sample_aspect_ratio") == "4:3"
    assert is_kept != ("aspect ratio" in warnings)


def test_an_ordinary_video_gives_no_warning_and_a_copy_that_streams(cli, tool):
    ffmpeg(tool, f"{clip()} {SMALL} -timecode 01:02:03:04 -metadata track=3 h.mp4")
    path, warnings = copy_and_warnings(cli, "h.mp4")
    assert [line for line in warnings.splitlines() if "--seed" not in line] == []
    report = probe(tool, path)
    assert report["streams"][0]["tags"]["timecode"] == "01:02:03:04"
    assert report["format"]["tags"]["track"] == "3"
    data = Path(path).read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


@pytest.mark.parametrize("pixels", ["rgb24", "gray"])
def test_the_matrix_that_made_the_copy_is_tagged(cli, tool, pixels):
    ffmpeg(tool, f"{clip()} {SMALL} -an -c:v png -pix_fmt {pixels} h.mov")
    path, _ = copy_and_warnings(cli, "h.mov")
    assert probe(tool, path)["streams"][0]["color_space"] == "smpte170m"
    host, copy = (
        np.frombuffer(ffmpeg(tool, f"-i {name} -pix_fmt rgb24 -f rawvideo -"), np.uint8)
        for name in ("h.mov", path)
    )
    assert np.abs(host - copy.astype(float)).mean() < 4


def test_fonts_go_with_styled_subtitles_and_other_attachments_stay_behind(cli, tool):
    Path("s.srt").write_text(WORDS)
    Path("a.ttf").write_bytes(b"\0\1\0\0glyphs")
    Path("track.gpx").write_text("<gpx lat='48.858370'/>")
    attached = "-attach a.ttf -attach track.gpx -metadata:s:t mimetype=application/octet-stream"
    ffmpeg(tool, f"{clip()} -i s.srt -map 0:v -map 1 {SMALL} {attached} h.mkv")
    path, warnings = copy_and_warnings(cli, "h.mkv", "--format", "same")
    data = Path(path).read_bytes()
    assert b"glyphs" in data and b"48.858370" not in data
    assert "lack 2 attached" in warnings and "lack 1 attached" in warnings  # in mp4, and in mkv


@pytest.mark.parametrize("extension", ["mp4", "mkv"])
def test_a_cover_is_kept_without_its_location(cli, tool, extension):
    Pillow.new("RGB", (64, 48), "red").save("cover.jpg", comment="at 48.858370")
    cover = "-i cover.jpg -map 0:v -map 1 -c:v:1 copy -disposition:v:1 attached_pic"
    ffmpeg(tool, f"{clip()} {cover} -s:v:0 192x128 h.mp4")
    assert b"48.858370" in Path("h.mp4").read_bytes()
    path, _ = copy_and_warnings(cli, "h.mp4", "--format", extension)
    stream = probe(tool, path)["streams"][1]
    assert (stream["disposition"]["attached_pic"], stream["width"]) == (1, 64)
    assert b"48.858370" not in Path(path).read_bytes()
    cli("embed c --user 7 --out webm --format webm")
    assert "its cover" in cli.err


@pytest.mark.parametrize(
    "name, text, options",
    [
        ("h.mp4", POSITIONS, "-c:s mov_text"),
        ("h.mp4", WORDS, "-c:s mov_text -metadata:s:s:0 handler_name=DJI.Subtitle"),
        ("h.mkv", POSITIONS, ""),
        ("h.mkv", WORDS.replace("Hello", "N48°51'30.1\" E2°17'40.1\" 43km/h"), ""),
        ("h.mkv", WORDS.replace("Hello", "Lat 48,858370 Lon 2,294481"), ""),
        ("h.mkv", WORDS.replace("Hello", "$GPRMC,123519,A,4851.502,N,00217.669,E"), ""),
    ],
)
def test_a_cameras_subtitles_are_dropped_and_a_films_are_kept(cli, tool, name, text, options):
    Path("camera.srt").write_text(text, "utf-8")
    mention = "\n2\n00:00:00,500 --> 00:00:00,600\nPi is 3.14159 and e is 2.71828.\n"
    Path("film.srt").write_text(WORDS.replace("Hello", "Goodbye") + mention)
    inputs = f"{clip()} -i camera.srt -i film.srt -map 0:v -map 1 -map 2"
    ffmpeg(tool, f"{inputs} {SMALL} {options} -metadata location=+48.8583+002.2944/ {name}")
    path, warnings = copy_and_warnings(cli, name)
    assert "camera's position" in warnings
    assert kinds_of_streams(tool, path) == ["video", "subtitle"]
    assert b"Goodbye" in Path(path).read_bytes()
    (tags,) = json.loads(tool(f"exiftool -j -ee -G3 -a {path}"))
    assert not [tag for tag in tags if "GPS" in tag] and "48.8583" not in str(tags)


@pytest.mark.parametrize("transfer", ["arib-std-b67", "smpte2084"])
def test_hdr_keeps_its_tags_and_traces_after_tone_mapping(cli, tool, transfer):
    to_hdr = f"zscale=tin=bt709:pin=bt709:min=bt709:t={transfer}:p=bt2020:m=bt2020nc:npl=203"
    ffmpeg(
        tool,
        f"{clip(1)} -an -vf scale=256:170,format=yuv420p10le,{to_hdr} -c:v libx265 {HDR_TAGS} "
        f"-color_trc {transfer} -crf 14 -x265-params log-level=none:{HDR10_LEVELS} h.mp4",
    )
    cli("init c --host h.mp4 --users 9 --colluders 2 --psnr 48 --seed 1")
    path = issue_copy(cli)
    host, copy = (probe(tool, name)["streams"][0] for name in ("h.mp4", path))
    for key in ("codec_name", "pix_fmt", "color_transfer", "color_primaries", "color_space"):
        assert copy[key] == host[key], key
    assert copy["codec_tag_string"] == "hvc1"
    for kind in ("Mastering display metadata", "Content light level metadata"):
        assert side_data(tool, path)[kind] == side_data(tool, "h.mp4")[kind]

    to_sdr = "zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,tonemap=hable"
    ffmpeg(tool, f"-i {path} -vf {to_sdr},zscale=t=bt709:m=bt709:r=tv,format=yuv420p sdr.mp4")
    assert not fpsim.load("sdr.mp4").frame_format.is_hdr
    assert cli.accused("c", "sdr.mp4") == [7]
    assert probe(tool, issue_copy(cli, "--format", "webm"))["streams"][0]["codec_name"] == "av1"

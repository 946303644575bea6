"""What copies keep of their hosts' metadata, and what they drop, as ExifTool and ffprobe see it."""

import json
from pathlib import Path

import pytest
from PIL import Image as Pillow

import fpsim

SECRETS = ("GPS", "Serial", "Thumbnail", "Preview", "City", "Location", "MakerNote", "EXIF:Model")


def exiftool(tool, name):
    return json.loads(tool(f"exiftool -j -G0 -a -charset iptc=utf8 {name}"))[0]


def ffprobe(tool, name):
    found = json.loads(tool(f"ffprobe -v error -of json -show_format -show_streams {name}"))
    tags = found["format"].get("tags", {}) | found["streams"][0].get("tags", {})
    return {key.lower(): text for key, text in tags.items()}, found["streams"]


def copy_of(cli, host, extension, strength="--psnr 42"):
    if not Path("c").exists():
        cli(f"init c --host {host} --users 9 --colluders 2 {strength}")
    cli(f"embed c --user 7 --out . --format {extension}")
    return f"7.{extension}"


@pytest.fixture
def tagged(cli, tool, small_photo):
    fpsim.save(small_photo, "h.jpg")
    fpsim.save(fpsim.process(small_photo, "resize:0.3"), "thumb.jpg")
    tool(
        "exiftool -overwrite_original -charset iptc=utf8 -IPTC:CodedCharacterSet=UTF8 -EXIF:Copyright=©Agência "
        "-XMP-dc:Creator=Desk -IPTC:Caption-Abstract=Launch -IPTC:Credit=Wire -IPTC:Keywords=a -IPTC:Keywords=b "
        "-XMP-xmpRights:UsageTerms=Editorial -XMP-plus:LicensorURL=example.org -XMP-iptcCore:CreatorWorkEmail=a@example.org "
        "-GPSLatitude=48 -XMP:GPSLongitude=2 -IPTC:City=Nowhere -XMP-iptcCore:CreatorCity=Nowhere -XMP-iptcExt:LocationShownCity=Nowhere "
        "-SerialNumber=SN123456 -XMP-aux:LensSerialNumber=SN123456 -Model=Box -Orientation#=6 "
        "-ThumbnailImage<=thumb.jpg -XMP-xmp:ThumbnailImage<=thumb.jpg -PhotoshopThumbnail<=thumb.jpg h.jpg"
    )  # fmt: skip
    assert sum(any(secret in key for secret in SECRETS) for key in exiftool(tool, "h.jpg")) > 8


def test_a_picture_keeps_its_credits_in_every_format_and_nothing_else(cli, tool, tagged):
    for extension in ("jpg", "png", "tiff", "webp", "avif", "heic"):
        tags = exiftool(tool, name := copy_of(cli, "h.jpg", extension))
        wanted = {
            "EXIF:Copyright": "©Agência", "XMP:Rights": "©Agência", "EXIF:Artist": "Desk", "XMP:Creator": "Desk",
            "XMP:Description": "Launch", "XMP:Credit": "Wire", "XMP:Subject": ["a", "b"], "XMP:UsageTerms": "Editorial",
            "XMP:LicensorURL": "example.org", "XMP:CreatorWorkEmail": "a@example.org",
        } | ({"IPTC:Credit": "Wire", "IPTC:CopyrightNotice": "©Agência"} if extension in ("jpg", "tiff") else {})  # fmt: skip
        assert {key: tags.get(key) for key in wanted} == wanted, extension
        assert [key for key in tags if any(secret in key for secret in SECRETS)] == [], extension
        data = Path(name).read_bytes()
        assert (
            b"SN123456" not in data
            and b"Nowhere" not in data
            and "90" not in str(tags.get("EXIF:Orientation"))
        )
        assert cli.accused("c", name) == [7]
    copy_of(cli, "h.jpg", "bmp")
    assert "cannot hold" in cli.err


def test_none_drops_all(cli, tool, tagged):
    tags = exiftool(tool, copy_of(cli, "h.jpg", "jpg", "--psnr 42 --metadata none"))
    assert [key for key in tags if key.split(":")[0] in ("EXIF", "XMP", "IPTC")] == []


def test_a_pngs_own_text(cli, tool, small_photo):
    fpsim.save(small_photo, "h.png")
    tool("exiftool -overwrite_original -PNG:Author=Desk -PNG:Copyright=Ours h.png")
    tags = exiftool(tool, copy_of(cli, "h.png", "jpg"))
    assert (tags["EXIF:Artist"], tags["XMP:Rights"]) == ("Desk", "Ours")


@pytest.mark.parametrize(
    "host, extensions",
    [("h.flac", ["flac", "mp3", "m4a", "ogg", "wav", "aiff"]), ("h.mp3", ["flac"]), ("h.m4a", ["mp3"]), ("h.wav", ["flac"])],
)  # fmt: skip
def test_a_recording_keeps_its_credits_and_a_clean_cover(
    cli, tool, tagged, music, host, extensions
):
    fpsim.save(music.cut_to((44_100,)), "s.wav")
    written = {"title": "Été", "artist": "Band", "album": "First", "copyright": "Label"}
    written |= {"isrc": "XXA002600001"} if host in ("h.flac", "h.mp3") else {}
    cover = (
        "" if host == "h.wav" else "-i h.jpg -map 0 -map 1 -c:v copy -disposition:v attached_pic"
    )
    tags = " ".join(f"-metadata {key}={text}" for key, text in written.items())
    tool(f"ffmpeg -i s.wav {cover} {tags} -metadata location=+48.0+002.0/ {host}")
    for extension in extensions:
        found, streams = ffprobe(tool, name := copy_of(cli, host, extension, "--snr 30"))
        found["isrc"] = found.get("isrc") or found.get("tsrc")
        assert {key: found.get(key) for key in written} == written and "location" not in found, (
            extension
        )
        assert len(streams) == 1 + bool(cover) and b"SN123456" not in Path(name).read_bytes(), (
            extension
        )
        if cover:
            tool(f"ffmpeg -y -i {name} -map 0:v -c copy cover.jpg")
            assert Pillow.open("cover.jpg").size == Pillow.open("h.jpg").size
            assert not Pillow.open("cover.jpg").getexif()
        assert cli.accused("c", name) == [7]

"""What copies keep of their hosts' metadata, and what they drop, as ExifTool and ffprobe see it."""

import json
import shutil
from pathlib import Path

import pytest
from PIL import Image as Pillow

import fpsim

# ExifTool's options for a photograph's tags, and the tags that it must then find in a copy.
CREDIT_OPTIONS = """
    -IPTC:CodedCharacterSet=UTF8 -EXIF:Copyright=©Agência -XMP-dc:Creator=Desk
    -IPTC:Caption-Abstract=Launch -IPTC:Credit=Wire -IPTC:Keywords=a -IPTC:Keywords=b
    -XMP-xmpRights:UsageTerms=Editorial -XMP-plus:LicensorURL=example.org
    -XMP-iptcCore:CreatorWorkEmail=a@example.org
"""
PRIVATE_OPTIONS = """
    -GPSLatitude=48 -XMP:GPSLongitude=2 -IPTC:City=Nowhere -XMP-iptcCore:CreatorCity=Nowhere
    -XMP-iptcExt:LocationShownCity=Nowhere -SerialNumber=SN123456 -XMP-aux:LensSerialNumber=SN123456
    -Model=Box -Orientation#=6
    -ThumbnailImage<=thumb.jpg -XMP-xmp:ThumbnailImage<=thumb.jpg -PhotoshopThumbnail<=thumb.jpg
"""
CREDITS = {
    "EXIF:Copyright": "©Agência",
    "XMP:Rights": "©Agência",
    "EXIF:Artist": "Desk",
    "XMP:Creator": "Desk",
    "XMP:Description": "Launch",
    "XMP:Credit": "Wire",
    "XMP:Subject": ["a", "b"],
    "XMP:UsageTerms": "Editorial",
    "XMP:LicensorURL": "example.org",
    "XMP:CreatorWorkEmail": "a@example.org",
}
IPTC_CREDITS = {"IPTC:Credit": "Wire", "IPTC:CopyrightNotice": "©Agência"}
PRIVATE = ("GPS", "Serial", "Thumbnail", "Preview", "City", "Location", "MakerNote", "EXIF:Model")


def exiftool(tool, *names):
    """The tags of each file."""
    return json.loads(tool(f"exiftool -j -G0 -a -charset iptc=utf8 {' '.join(names)}"))


def private_tags(tags):
    return [name for name in tags if any(word in name for word in PRIVATE)]


def ffprobe(tool, name):
    """A recording's tags, by their names in lower case, and its number of streams."""
    report = json.loads(tool(f"ffprobe -v error -of json -show_format -show_streams {name}"))
    tags = report["format"].get("tags", {}) | report["streams"][0].get("tags", {})
    return {key.lower(): text for key, text in tags.items()}, len(report["streams"])


def init(cli, host, options):
    cli(f"init c --host {host} --users 9 --colluders 2 {options}")


def copy_as(cli, extension):
    """The name of user 7's copy in that format."""
    cli(f"embed c --user 7 --out . --format {extension}")
    return f"7.{extension}"


@pytest.fixture
def tagged_jpeg(cli, prepared, tool, small_photo):
    """The name of a photograph that has both credits and private tags."""

    def build():
        fpsim.save(small_photo, "h.jpg")
        fpsim.save(fpsim.process(small_photo, "resize:0.3"), "thumb.jpg")
        options = f"-overwrite_original -charset iptc=utf8 {CREDIT_OPTIONS} {PRIVATE_OPTIONS}"
        tool(f"exiftool {options} h.jpg")
        (tags,) = exiftool(tool, "h.jpg")
        assert len(private_tags(tags)) > 8

    return shutil.copy(prepared.get(build) / "h.jpg", "h.jpg")


def test_a_picture_keeps_its_credits_in_every_format_and_nothing_else(cli, tool, tagged_jpeg):
    init(cli, tagged_jpeg, "--psnr 42")
    extensions = ("jpg", "png", "tiff", "webp", "avif", "heic")
    names = [copy_as(cli, extension) for extension in extensions]
    for name, tags in zip(names, exiftool(tool, *names), strict=True):
        wanted = CREDITS | IPTC_CREDITS if name.endswith(("jpg", "tiff")) else CREDITS
        assert {key: tags.get(key) for key in wanted} == wanted, name
        assert private_tags(tags) == [], name
        assert "90" not in str(tags.get("EXIF:Orientation")), name
        assert b"SN123456" not in Path(name).read_bytes()
        assert b"Nowhere" not in Path(name).read_bytes()
        assert cli.accused("c", name) == [7]

    copy_as(cli, "bmp")
    assert "cannot hold" in cli.err


def test_none_drops_all(cli, tool, tagged_jpeg):
    init(cli, tagged_jpeg, "--psnr 42 --metadata none")
    (tags,) = exiftool(tool, copy_as(cli, "jpg"))
    assert [name for name in tags if name.startswith(("EXIF:", "XMP:", "IPTC:"))] == []


def test_a_pngs_own_text(cli, tool, small_photo):
    fpsim.save(small_photo, "h.png")
    tool("exiftool -overwrite_original -PNG:Author=Desk -PNG:Copyright=Ours h.png")
    init(cli, "h.png", "--psnr 42")
    (tags,) = exiftool(tool, copy_as(cli, "jpg"))
    assert tags["EXIF:Artist"] == "Desk"
    assert tags["XMP:Rights"] == "Ours"


@pytest.mark.parametrize(
    "host, has_isrc, has_cover, extensions",
    [
        ("h.flac", True, True, ["flac", "mp3", "m4a", "ogg", "wav", "aiff"]),
        ("h.mp3", True, True, ["flac"]),
        ("h.m4a", False, True, ["mp3"]),
        ("h.wav", False, False, ["flac"]),
    ],
)
def test_a_recording_keeps_its_credits_and_a_clean_cover(
    cli, tool, tagged_jpeg, music, host, has_isrc, has_cover, extensions
):
    credits = {"title": "Été", "artist": "Band", "album": "First", "copyright": "Label"}
    if has_isrc:
        credits["isrc"] = "XXA002600001"
    fpsim.save(music.cut_to((44_100,)), "untagged.wav")
    inputs = "-i untagged.wav"
    if has_cover:
        inputs += f" -i {tagged_jpeg} -map 0 -map 1 -c:v copy -disposition:v attached_pic"
    metadata = " ".join(f"-metadata {key}={text}" for key, text in credits.items())
    tool(f"ffmpeg {inputs} {metadata} -metadata location=+48.0+002.0/ {host}")

    init(cli, host, "--snr 30")
    for extension in extensions:
        name = copy_as(cli, extension)
        tags, streams = ffprobe(tool, name)
        tags["isrc"] = tags.get("isrc") or tags.get("tsrc")  # ID3's name for it
        assert {key: tags.get(key) for key in credits} == credits, name
        assert "location" not in tags, name
        assert streams == 1 + has_cover, name
        assert b"SN123456" not in Path(name).read_bytes(), name
        if has_cover:
            tool(f"ffmpeg -y -i {name} -map 0:v -c copy cover.jpg")
            assert Pillow.open("cover.jpg").size == Pillow.open(tagged_jpeg).size
            assert not Pillow.open("cover.jpg").getexif()
        assert cli.accused("c", name) == [7]

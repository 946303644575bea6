"""A picture's copy opens like its host and traces, and nothing of it is lost in silence."""

from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers.campaigns import PROFILE, issue
from PIL import Image as Pillow
from PIL import ImageOps

import fpsim
from fpsim.pictures import Image


@pytest.mark.parametrize(
    "name, mode, copy_name, copy_mode",
    [("h.png", "L", "7.png", "L"), ("h.png", "LA", "7.png", "LA"), ("h.png", "P", "7.png", "RGB"),
     ("h.png", "RGBA", "7.png", "RGBA"), ("h.jpg", "RGB", "7.png", "RGB"),
     ("h.jpg", "CMYK", "7.tiff", "CMYK"), ("h.webp", "RGBA", "7.webp", "RGBA"),
     ("h.tiff", "RGB", "7.tiff", "RGB"), ("h.bmp", "RGB", "7.bmp", "RGB"), ("h.avif", "RGB", "7.png", "RGB")],
)  # fmt: skip
def test_picture_formats(cli, small_photo, name, mode, copy_name, copy_mode):
    host = Pillow.fromarray(small_photo.samples).convert(mode)
    if "A" in mode:
        host.putalpha(Pillow.linear_gradient("L").resize(host.size))
    host.save(name, icc_profile=PROFILE)
    path = issue(cli, name)
    host, copy = Pillow.open(name), Pillow.open(path)
    assert (path.name, copy.mode, copy.size) == (copy_name, copy_mode, host.size)
    assert copy.info.get("icc_profile") == host.info.get("icc_profile")
    if "A" in mode:
        assert copy.getchannel("A") == host.getchannel("A")
    difference = np.asarray(copy.convert("RGB"), float) - np.asarray(host.convert("RGB"))
    assert 1 < difference.std() < 3


@pytest.mark.parametrize("extension", ["jpg", "webp", "avif", "heic"])
def test_lossy_copies_trace_and_can_be_hosts(cli, small_photo, extension):
    fpsim.save(small_photo, f"h.{extension}")
    assert (
        fpsim.load(issue(cli, f"h.{extension}", "--format", extension)).shape == small_photo.shape
    )


@pytest.mark.parametrize(
    "options, name",
    [("", "PNG48:h.png"), ("-alpha set -channel A -fx 0.4+i/w/2", "PNG64:h.png"),
     ("-colorspace gray -define png:bit-depth=16", "h.png"), ("-compress lzw", "h.tiff"),
     ("-colorspace cmyk -compress zip", "h.tiff"), ("-orient right-top -compress zip", "h.tiff"),
     ("-orient left-bottom -compress lzw", "h.tiff")],
)  # fmt: skip
def test_16_bit_pictures_keep_their_depth(cli, tool, photo, options, name):
    fpsim.save(photo, "source.png")
    tool(f"convert source.png -resize 200x150! -depth 16 {options} {name}")
    name = name.split(":")[-1]
    path = issue(cli, name)
    assert tool(f"identify -format %z,%[channels] {path}") == tool(
        f"identify -format %z,%[channels] {name}"
    )
    host, copy = (
        np.frombuffer(tool(f"convert {file} -auto-orient -colorspace sRGB -depth 16 rgba:-"), "u2")
        for file in (name, path)
    )
    assert np.array_equal(host[3::4], copy[3::4]) and (copy % 257).any()
    assert 100 < (copy.astype(float) - host).std() < 800


def test_16_bit_copies_keep_their_profile(cli, small_photo):
    tifffile.imwrite("h.tiff", small_photo.samples.astype(np.uint16) * 256, iccprofile=PROFILE)
    assert Pillow.open(issue(cli, "h.tiff", "--format", "png")).info["icc_profile"] == PROFILE


def test_the_way_up_is_kept_and_location_is_not(cli, small_photo):
    exif = Pillow.Exif()
    exif[0x0112] = 6
    exif.get_ifd(0x8825)[2] = (48.0, 51.0, 30.0)
    Pillow.fromarray(small_photo.samples[:150]).save(
        "h.jpg", exif=exif, comment="private", quality=95
    )
    copy = Pillow.open(issue(cli, "h.jpg", "--format", "jpg"))
    upright = ImageOps.exif_transpose(Pillow.open("h.jpg"))
    assert (np.asarray(ImageOps.exif_transpose(copy), float) - np.asarray(upright)).std() < 5
    assert not copy.getexif() and "comment" not in copy.info


def test_16_bit_grey_with_alpha_traces_as_tiff(cli, small_photo):
    grey = small_photo.mono().samples.astype(np.uint16) * 257
    fpsim.save(Image(grey, np.full(grey.shape[:2], 60_000, np.uint16)), "h.png")
    assert fpsim.load(issue(cli, "h.png", "--format", "tiff")).alpha.min() == 60_000


@pytest.mark.parametrize("name, transfer", [("h.avif", 16), ("h.heic", 18)])
def test_hdr_keeps_its_depth_and_transfer_in_a_png_and_says_so_elsewhere(
    cli, small_photo, name, transfer
):
    deep = small_photo.samples.astype(np.uint16) * 257
    if name == "h.avif":
        Path(name).write_bytes(
            imagecodecs.avif_encode(deep >> 6, 95, bitspersample=10, primaries=9, transfer=transfer)
        )
    else:
        heif = pillow_heif.from_bytes("RGB;16", deep.shape[1::-1], deep.tobytes())
        heif.save(name, quality=95, color_primaries=9, transfer_characteristics=transfer)
    copy = fpsim.load(issue(cli, name))
    assert copy.colour["cICP"] == bytes([9, transfer, 0, 1])
    assert np.abs(copy.samples / 65535 - deep / 65535).mean() < 0.02
    cli("embed c --user 1 --out . --format jpg")
    assert "16 bits" in cli.err and "HDR" in cli.err


@pytest.mark.parametrize(
    "facts, extension, lost",
    [({"colour": {"icc": PROFILE}}, "bmp", "colour profile"), ({"dpi": (300, 300)}, "webp", "resolution"),
     ({"colour": {"gAMA": (100_000).to_bytes(4)}}, "jpg", "gamma"), ({"colour": {"gAMA": (45_455).to_bytes(4)}}, "jpg", None),
     ({"colour": {"icc": PROFILE}, "dpi": (300, 300)}, "tiff", None), ({"colour": {"gAMA": (100_000).to_bytes(4)}}, "png", None)],
)  # fmt: skip
def test_what_a_format_drops_is_said(cli, small_photo, facts, extension, lost):
    fpsim.save(Image(small_photo.samples, **facts), "h.png")
    cli("init c --host h.png --users 5 --colluders 2")
    cli(f"embed c --all --out o --format {extension}")
    assert (lost in cli.err and len(cli.err.splitlines()) == 1) if lost else not cli.err


def test_very_long_pictures_get_a_verdict(cli, photo):
    fpsim.save(Image(np.tile(photo.samples[200:232], (1, 67, 1))[:, :34_000]), "h.png")
    issue(cli, "h.png", "--format", "jpg")
    for shape in ((1, 100_000), (70_000, 20)):
        fpsim.save(Image(np.random.default_rng(0).integers(0, 255, shape, np.uint8)), "odd.png")
        assert cli.json("trace c odd.png")["verdict"] == "no-fingerprint"

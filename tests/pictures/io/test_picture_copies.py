"""A picture's copy opens like its host and traces, and nothing of it is lost in silence."""

from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers.campaigns import PROFILE, issue
from PIL import ExifTags, ImageOps
from PIL import Image as Pillow

import fpsim
from fpsim.pictures import Image
from fpsim.pictures.io.gain_maps import warn_of_gain_map

TO_16_BITS = 257  # maps 255 to 65,535
# The data of PNG's gAMA chunk.
LINEAR_GAMMA = (100_000).to_bytes(4)
SRGB_GAMMA = (45_455).to_bytes(4)
# ITU-T H.273's codes.
BT_2020_PRIMARIES = 9
PQ_TRANSFER = 16
HLG_TRANSFER = 18


@pytest.mark.parametrize(
    "name, mode, copy_name, copy_mode",
    [
        ("h.png", "L", "7.png", "L"),
        ("h.png", "LA", "7.png", "LA"),
        ("h.png", "P", "7.png", "RGB"),
        ("h.png", "RGBA", "7.png", "RGBA"),
        ("h.jpg", "RGB", "7.png", "RGB"),
        ("h.jpg", "CMYK", "7.tiff", "CMYK"),
        ("h.webp", "RGBA", "7.webp", "RGBA"),
        ("h.tiff", "RGB", "7.tiff", "RGB"),
        ("h.bmp", "RGB", "7.bmp", "RGB"),
        ("h.avif", "RGB", "7.png", "RGB"),
    ],
)
def test_picture_formats(cli, small_photo, name, mode, copy_name, copy_mode):
    original = Pillow.fromarray(small_photo.samples).convert(mode)
    if "A" in mode:
        original.putalpha(Pillow.linear_gradient("L").resize(original.size))
    original.save(name, icc_profile=PROFILE)
    path = issue(cli, name)

    host = Pillow.open(name)
    copy = Pillow.open(path)
    assert path.name == copy_name
    assert copy.mode == copy_mode
    assert copy.size == host.size
    assert copy.info.get("icc_profile") == host.info.get("icc_profile")
    if "A" in mode:
        assert copy.getchannel("A") == host.getchannel("A")
    difference = np.asarray(copy.convert("RGB"), float) - np.asarray(host.convert("RGB"))
    assert 1 < difference.std() < 3


@pytest.mark.parametrize("extension", ["jpg", "webp", "avif", "heic"])
def test_lossy_copies_trace_and_can_be_hosts(cli, small_photo, extension):
    fpsim.save(small_photo, f"h.{extension}")
    path = issue(cli, f"h.{extension}", "--format", extension)
    assert fpsim.load(path).shape == small_photo.shape


def upright_rgba(tool, name):
    """ImageMagick's view of a file, as pixels x 4 channels of 16 bits."""
    data = tool(f"convert {name} -auto-orient -colorspace sRGB -depth 16 rgba:-")
    return np.frombuffer(data, "u2").reshape(-1, 4)


@pytest.mark.parametrize(
    "options, output",
    [
        ("", "PNG48:h.png"),
        ("-alpha set -channel A -fx 0.4+i/w/2", "PNG64:h.png"),
        ("-colorspace gray -define png:bit-depth=16", "h.png"),
        ("-compress lzw", "h.tiff"),
        ("-colorspace cmyk -compress zip", "h.tiff"),
        ("-orient right-top -compress zip", "h.tiff"),
        ("-orient left-bottom -compress lzw", "h.tiff"),
    ],
)
def test_16_bit_pictures_keep_their_depth(cli, tool, small_photo, options, output):
    fpsim.save(small_photo, "source.png")
    tool(f"convert source.png -resize 200x150! -depth 16 {options} {output}")
    name = output.split(":")[-1]
    path = issue(cli, name)

    depth_and_channels = "identify -format %z,%[channels]"
    assert tool(f"{depth_and_channels} {path}") == tool(f"{depth_and_channels} {name}")
    host = upright_rgba(tool, name)
    copy = upright_rgba(tool, path)
    assert np.array_equal(host[:, 3], copy[:, 3])
    assert (copy % TO_16_BITS).any()  # some values lie between those of 8 bits
    assert 100 < (copy.astype(float) - host).std() < 800


def test_16_bit_copies_keep_their_profile(cli, small_photo):
    tifffile.imwrite("h.tiff", small_photo.samples.astype(np.uint16) * 256, iccprofile=PROFILE)
    path = issue(cli, "h.tiff", "--format", "png")
    assert Pillow.open(path).info["icc_profile"] == PROFILE


def test_the_way_up_is_kept_and_location_is_not(cli, small_photo):
    exif = Pillow.Exif()
    exif[ExifTags.Base.Orientation] = 6  # a quarter turn
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitude] = (48.0, 51.0, 30.0)
    landscape = Pillow.fromarray(small_photo.samples[:150])
    landscape.save("h.jpg", exif=exif, comment="private", quality=95)
    copy = Pillow.open(issue(cli, "h.jpg", "--format", "jpg"))

    upright_host = np.asarray(ImageOps.exif_transpose(Pillow.open("h.jpg")))
    upright_copy = np.asarray(ImageOps.exif_transpose(copy), float)
    assert (upright_copy - upright_host).std() < 5
    assert not copy.getexif()
    assert "comment" not in copy.info


def test_16_bit_grey_with_alpha_traces_as_tiff(cli, small_photo):
    grey = small_photo.mono().samples.astype(np.uint16) * TO_16_BITS
    alpha = np.full(grey.shape[:2], 60_000, np.uint16)
    fpsim.save(Image(grey, alpha), "h.png")
    path = issue(cli, "h.png", "--format", "tiff")
    assert fpsim.load(path).alpha.min() == 60_000


def save_hdr_avif(name, samples, transfer):
    ten_bits = samples >> 6
    data = imagecodecs.avif_encode(
        ten_bits, 95, bitspersample=10, primaries=BT_2020_PRIMARIES, transfer=transfer, speed=10
    )
    Path(name).write_bytes(data)


def save_hdr_heic(name, samples, transfer):
    rows, columns, _ = samples.shape
    heif = pillow_heif.from_bytes("RGB;16", (columns, rows), samples.tobytes())
    heif.save(
        name,
        quality=95,
        color_primaries=BT_2020_PRIMARIES,
        transfer_characteristics=transfer,
        enc_params={"preset": "ultrafast"},
    )


@pytest.mark.parametrize(
    "name, save, transfer",
    [("h.avif", save_hdr_avif, PQ_TRANSFER), ("h.heic", save_hdr_heic, HLG_TRANSFER)],
)
def test_hdr_keeps_its_depth_and_transfer_in_a_png_and_says_so_elsewhere(
    cli, small_photo, name, save, transfer
):
    samples = small_photo.samples.astype(np.uint16) * TO_16_BITS
    save(name, samples, transfer)
    copy = fpsim.load(issue(cli, name))
    assert copy.colour["cICP"] == bytes([BT_2020_PRIMARIES, transfer, 0, 1])
    assert np.abs(copy.samples / 65535 - samples / 65535).mean() < 0.02

    cli("embed c --user 1 --out . --format jpg")
    assert "16 bits" in cli.err
    assert "HDR" in cli.err


@pytest.mark.parametrize(
    "attributes, extension, lost",
    [
        ({"colour": {"icc": PROFILE}}, "bmp", "colour profile"),
        ({"dpi": (300, 300)}, "webp", "resolution"),
        ({"colour": {"gAMA": LINEAR_GAMMA}}, "jpg", "gamma"),
        ({"colour": {"gAMA": SRGB_GAMMA}}, "jpg", None),
        ({"colour": {"icc": PROFILE}, "dpi": (300, 300)}, "tiff", None),
        ({"colour": {"gAMA": LINEAR_GAMMA}}, "png", None),
    ],
)
def test_what_a_format_drops_is_said_once(cli, small_photo, attributes, extension, lost):
    fpsim.save(Image(small_photo.samples, **attributes), "h.png")
    cli("init c --host h.png --users 5 --colluders 2 --psnr 42")
    cli(f"embed c --all --out o --format {extension}")
    if lost:
        assert lost in cli.err
        assert len(cli.err.splitlines()) == 1
    else:
        assert not cli.err


def test_very_long_pictures_get_a_verdict(cli, photo):
    strip = np.tile(photo.samples[200:232], (1, 67, 1))
    fpsim.save(Image(strip[:, :34_000]), "h.png")
    issue(cli, "h.png", "--format", "jpg")
    for shape in ((1, 100_000), (70_000, 20)):
        noise = np.random.default_rng(0).integers(0, 255, shape, np.uint8)
        fpsim.save(Image(noise), "odd.png")
        assert cli.json("trace c odd.png")["verdict"] == "no-fingerprint"


@pytest.mark.parametrize(
    "name, namespace, is_gain_map",
    [
        ("h.jpg", "http://ns.adobe.com/hdr-gain-map/1.0/", True),
        ("h.avif", "http://ns.adobe.com/hdr-gain-map/1.0/", True),
        ("h.jpg", "http://ns.adobe.com/photoshop/1.0/", False),
    ],
)
def test_init_says_that_a_gain_map_is_lost(cli, small_photo, name, namespace, is_gain_map):
    xmp = f"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
        <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
        <rdf:Description xmlns:own="{namespace}" own:Version="1.0"/></rdf:RDF></x:xmpmeta>"""
    Pillow.fromarray(small_photo.samples.squeeze()).save(name, xmp=xmp.encode())
    cli(f"init c --host {name} --users 5 --colluders 2 --psnr 42 --metadata none")
    assert cli.err.count("gain map") == int(is_gain_map)


@pytest.mark.parametrize(
    ("start", "count"),
    [(b"\0\0\0\x1cftypavif\0\0\0\0avifmif1tmap", 1), (b"\xff\xd8\xff\xfe\0\x0aA bitmap", 0)],
)
def test_only_a_brand_called_tmap_declares_a_gain_map(start, count, recwarn):
    warn_of_gain_map(BytesIO(start))
    assert len(recwarn) == count

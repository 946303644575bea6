"""A picture is read as ImageMagick reads it, and as fpsim wrote it."""

import itertools

import numpy as np
import pytest
import tifffile
from PIL import Image as Pillow
from PIL import PngImagePlugin

import fpsim
from fpsim.pictures import Image

ALPHA = "-alpha set -channel A -fx 0.3+i/w/2 +channel"


@pytest.fixture
def source(cli, photo):
    fpsim.save(fpsim.process(photo, "crop:0.01", rng=np.random.default_rng(3)), "s.png")


def check(tool, name, tolerance=0.004, page=""):
    image = fpsim.load(name)
    raw = "cmyka" if image.channels == 4 else "rgba"
    seen = np.frombuffer(
        tool(f"convert {name}{page} -auto-orient -depth 16 -endian LSB {raw}:-"), "<u2"
    )
    seen = seen.reshape(*image.shape[:2], len(raw)) / 65535
    opacity = 1 if image.alpha is None else image.alpha / image.peak
    assert np.abs(seen[:, :, -1] - opacity).max() < tolerance, name
    assert np.abs(seen[:, :, :-1] - image.samples / image.peak).max() < tolerance, name
    return image


@pytest.mark.parametrize("depth", [8, 12, 16])
@pytest.mark.parametrize("colour", ["gray", "srgb", "cmyk"])
def test_the_matrix_of_tiff_layouts(tool, source, colour, depth):
    alphas = ["", ALPHA, f"{ALPHA} -define tiff:alpha=associated"]
    layouts = ["-compress lzw", "-interlace plane -compress zip", "-compress zstd -define tiff:tile-geometry=16x16",
               "-compress none -define tiff:endian=msb -orient left-bottom"]  # fmt: skip
    for alpha, layout in itertools.product(alphas, layouts):
        if colour == "cmyk" and "associated" in alpha:
            continue  # ImageMagick does not read back what it means by that
        tool(f"convert s.png -colorspace {colour} {alpha} -depth {depth} {layout} h.tif")
        if (colour, depth) == ("gray", 12) and alpha:  # it reads that alpha back inverted
            image = fpsim.load("h.tif")
            assert np.unique(image.alpha) / 65535 == pytest.approx(
                0.3 + np.arange(51) / 102, abs=1e-3
            )
            continue
        image = check(tool, "h.tif", 0.02 if "associated" in alpha else 0.004)
        assert (image.peak > 255) == (depth > 8), (alpha, layout)


@pytest.mark.parametrize(
    "options, name",
    [("-colorspace gray -depth 16 -define quantum:polarity=min-is-white -compress lzw", "h.tif"),
     ("-colorspace gray -depth 4", "h.tif"), ("-monochrome -compress group4", "h.tif"), ("-colors 60", "h.tif"),
     ("-compress jpeg", "h.tif"), ("-depth 32", "h.tif"), ("-depth 16", "TIFF64:h.tif"),
     ("-depth 16 -resize 99%", "h.ppm"), ("-depth 10 -colorspace gray", "h.pgm"), ("-depth 16 -compress none", "h.ppm"),
     (f"-colorspace gray {ALPHA} -depth 16 -define png:bit-depth=16", "h.png"),
     *((f"-colorspace gray -posterize 4 -transparent black -define png:color-type=0 -define png:bit-depth={bits}", "h.png") for bits in (2, 4, 8, 16)),
     ("-posterize 3 -bordercolor black -border 2 -transparent black -define png:color-type=2 -define png:bit-depth=16", "h.png"),
     ("-posterize 3 -bordercolor black -border 2 -transparent black", "PNG8:h.png"), (f"-interlace plane {ALPHA}", "PNG64:h.png")],
)  # fmt: skip
def test_other_layouts(tool, source, options, name):
    tool(f"convert s.png {options} {name}")
    image = check(tool, name.split(":")[-1])
    assert (image.alpha is not None) == ("transparent" in options or "alpha" in options)


def test_a_spare_channel_is_no_transparency(cli, tool, source):
    tool(f"convert s.png {ALPHA} -depth 16 -define tiff:alpha=unspecified h.tif")
    assert not cli.json("inspect h.tif")["alpha"] and "spare channel" in cli.err
    assert np.array_equal(fpsim.load("h.tif").eight_bit().samples, fpsim.load("s.png").samples)


def test_pyramids_and_thumbnails_are_one_picture_and_pages_are_not(cli, tool, photo):
    fpsim.save(photo, "s.png")
    tool("convert s.png -define tiff:tile-geometry=64x64 PTIF:pyramid.tif")
    with tifffile.TiffWriter("thumbnail.tif") as tiff:
        tiff.write(photo.samples[::8, ::8], subfiletype=1)
        tiff.write(photo.samples)
    for name in ("pyramid.tif", "thumbnail.tif"):
        assert np.array_equal(fpsim.load(name).samples, photo.samples)
    tool("convert s.png s.png pages.tif")
    cli.refuses("inspect pages.tif", saying="several pages")


def test_a_png_with_much_xmp(cli, small_photo):
    info = PngImagePlugin.PngInfo()
    info.add_itxt("XML:com.adobe.xmp", "<x/>" * 500_000, zip=True)
    Pillow.fromarray(small_photo.samples).save("h.png", pnginfo=info)
    assert cli.json("inspect h.png")["width"] == small_photo.shape[1]


def test_reading_a_picture_hides_no_warning_of_ours(monkeypatch, tmp_path, small_photo):
    """Filters are shared between threads, so one that hid everything would outlive its block."""
    fpsim.save(small_photo, tmp_path / "h.png")
    pillow_open = Pillow.open

    def meanwhile(*arguments, **options):
        fpsim.errors.warn("from another thread")
        return pillow_open(*arguments, **options)

    monkeypatch.setattr(Pillow, "open", meanwhile)
    with pytest.warns(fpsim.InputWarning, match="from another thread"):
        fpsim.load(tmp_path / "h.png")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("shape", [(1, 1), (3, 4), (4, 3), (20, 33)])
def test_every_layout_that_is_written_is_read(tmp_path, dtype, channels, shape):
    values = np.random.default_rng(0).integers(1, np.iinfo(dtype).max, (*shape, 5), dtype)
    for alpha in (None, values[:, :, 4]):
        image = Image(values[:, :, :channels], alpha)
        for extension in ["tiff"] if channels == 4 else ["tiff", "png"]:
            fpsim.save(image, path := tmp_path / f"a.{extension}")
            assert np.array_equal(fpsim.load(path).planes(), image.planes())

"""A picture is read as ImageMagick reads it, and as fpsim wrote it."""

import itertools

import numpy as np
import pytest
import tifffile
from PIL import Image as Pillow
from PIL import PngImagePlugin

import fpsim
from fpsim.pictures import Image

# Options of ImageMagick's `convert`.
ALPHA_RAMP = "-alpha set -channel A -fx 0.3+i/w/2 +channel"
PREMULTIPLIED_ALPHA_RAMP = f"{ALPHA_RAMP} -define tiff:alpha=associated"
TRANSPARENT_GREY = "-colorspace gray -posterize 4 -transparent black -define png:color-type=0"
TRANSPARENT_BORDER = "-posterize 3 -bordercolor black -border 2 -transparent black"
TIFF_LAYOUTS = [
    "-compress lzw",
    "-interlace plane -compress zip",
    "-compress zstd -define tiff:tile-geometry=16x16",
    "-compress none -define tiff:endian=msb -orient left-bottom",
]
SOURCE_SIDE = 51  # pixels


@pytest.fixture
def source(cli, photo):
    """Saves a small square of the photograph as s.png."""
    fpsim.save(fpsim.process(photo, "crop:0.01", rng=np.random.default_rng(3)), "s.png")


def load_and_compare(tool, name, tolerance=0.004):
    """Loads a picture, and asserts that ImageMagick sees the same colours and opacity."""
    image = fpsim.load(name)
    channels = "cmyka" if image.channels == 4 else "rgba"
    data = tool(f"convert {name} -auto-orient -depth 16 -endian LSB {channels}:-")
    expected = np.frombuffer(data, "<u2").reshape(*image.shape[:2], len(channels)) / 65535
    opacity = 1 if image.alpha is None else image.alpha / image.peak
    assert np.abs(expected[:, :, -1] - opacity).max() < tolerance, name
    assert np.abs(expected[:, :, :-1] - image.samples / image.peak).max() < tolerance, name
    return image


@pytest.mark.parametrize("depth", [8, 12, 16])
@pytest.mark.parametrize("colour", ["gray", "srgb", "cmyk"])
def test_the_matrix_of_tiff_layouts(tool, source, colour, depth):
    alphas = ["", ALPHA_RAMP, PREMULTIPLIED_ALPHA_RAMP]
    for alpha, layout in itertools.product(alphas, TIFF_LAYOUTS):
        premultiplied = alpha == PREMULTIPLIED_ALPHA_RAMP
        if colour == "cmyk" and premultiplied:
            continue  # ImageMagick does not read back what it means by that
        tool(f"convert s.png -colorspace {colour} {alpha} -depth {depth} {layout} h.tif")
        if colour == "gray" and depth == 12 and alpha:  # it reads that alpha back inverted
            opacities = np.unique(fpsim.load("h.tif").alpha) / 65535
            ramp = 0.3 + np.arange(SOURCE_SIDE) / SOURCE_SIDE / 2
            assert opacities == pytest.approx(ramp, abs=1e-3)
            continue
        image = load_and_compare(tool, "h.tif", tolerance=0.02 if premultiplied else 0.004)
        assert (image.peak > 255) == (depth > 8), (alpha, layout)


@pytest.mark.parametrize(
    "options, output",
    [
        ("-colorspace gray -depth 16 -define quantum:polarity=min-is-white -compress lzw", "h.tif"),
        ("-colorspace gray -depth 4", "h.tif"),
        ("-monochrome -compress group4", "h.tif"),
        ("-colors 60", "h.tif"),
        ("-compress jpeg", "h.tif"),
        ("-depth 32", "h.tif"),
        ("-depth 16", "TIFF64:h.tif"),
        ("-depth 16 -resize 99%", "h.ppm"),
        ("-depth 10 -colorspace gray", "h.pgm"),
        ("-depth 16 -compress none", "h.ppm"),
        (f"-colorspace gray {ALPHA_RAMP} -depth 16 -define png:bit-depth=16", "h.png"),
        (f"{TRANSPARENT_GREY} -define png:bit-depth=2", "h.png"),
        (f"{TRANSPARENT_GREY} -define png:bit-depth=4", "h.png"),
        (f"{TRANSPARENT_GREY} -define png:bit-depth=8", "h.png"),
        (f"{TRANSPARENT_GREY} -define png:bit-depth=16", "h.png"),
        (f"{TRANSPARENT_BORDER} -define png:color-type=2 -define png:bit-depth=16", "h.png"),
        (TRANSPARENT_BORDER, "PNG8:h.png"),
        (f"-interlace plane {ALPHA_RAMP}", "PNG64:h.png"),
    ],
)
def test_other_layouts(tool, source, options, output):
    tool(f"convert s.png {options} {output}")
    image = load_and_compare(tool, output.split(":")[-1])
    has_transparency = "transparent" in options or "alpha" in options
    assert (image.alpha is not None) == has_transparency


def test_a_spare_channel_is_no_transparency(cli, tool, source):
    tool(f"convert s.png {ALPHA_RAMP} -depth 16 -define tiff:alpha=unspecified h.tif")
    assert not cli.json("inspect h.tif")["alpha"]
    assert "spare channel" in cli.err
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

    def warn_and_open(*arguments, **options):
        fpsim.errors.warn("from another thread")
        return pillow_open(*arguments, **options)

    monkeypatch.setattr(Pillow, "open", warn_and_open)
    with pytest.warns(fpsim.InputWarning, match="from another thread"):
        fpsim.load(tmp_path / "h.png")


def test_the_log_says_what_was_read(caplog, tmp_path, small_photo):
    fpsim.save(small_photo.cut_to((20, 30)), tmp_path / "h.jpg")
    with caplog.at_level("DEBUG", "fpsim"):
        fpsim.load(tmp_path / "h.jpg")
    assert "h.jpg: JPEG, 30 x 20 pixels, 3 channels of 8 bits, no alpha" in caplog.text


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("shape", [(1, 1), (3, 4), (4, 3), (20, 33)])
def test_every_layout_that_is_written_is_read(tmp_path, dtype, channels, shape):
    values = np.random.default_rng(0).integers(1, np.iinfo(dtype).max, (*shape, 5), dtype)
    extensions = ["tiff"] if channels == 4 else ["tiff", "png"]
    for alpha in (None, values[:, :, 4]):
        image = Image(values[:, :, :channels], alpha)
        for extension in extensions:
            path = tmp_path / f"a.{extension}"
            fpsim.save(image, path)
            assert np.array_equal(fpsim.load(path).planes(), image.planes())

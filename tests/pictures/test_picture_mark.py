"""The mark in a picture: its transform, its rounding and its perceptual mask."""

import numpy as np
import pytest
from PIL import Image as Pillow
from PIL import ImageDraw
from scipy import fft

import fpsim
from fpsim import Key
from fpsim.calibration.target_quality import design_embedding
from fpsim.formats.v1.kernels import add_rounded
from fpsim.pictures import Image

KEY = Key.from_seed(3)
CODE = fpsim.build_code("keyed", 100, 3, KEY, room=4096)


def page():
    picture = Pillow.new("L", (600, 800), 255)
    for line in range(6):
        text = f"Clause {line}: keep this to yourself."
        ImageDraw.Draw(picture).text((40, 40 + 30 * line), text, font_size=20)
    return picture


def screenshot():
    picture = Pillow.new("RGB", (800, 500), (240, 240, 240))
    ImageDraw.Draw(picture).rectangle((0, 0, 800, 40), (30, 60, 200))
    picture.paste(page().crop((0, 0, 600, 300)), (100, 100))
    return picture


def night_sky():
    is_star = np.random.default_rng(0).random((400, 400)) > 0.999
    return Pillow.fromarray(is_star.astype(np.uint8) * 255)


def test_the_pruned_transform_is_the_full_cosine_transform():
    host = Image(np.random.default_rng(0).integers(20_000, 40_000, (120, 200), np.uint16))
    carrier = design_embedding(host).carrier
    values = np.random.default_rng(0).normal(size=(120, 200)).astype(np.float32)
    rows, columns = carrier.band.shape
    full = fft.dctn(values.astype(float), norm="ortho")[:rows, :columns][carrier.band]
    assert carrier.analyse(values) == pytest.approx(full, abs=1e-4)


@pytest.mark.parametrize(
    "channels, dtype", [(1, np.uint8), (3, np.uint8), (3, np.uint16), (4, np.uint8)]
)
def test_the_rounding_kernel_agrees_with_numpy(channels, dtype):
    rng = np.random.default_rng(0)
    peak = np.iinfo(dtype).max
    samples = rng.integers(0, peak + 1, (9, 40, channels), dtype)
    signal = rng.normal(0, peak / 4, (5, 33)).astype(np.float32)
    expected = samples.astype(float)
    expected[2:7, 3:36, :3] += np.rint(signal)[:, :, None]
    add_rounded(samples, 2, 3, signal, peak)
    assert np.array_equal(samples, np.clip(expected, 0, peak))


def test_a_sky_takes_far_less_than_texture_and_a_shadow_a_little_more():
    levels = np.repeat([[160.0, 30.0, 160.0]], 128, axis=1).repeat(128, axis=0)
    levels[:, 256:] += np.random.default_rng(0).normal(0, 20, (128, 128))
    host = Image((levels.clip(0, 255) * 257).astype(np.uint16))
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True, psnr=50)
    mark = fpsim.embed(host, basis, CODE[1]).samples.astype(float) - host.samples
    sky, shadow, texture = (third[:, 16:-16].std() for third in np.hsplit(mark, 3))
    assert 1.1 * sky < shadow < 1.4 * sky
    assert texture > 5 * sky


@pytest.mark.parametrize("colluders", [1, 2, 3, 10])
def test_a_mark_far_below_one_level_stays_linear_through_a_rounded_blend(photo, colluders):
    basis = fpsim.keyed_basis(photo, CODE, KEY, psnr=57, perceptual=True)
    blend = fpsim.average([fpsim.embed(photo, basis, CODE[user]) for user in range(colluders)])
    observation = fpsim.extract(blend, photo, basis)
    assert observation.gain == pytest.approx(1, abs=0.12)
    assert fpsim.trace(CODE, observation).users == list(range(colluders))


@pytest.mark.parametrize(
    "make", [page, screenshot, pytest.param(night_sky, marks=pytest.mark.slow)]
)
def test_the_default_mark_survives_in_nearly_flat_pictures(cli, make):
    make().save("h.png")
    cli("init c --host h.png --users 1000 --colluders 3 --seed 1")
    cli("embed c --user 1 --user 2 --user 3 --out .")
    cli("attack 1.png 2.png 3.png --then jpeg:85 --out leak.jpg")
    assert cli.accused("c", "leak.jpg") == [1, 2, 3]

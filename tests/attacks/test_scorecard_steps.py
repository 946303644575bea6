"""The steps that OmniSealBench's lists need, against other implementations."""

import colorsys

import numpy as np
import pytest
from PIL import Image as Pillow
from PIL import ImageEnhance
from scipy import ndimage, signal

import fpsim
from fpsim.recordings import Audio

RATE = 44_100


def test_saturation_is_pillows(small_photo):
    for factor in (0.1, 2):
        expected = ImageEnhance.Color(Pillow.fromarray(small_photo.samples)).enhance(factor)
        ours = fpsim.process(small_photo, f"saturation:{factor}").samples
        assert np.abs(ours.astype(int) - np.asarray(expected)).max() <= 2


def test_hue_is_that_of_colorsys(small_photo):
    before = small_photo.samples[::20, ::20].reshape(-1, 3) / 255
    after = fpsim.process(small_photo, "hue:-0.4").samples[::20, ::20].reshape(-1, 3) / 255
    for old, new in zip(before, after, strict=True):
        hue, saturation, value = colorsys.rgb_to_hsv(*old)
        assert new == pytest.approx(
            colorsys.hsv_to_rgb((hue - 0.4) % 1, saturation, value), abs=0.004
        )


@pytest.mark.parametrize("width", [3, 4, 9])
def test_the_median_filter_is_scipys(small_photo, width):
    for picture in (small_photo, small_photo.mono()):
        expected = ndimage.median_filter(picture.samples, (width, width, 1))
        assert np.array_equal(fpsim.process(picture, f"denoise:{width}").samples, expected)


def test_a_centre_crop_and_text(photo):
    assert np.array_equal(
        fpsim.process(photo, "centre-crop:0.25").samples, photo.samples[128:384, 128:384]
    )
    written = fpsim.process(photo, "text").samples
    is_changed = (written != photo.samples).any(axis=2)
    assert not is_changed[:256].any()
    assert 0.01 < (written[is_changed] == [255, 0, 0]).all(axis=1).sum() / 512**2 < 0.05


@pytest.mark.parametrize("step", ["saturation", "hue", "text", "centre-crop", "denoise:5"])
def test_grey_deep_and_cmyk_pictures_take_these_steps(small_photo, step):
    deep = type(small_photo)(small_photo.samples.astype(np.uint16) * 257)
    eight_bit = fpsim.process(small_photo, step).samples
    assert np.abs(fpsim.process(deep, step).samples / 257 - eight_bit).max() <= 1
    assert fpsim.process(small_photo.mono(), step).channels == 1
    cmyk = type(small_photo)(np.asarray(Pillow.fromarray(small_photo.samples).convert("CMYK")))
    assert (
        np.abs(fpsim.process(cmyk, step).without_ink().samples.astype(int) - eight_bit).mean() < 1
    )


def test_filters_have_their_impulse_responses():
    impulse = Audio.from_array(np.eye(1, RATE)[0], RATE, "FLOAT")
    smoothed = fpsim.process(impulse, "smooth:4").samples[:6, 0]
    assert smoothed == pytest.approx([0.25] * 4 + [0, 0], abs=1e-6)
    echoed = fpsim.process(impulse, "echo:0.5").samples[:, 0]
    assert np.flatnonzero(np.abs(echoed) > 1e-4).tolist() == [0, RATE // 2]
    assert echoed[RATE // 2] == pytest.approx(echoed[0] / 2, abs=1e-5)
    gains = np.abs(np.fft.rfft(fpsim.process(impulse, "highpass:1000").samples[:, 0]))
    assert gains[[500, 1000, 4000]] == pytest.approx([2**-8, 0.5**0.5, 1], abs=0.002)


@pytest.mark.parametrize("step, slope", [("white-noise", 0), ("pink-noise", -1)])
def test_noise_has_its_level_and_its_spectrum(step, slope):
    silence = Audio.from_array(np.zeros(8 * RATE), RATE, "FLOAT")
    noise = fpsim.process(silence, f"{step}:0.1", rng=np.random.default_rng(0)).samples[:, 0]
    assert noise.std() == pytest.approx(0.1, rel=0.05)
    hertz, power = signal.welch(noise, RATE, nperseg=2048)
    assert np.polyfit(np.log(hertz[5:-1]), np.log(power[5:-1]), 1)[0] == pytest.approx(
        slope, abs=0.03
    )


@pytest.mark.parametrize("step, codec", [("h265", "hevc"), ("vp9", "vp9")])
def test_video_codecs(capfd, step, codec):
    clip = fpsim.process(fpsim.load("sample:screener"), "trim:-4.5,resize:0.5")
    fine, coarse = (fpsim.process(clip, f"{step}:{crf}") for crf in (10, 45))
    assert codec in str(fine.facts()).lower()
    assert fpsim.quality(clip, fine)["psnr"] > fpsim.quality(clip, coarse)["psnr"] + 5
    assert not capfd.readouterr().err

"""Forgeries of a given quality, and the steps of colluders who know how fpsim works."""

import numpy as np
import pytest
from scipy import ndimage, signal

import fpsim
from fpsim import Key
from fpsim.pictures.image import Image

KEY = Key.from_seed(1)
CODE = fpsim.build_code("keyed", 100, 3, KEY, room=2048)
TO_QUALITY = ["noise-to", "shaped-noise-to", "remodulate-to"]


class Collusion:
    """Three copies of a host under the mask that `init` uses, and their average."""

    def __init__(self, host):
        self.host = host
        self.basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True)
        self.copies = [fpsim.embed(host, self.basis, CODE[user]) for user in range(3)]
        self.average = fpsim.average(self.copies)

    def then(self, chain, distortion=None):
        return fpsim.process(
            self.average,
            chain,
            distortion=distortion,
            rng=KEY.rng(chain),
            host=self.host,
            copies=self.copies,
        )

    def change_by(self, chain, distortion=None):
        return self.then(chain, distortion).samples.astype(float) - self.average.samples

    def observe(self, chain):
        return fpsim.extract(self.then(chain), self.host, self.basis)

    @property
    def mark(self):
        return self.copies[2].samples.astype(float) - self.host.samples


@pytest.fixture(scope="module")
def picture(small_photo):
    return Collusion(small_photo)


@pytest.fixture(scope="module")
def sound(music):
    return Collusion(music.mono())


@pytest.mark.parametrize("step", TO_QUALITY)
def test_the_forgery_has_the_quality_that_was_asked_for(picture, sound, step):
    from skimage.metrics import peak_signal_noise_ratio

    for decibels in (44, 25):
        forgery = picture.then(f"{step}:{decibels}")
        psnr = peak_signal_noise_ratio(picture.host.samples, forgery.samples)
        assert psnr == pytest.approx(decibels, abs=0.05)
    error = sound.then(f"{step}:24").samples - sound.host.samples
    snr = 10 * np.log10(np.mean(sound.host.samples**2) / np.mean(error**2))
    assert snr == pytest.approx(24, abs=0.05)


@pytest.mark.parametrize("step", TO_QUALITY)
def test_video_takes_these_steps(step):
    clip = Collusion(fpsim.process(fpsim.load("sample:screener"), "mute,trim:-4.5"))
    assert fpsim.quality(clip.host, clip.then(f"{step}:35"))["psnr"] == pytest.approx(35, abs=0.05)


def test_a_forgery_that_is_already_worse_stays_as_it_is(picture):
    assert not picture.change_by("noise-to:70").any()


def test_shaped_noise_follows_the_mark_in_place_and_stays_in_the_luma(picture):
    def envelope(change):
        return np.sqrt(ndimage.uniform_filter((change**2).mean(axis=2), 16)).ravel()

    shaped = picture.change_by("shaped-noise:0")
    white = picture.change_by("noise-to:40")
    assert np.corrcoef(envelope(shaped), envelope(picture.mark))[0, 1] > 0.8
    assert np.corrcoef(envelope(white), envelope(picture.mark))[0, 1] < 0.6
    assert shaped.std() == pytest.approx(picture.mark.std(), rel=0.15)
    assert np.corrcoef(shaped[..., 0].ravel(), shaped[..., 2].ravel())[0, 1] > 0.9
    difference = picture.copies[0].samples.astype(float) - picture.copies[1].samples
    assert abs(np.corrcoef(shaped.ravel(), difference.ravel())[0, 1]) < 0.05


def test_shaped_noise_follows_the_mark_in_frequency(sound):
    def spectrum_db(change):
        return 10 * np.log10(signal.welch(change[:, 0], nperseg=256)[1][2:60])

    gap = spectrum_db(sound.change_by("shaped-noise:0")) - spectrum_db(sound.mark)
    assert np.ptp(spectrum_db(sound.mark)) > 15
    assert np.abs(gap).max() < 0.2 * np.ptp(spectrum_db(sound.mark))


@pytest.mark.parametrize("step", ["noise", "shaped-noise"])
def test_noise_has_the_ratio_that_was_asked_for(sound, step):
    distortion = np.mean(sound.mark**2)
    ratio = distortion / np.mean(sound.change_by(f"{step}:-6", distortion) ** 2)
    assert 10 * np.log10(ratio) == pytest.approx(-6, abs=0.05)


def test_noise_keeps_its_ratio_after_a_step_that_changes_the_depth(small_photo):
    deep = Image(small_photo.samples.astype(np.uint16) * 257)
    compressed = fpsim.process(deep, "jpeg")
    noisy = fpsim.process(deep, "jpeg,noise:0", distortion=(3 * 257) ** 2, rng=KEY.rng("noise"))
    assert np.std(noisy.samples.astype(float) - compressed.samples) == pytest.approx(3, rel=0.05)


def test_shaped_noise_harms_more_than_white_noise_of_equal_distortion(picture):
    assert picture.observe("shaped-noise-to:34").noise > 1.5 * picture.observe("noise-to:34").noise


def test_remodulation_subtracts_an_estimate_of_the_mark_so_many_times(picture):
    mark = picture.average.samples.astype(float) - picture.host.samples
    noisy = picture.average.samples + KEY.rng("flat areas").random(mark.shape) / 1000
    removed_by_scipy = noisy - signal.wiener(noisy, (5, 5, 1), noise=mark.var())
    scipys_correlation = np.corrcoef(removed_by_scipy.ravel(), mark.ravel())[0, 1]
    twice = picture.change_by("remodulate:20")
    assert np.corrcoef(-twice.ravel(), mark.ravel())[0, 1] > 0.8 * scipys_correlation > 0.05
    assert picture.change_by("remodulate:40").std() == pytest.approx(2 * twice.std(), rel=0.1)
    assert not picture.change_by("remodulate:0").any()


def test_the_steps_on_the_command_line(cli, picture):
    for number, copy in enumerate(picture.copies):
        fpsim.save(copy, f"{number}.png")
    cli("attack 0.png 1.png --then shaped-noise:0,remodulate --out a.png")
    cli.refuses("attack 0.png 1.png --then noise-to:30 --out a.png", saying="--campaign")
    cli.refuses("attack 0.png --then shaped-noise --out a.png", saying="--campaign")
    cli.refuses(
        "attack 0.png 1.png --then crop,remodulate --out a.png", saying="first in the chain"
    )

    fpsim.save(picture.host, "host.png")
    cli("init c --host host.png --users 9 --colluders 2 --psnr 42")
    cli("embed c --user 1 --user 2 --out o")
    cli("attack o/1.png o/2.png --then noise-to:33 --campaign c --out a.png")
    assert fpsim.quality(picture.host, fpsim.load("a.png"))["psnr"] == pytest.approx(33, abs=0.05)
    cli.refuses("attack o/1.png --then crop,noise-to --campaign c --out a.png", saying="earlier")

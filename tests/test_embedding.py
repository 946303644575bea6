from dataclasses import replace

import numpy as np
import pytest
from scipy import fft
from skimage import metrics

import fpsim
from fpsim import InputError, Key, build_code, embed, extract, keyed_basis
from fpsim.calibration.target_quality import design_embedding
from fpsim.distortion import quality_db
from fpsim.embedding import Basis
from fpsim.embedding.basis import embed_coefficients
from fpsim.formats.v1.kernels import add_rounded
from fpsim.pictures import Image
from fpsim.recordings import Audio, audio

KEY = Key.from_seed(1)
CODE = build_code("scld", 30, 2, KEY)


def noise_picture(height, width):
    return Image(np.random.default_rng(0).integers(20_000, 40_000, (height, width), np.uint16))


def noise_recording(length, rate=8000):
    return Audio.from_array(np.random.default_rng(0).normal(0, 0.1, length), rate, "FLOAT")


@pytest.mark.parametrize(
    "host, dense",
    [(noise_picture(64, 48), False), (noise_picture(67, 53), False), (noise_picture(67, 53), True),
     (noise_recording(3001), False), (noise_recording(3001), True), (noise_recording(400_000), False)],
)  # fmt: skip
def test_the_basis_is_an_explicit_orthonormal_matrix(host, dense):
    basis = keyed_basis(host, CODE, KEY, dense=dense)

    def signal(coefficients):
        return embed_coefficients(host, basis, coefficients).samples.ravel().astype(float)

    blank = signal(np.zeros(CODE.n))
    matrix = np.array([signal(4 * row) - blank for row in np.eye(CODE.n)]) / (4 * basis.amplitude)
    assert np.abs(matrix @ matrix.T - np.eye(CODE.n)).max() < 2e-3
    forgery = fpsim.average([embed(host, basis, CODE[user]) for user in (1, 2, 3)])
    explicit = (
        matrix @ (forgery.samples.ravel() - host.samples.ravel().astype(float)) / basis.amplitude
    )
    assert extract(forgery, host, basis).values == pytest.approx(explicit, abs=3e-3)
    assert explicit == pytest.approx(CODE.words(np.arange(1, 4)).mean(axis=0), abs=3e-3)


def test_the_pruned_transform_is_the_full_cosine_transform():
    carrier = design_embedding(noise_picture(120, 200)).carrier
    values = np.random.default_rng(0).normal(size=(120, 200)).astype(np.float32)
    rows, columns = carrier.band.shape
    full = fft.dctn(values.astype(float), norm="ortho")[:rows, :columns][carrier.band]
    assert carrier.analyse(values) == pytest.approx(full, abs=1e-4)


@pytest.mark.parametrize(
    "channels, dtype", [(1, np.uint8), (3, np.uint8), (3, np.uint16), (4, np.uint8)]
)
def test_the_rounding_kernel_agrees_with_numpy(channels, dtype):
    rng, peak = np.random.default_rng(0), np.iinfo(dtype).max
    samples = rng.integers(0, peak + 1, (9, 40, channels), dtype)
    signal = rng.normal(0, peak / 4, (5, 33)).astype(np.float32)
    expected = samples.astype(float)
    expected[2:7, 3:36, :3] += np.rint(signal)[:, :, None]
    add_rounded(samples, 2, 3, signal, peak)
    assert np.array_equal(samples, np.clip(expected, 0, peak))


@pytest.mark.parametrize("shaped", [False, True])
@pytest.mark.parametrize(
    "sample, asked", [("astronaut", {}), ("camera", {"psnr": 55}), ("chelsea", {"psnr": 30}),
                      ("loop_garzul", {}), ("guit_em9", {"snr": 45})],
)  # fmt: skip
def test_a_saved_copy_has_the_asked_quality(tmp_path, sample, asked, shaped):
    host, code = fpsim.load(f"sample:{sample}"), build_code("keyed", 9, 2, KEY, room=8192)
    path = tmp_path / ("copy.png" if host.medium == "image" else "copy.wav")
    fpsim.save(embed(host, keyed_basis(host, code, KEY, shaped=shaped, **asked), code[3]), path)
    x = host.samples.astype(float)
    power, default = (255**2, 42) if host.medium == "image" else (np.mean(x**2), 30)
    reached = 10 * np.log10(power / np.mean((fpsim.load(path).samples - x) ** 2))
    assert reached == pytest.approx(next(iter(asked.values()), default), abs=0.2)


def test_quality_figures_agree_with_scikit_image():
    host = fpsim.load("sample:camera")
    copy = fpsim.process(host, "jpeg:30")
    x, y = host.samples[:, :, 0], copy.samples[:, :, 0]
    ssim = metrics.structural_similarity(x, y, gaussian_weights=True, use_sample_covariance=False)
    assert fpsim.quality(host, copy) == pytest.approx(
        {"psnr": metrics.peak_signal_noise_ratio(x, y), "ssim": ssim}, abs=1e-4
    )


@pytest.mark.parametrize("sample, figure", [("camera", "ssim"), ("guit_em9", "segmental_snr")])
def test_shaping_hides_the_mark_and_keeps_blends_linear(sample, figure):
    host = fpsim.load(f"sample:{sample}")
    plain, shaped = (keyed_basis(host, CODE, KEY, shaped=shaped) for shaped in (False, True))
    before, after = (fpsim.quality(host, embed(host, basis, CODE[0])) for basis in (plain, shaped))
    assert after[figure] > before[figure] + 0.005
    blend = fpsim.collude(
        [embed(host, shaped, CODE[j]) for j in (0, 1)], "linear", weights=[0.3, 0.7]
    )
    assert extract(blend, host, shaped).values == pytest.approx(
        0.3 * CODE[0] + 0.7 * CODE[1], abs=0.02
    )


def test_silence_stays_silent_in_each_channel(music):
    samples = music.samples.copy()
    samples[30_000:60_000], samples[90_000:, 1] = 0, 0
    host = music.with_samples(samples)
    copy = embed(host, keyed_basis(host, CODE, KEY, shaped=True), CODE[0]).samples
    assert not copy[30_000:60_000].any() and not copy[90_000:, 1].any()
    assert (copy[90_000:, 0] != samples[90_000:, 0]).mean() > 0.9


def test_a_streamed_recording_gives_the_same_copy(music, monkeypatch):
    design = design_embedding(music, shaped=True)
    whole = embed(music, Basis(design, CODE, KEY), CODE[4])
    monkeypatch.setattr(audio, "IN_MEMORY", 1000)
    monkeypatch.setattr(audio, "BLOCK", 30_011)
    host = Audio.from_blocks(music.blocks(), music.rate)
    basis = Basis(type(design).restore(host, design.describe()), CODE, KEY)
    copy = embed(host, basis, CODE[4])
    assert quality_db(whole, copy) > 100
    assert fpsim.trace(CODE, extract(copy, host, basis)).users == [4]


@pytest.mark.parametrize(
    "host, asked, message",
    [(noise_picture(20, 20), {}, "too small"), (noise_recording(100), {}, "too small"),
     (Audio.from_array(np.zeros(50_000), 8000), {}, "too flat"),
     (noise_picture(99, 99).eight_bit(), {"psnr": 70}, "at most 62 dB"),
     (replace(noise_recording(9000), subtype="PCM_U8"), {"snr": 50}, "rounding")],
)  # fmt: skip
def test_hosts_that_cannot_carry_a_mark_are_refused(host, asked, message):
    with pytest.raises(InputError, match=message):
        keyed_basis(host, CODE, KEY, **asked)

"""PSNR, SSIM and PSNR-HVS-M, against their definitions."""

import numpy as np
import pytest
from scipy import fft
from skimage import metrics

import fpsim
from fpsim.pictures.psnr_hvs_m import psnr_hvs_m

RNG = np.random.default_rng


def test_quality_figures_agree_with_scikit_image():
    host = fpsim.load("sample:camera")
    copy = fpsim.process(host, "jpeg:30")
    x, y = host.samples[:, :, 0], copy.samples[:, :, 0]
    ssim = metrics.structural_similarity(x, y, gaussian_weights=True, use_sample_covariance=False)
    assert fpsim.quality(host, copy) == pytest.approx(
        {"psnr": metrics.peak_signal_noise_ratio(x, y), "ssim": ssim}, abs=1e-4
    )


def test_psnr_hvs_m_agrees_with_its_definition(photo):
    """A block at a time, with the first entries of the paper's own tables."""
    from fpsim.pictures.psnr_hvs_m import _MASKING, _SENSITIVITY

    assert _SENSITIVITY[:3] == pytest.approx([1.608443, 2.339554, 2.573509], abs=1e-5)
    assert _MASKING[:3] == pytest.approx([0.390625, 0.826446, 1.0], abs=1e-5)
    x = photo.samples[100:164, 200:264, 1].astype(np.float32)
    y = x + RNG(1).normal(0, 6, x.shape).astype(np.float32)

    def masking(block):
        def spread(part):
            return part.var(ddof=1) * part.size

        quarters = sum(spread(block[i : i + 4, j : j + 4]) for i in (0, 4) for j in (0, 4))
        energy = (fft.dctn(block, norm="ortho").ravel() ** 2 * _MASKING)[1:].sum()
        return np.sqrt(energy * quarters / spread(block)) / 32

    errors = []
    for a, b in (
        (x[i : i + 8, j : j + 8], y[i : i + 8, j : j + 8])
        for i in range(0, 64, 8)
        for j in range(0, 64, 8)
    ):
        hidden = max(masking(a), masking(b)) / _MASKING * (np.arange(64) > 0)
        errors.append(
            np.maximum(np.abs(fft.dctn(a - b, norm="ortho")).ravel() - hidden, 0) * _SENSITIVITY
        )
    assert psnr_hvs_m(x, y) == pytest.approx(
        10 * np.log10(255**2 / np.mean(np.square(errors))), abs=1e-3
    )

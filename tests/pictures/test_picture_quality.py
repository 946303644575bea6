"""PSNR, SSIM and PSNR-HVS-M, against their definitions."""

from itertools import product

import numpy as np
import pytest
from scipy import fft
from skimage import metrics

import fpsim
from fpsim.pictures.psnr_hvs_m import _MASKING, _SENSITIVITY, psnr_hvs_m


def test_quality_figures_agree_with_scikit_image():
    host = fpsim.load("sample:camera")
    copy = fpsim.process(host, "jpeg:30")
    x = host.samples[:, :, 0]
    y = copy.samples[:, :, 0]
    psnr = metrics.peak_signal_noise_ratio(x, y)
    ssim = metrics.structural_similarity(x, y, gaussian_weights=True, use_sample_covariance=False)
    assert fpsim.quality(host, copy) == pytest.approx({"psnr": psnr, "ssim": ssim}, abs=1e-4)


def test_psnr_hvs_m_has_the_first_entries_of_its_papers_tables():
    assert _SENSITIVITY[:3] == pytest.approx([1.608443, 2.339554, 2.573509], abs=1e-5)
    assert _MASKING[:3] == pytest.approx([0.390625, 0.826446, 1.0], abs=1e-5)


def spectrum(block):
    return fft.dctn(block, norm="ortho").ravel()


def spread(part):
    return part.var(ddof=1) * part.size


def masking(block):
    """How large an error one block of 8 x 8 pixels hides."""
    quarters = [block[top : top + 4, left : left + 4] for top, left in product((0, 4), repeat=2)]
    within_quarters = sum(spread(quarter) for quarter in quarters)
    energy = (spectrum(block) ** 2 * _MASKING)[1:].sum()
    return np.sqrt(energy * within_quarters / spread(block)) / 32


def visible_errors(host_block, copy_block):
    thresholds = max(masking(host_block), masking(copy_block)) / _MASKING
    thresholds[0] = 0
    errors = np.abs(spectrum(host_block - copy_block))
    return np.maximum(errors - thresholds, 0) * _SENSITIVITY


def test_psnr_hvs_m_agrees_with_its_definition_block_by_block(photo):
    host = photo.samples[100:164, 200:264, 1].astype(np.float32)
    copy = host + np.random.default_rng(1).normal(0, 6, host.shape).astype(np.float32)
    errors = []
    for top, left in product(range(0, 64, 8), repeat=2):
        block = np.s_[top : top + 8, left : left + 8]
        errors.append(visible_errors(host[block], copy[block]))
    expected = 10 * np.log10(255**2 / np.mean(np.square(errors)))
    assert psnr_hvs_m(host, copy) == pytest.approx(expected, abs=1e-3)

"""The keyed basis is orthonormal, and a shaped mark stays linear in its codeword."""

import numpy as np
import pytest
from helpers.noise_hosts import noise_picture, noise_recording

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis
from fpsim.embedding.basis import embed_coefficients

KEY = Key.from_seed(1)
CODE = build_code("scld", 30, 2, KEY)


def flat_samples(media):
    return media.samples.ravel().astype(float)


def basis_matrix(host, basis):
    """Signals x samples. Each row is what one coefficient adds to a copy, over its amplitude."""
    gain = 4  # makes the rounding of a picture's samples negligible
    pilot_only = flat_samples(embed_coefficients(host, basis, np.zeros(CODE.n)))
    rows = []
    for unit_vector in np.eye(CODE.n):
        copy = embed_coefficients(host, basis, gain * unit_vector)
        rows.append(flat_samples(copy) - pilot_only)
    return np.array(rows) / (gain * basis.amplitude)


@pytest.mark.parametrize(
    "host, dense",
    [
        (noise_picture(64, 48), False),
        (noise_picture(67, 53), False),
        (noise_picture(67, 53), True),
        (noise_recording(3001), False),
        (noise_recording(3001), True),
        (noise_recording(400_000), False),
    ],
)
def test_the_basis_is_an_explicit_orthonormal_matrix(host, dense):
    basis = keyed_basis(host, CODE, KEY, dense=dense)
    matrix = basis_matrix(host, basis)
    assert np.abs(matrix @ matrix.T - np.eye(CODE.n)).max() < 2e-3

    words = CODE.words(np.arange(1, 4))
    forgery = fpsim.average([embed(host, basis, word) for word in words])
    inner_products = matrix @ (flat_samples(forgery) - flat_samples(host)) / basis.amplitude
    assert extract(forgery, host, basis).values == pytest.approx(inner_products, abs=3e-3)
    assert inner_products == pytest.approx(words.mean(axis=0), abs=3e-3)


@pytest.mark.parametrize("sample, measure", [("camera", "ssim"), ("guit_em9", "segmental_snr")])
def test_shaping_hides_the_mark_and_keeps_blends_linear(sample, measure):
    host = fpsim.load(f"sample:{sample}")
    plain_copy = embed(host, keyed_basis(host, CODE, KEY), CODE[0])
    basis = keyed_basis(host, CODE, KEY, shaped=True)
    copies = [embed(host, basis, CODE[user]) for user in (0, 1)]
    plain_quality = fpsim.quality(host, plain_copy)[measure]
    assert fpsim.quality(host, copies[0])[measure] > plain_quality + 0.005

    blend = fpsim.collude(copies, "linear", weights=[0.3, 0.7])
    expected = 0.3 * CODE[0] + 0.7 * CODE[1]
    assert extract(blend, host, basis).values == pytest.approx(expected, abs=0.02)

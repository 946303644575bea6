"""The keyed basis is orthonormal, and a shaped mark stays linear in its codeword."""

import numpy as np
import pytest

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis
from fpsim.embedding.basis import embed_coefficients
from fpsim.pictures import Image
from fpsim.recordings import Audio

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

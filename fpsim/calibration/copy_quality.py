"""Measures the quality that a basis gives its copies."""

from math import prod

import numpy as np

from fpsim.codes import Code, Codebook
from fpsim.distortion import quality, quality_db
from fpsim.embedding import Basis, embed
from fpsim.media import Media
from fpsim.medium import medium_of

_SAMPLED_SYMBOLS = 2**19  # of a code that is computed on demand
_SMALL_HOST_SAMPLES = 2**20  # below this, a mask makes equal energies differ in distortion
_SAMPLED_COPIES = 16  # that are then measured


def measure_copy_quality(host: Media, basis: Basis, code: Code) -> dict[str, float]:
    """The quality of a copy of average energy, and `worst_db`, the lowest PSNR or SNR of a copy."""
    energies = _codeword_energies(basis, code)
    typical = int(np.abs(energies - energies.mean()).argmin())
    strongest = int(energies.argmax())
    figures = quality(host, embed(host, basis, code[typical]), perceptual=True)

    candidates: set[int] = set()
    if energies[strongest] > energies[typical]:
        candidates.add(strongest)
    if basis.embedding.carrier.style != "plain" and prod(host.shape) < _SMALL_HOST_SAMPLES:
        candidates.update(range(min(code.size, _SAMPLED_COPIES)))
    worst_db = figures[medium_of(host).quality_measure]
    for user in candidates:
        worst_db = min(worst_db, quality_db(host, embed(host, basis, code[user])))
    return figures | {"worst_db": worst_db}


def _codeword_energies(basis: Basis, code: Code) -> np.ndarray:
    """The energy of each user's coefficients, or of the first users' in a large computed code."""
    one_hot = basis.modulation.width > 1  # then all words have the same energy
    energies = []
    for users in code.batches():
        energies.append(basis.modulation.energies(code.words(users)))
        enough = not isinstance(code, Codebook) and users[-1] * code.n > _SAMPLED_SYMBOLS
        if enough or one_hot:
            break
    return np.concatenate(energies)

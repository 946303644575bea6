"""The quality that a basis gives its copies."""

from math import prod

import numpy as np

from fpsim.codes import Code, Codebook
from fpsim.distortion import quality, quality_db
from fpsim.embedding.basis import Basis, embed
from fpsim.media import Media
from fpsim.medium import medium_of

_SAMPLED_SYMBOLS = 2**19
_SMALL_HOST = 2**20


def measure_copy_quality(host: Media, basis: Basis, code: Code) -> dict[str, float]:
    """The quality of a copy of mean weight, and `worst_db`, that of the heaviest codeword.

    Of a large code computed on demand, only the first users are weighed. Shaping makes even
    equal weights differ by chance in a small host, so a few more copies are measured there.
    """
    energies: list[np.ndarray] = []
    for users in code.batches():
        energies.append(basis.modulation.energies(code.words(users)))
        sampled = not isinstance(code, Codebook) and users[-1] * code.n > _SAMPLED_SYMBOLS
        if sampled or basis.modulation.width > 1:  # one-hot words all weigh the same
            break
    energy = np.concatenate(energies)
    typical, heaviest = int(np.abs(energy - energy.mean()).argmin()), int(energy.argmax())
    figures = quality(host, embed(host, basis, code[typical]), perceptual=True)
    own = figures[medium_of(host).quality_measure]
    others = {heaviest} if energy[heaviest] > energy[typical] else set()
    if basis.embedding.carrier.style != "plain" and prod(host.shape) < _SMALL_HOST:
        others.update(range(min(code.size, 16)))
    worst = min([own, *(quality_db(host, embed(host, basis, code[user])) for user in others)])
    return figures | {"worst_db": worst}

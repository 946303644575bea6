"""A watermark of one's own: quantisation index modulation (QIM), which is read without the host.

Try it with `fpsim run examples/qim.toml`. docs/laboratory.md describes the three methods.
"""

import numpy as np

import fpsim

SAMPLES_PER_BIT = 16


@fpsim.register_watermark("qim")
class Qim:
    """Moves a bit's samples onto a lattice for 0, or onto the points halfway between for 1.

    `step` is the lattice's spacing, in the host's own quantisation steps, such as grey levels.
    """

    def __init__(self, step: float = 8):
        self.step = step

    def capacity(self, host):
        if not host.step:
            raise fpsim.InputError("this example needs whole-number samples; use 16 bits")
        return host.samples.size // SAMPLES_PER_BIT

    def embed(self, host, bits, key):
        places, dither, spacing = self._lattice(host, key, len(bits))
        offsets = dither + bits[:, None] / 2
        samples = host.samples.astype(float).ravel()
        samples[places] = (np.rint(samples[places] / spacing - offsets) + offsets) * spacing
        return host.with_samples(samples.reshape(host.shape))

    def read(self, suspect, host, key, count):
        if suspect.shape != host.shape:  # it cannot find its samples again after a crop
            return np.full(count, np.nan)
        places, dither, spacing = self._lattice(host, key, count)
        position = suspect.samples.ravel()[places] / spacing - dither
        distance_from_zeros = np.abs(position - np.rint(position))
        return 2 * distance_from_zeros.mean(axis=1)

    def _lattice(self, host, key, count):
        """Each bit's samples, the secret shift of each one's lattice, and the spacing."""
        rng = key.rng("qim")
        shape = (count, SAMPLES_PER_BIT)
        places = rng.choice(host.samples.size, shape, replace=False)
        return places, rng.random(shape), self.step * host.step

"""Observations that come straight from the linear model, without a host."""

import numpy as np

from fpsim.modulation import Modulation
from fpsim.tracing import Observation


def blend(code, users, weights=None, noise=1e-3, seed=0, modulation="auto"):
    """The weighted average of the users' signals (the paper's equation 1), plus Gaussian noise."""
    modulation = Modulation.of(code, modulation)
    rows = modulation.modulate(code.words(np.array(users)))
    values = np.average(rows, axis=0, weights=weights)
    values = values + noise * np.random.default_rng(seed).standard_normal(len(values))
    return Observation(values, noise, modulation)

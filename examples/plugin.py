"""Examples of plugins: two codes, three attacks and a tracer. qim.py has a watermark.

Name this file in a config's `plugins`, as plugin.toml does, or give it to a command with
`--plugin`. docs/python.md describes the decorators and what their functions receive.
"""

import numpy as np
from scipy.optimize import nnls

import fpsim


@fpsim.register_code("constant-weight")
def constant_weight(request, length: int = 120, weight: int = 12):
    """A stored binary code whose words each have `weight` ones, at random positions.

    A config can set `length` and `weight`, and their annotations check its values.
    """
    users, _ = request.sizes()
    first_word = np.arange(length) < weight
    words = np.tile(first_word, (users, 1))
    rng = request.key.rng("words")
    return fpsim.Codebook(rng.permuted(words, axis=1))


@fpsim.register_code("biased")
def biased(request, length: int = 2000, bias: float = 0.3):
    """A keyed binary code in which each symbol is 1 with the probability `bias`.

    The symbols are independent, so the bound on false accusation holds.
    """
    users, _ = request.sizes()
    symbol_probabilities = [[1 - bias, bias]] * length
    return fpsim.keyed_code(request.key, users, symbol_probabilities, "antipodal")


@fpsim.register_strategy("first-half")
def first_half(words, choice):
    """Forges a word from the first colluder's first half and the last colluder's second half.

    `words` has the shape (colluders, length).
    """
    length = words.shape[1]
    in_first_half = np.arange(length) < length // 2
    return np.where(in_first_half, words[0], words[-1])


@fpsim.register_collusion("pick")
def pick(copies, plan):
    """Takes each sample of the forgery from a colluder drawn at random.

    `copies` is a list of the colluders' arrays of samples, all of one shape.
    """
    chosen_colluders = plan.rng.integers(len(copies), size=(1, *copies[0].shape))
    stacked = np.stack(copies)
    return np.take_along_axis(stacked, chosen_colluders, axis=0)[0]


@fpsim.register_step("posterize", "image", default=64, limits=(2, 256))
def posterize(image, levels, context):
    """Quantises a picture to evenly spaced levels, as in `posterize:64`."""
    step = image.peak / (levels - 1)
    return image.with_samples(np.rint(image.samples / step) * step)


@fpsim.register_tracer("nnls")
def non_negative_fit(code, observation, settings, share: float = 0.5):
    """Fits every user's weight in the forgery at once, by non-negative least squares.

    Each of t equal colluders would have the weight 1 / t. This accuses the users whose weight is
    above `share` of that. It has no bound on false accusation. The weights are its scores in plots.
    """
    user_signals = observation.modulation.modulate(code.table())  # (users, coordinates)
    # In single precision, the solver of SciPy 1.13 does not converge.
    weights, _ = nnls(user_signals.T.astype(float), observation.values.astype(float), maxiter=10**5)
    if not observation.marked:
        return fpsim.Accusation("no-fingerprint")
    return fpsim.Accusation.from_scores(weights, threshold=share / settings.colluders)

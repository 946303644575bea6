"""The bound on false accusation holds for what the video detector observes."""

from helpers.films import silent_clip
from scipy.stats import binom

import fpsim
from fpsim import Key
from fpsim.embedding import Basis
from fpsim.extraction import Extractor

TRIALS = 60
SETTINGS = (0.9, 0.1, 0.01)
# A tracer that used all of its bound would exceed a limit with at most this chance. The trials are
# seeded, so this test does not fail at random.
TAIL_PROBABILITY = 0.05


def most_false_accusations(setting):
    """The trials have independent keys, so at the bound their count is Binomial(TRIALS, setting).

    The limit is the least k with P(count > k) <= TAIL_PROBABILITY.
    """
    return int(binom.isf(TAIL_PROBABILITY, TRIALS, setting))


def short_code(key):
    """So many users on so few positions that some innocent always resembles the leak."""
    return fpsim.build_code("keyed", 200_000, 2, key, q=4, positions=64)


def noisy_leak(host, basis, code, guilty, key):
    """The average of the guilty users' copies, or the host if there are none, under noise."""
    copies = [fpsim.embed(host, basis, code[user]) for user in guilty]
    blend = fpsim.average(copies or [host])
    distortion = basis.embedding.distortion / 4
    return fpsim.process(blend, "noise:-12", distortion=distortion, rng=key.rng("n"))


def test_the_bound_holds_for_video():
    limits = {setting: most_false_accusations(setting) for setting in SETTINGS}
    assert limits == {0.9: 58, 0.1: 10, 0.01: 2}

    host = silent_clip().joined([(0, 14)])
    design_key = Key.from_seed(4)
    embedding = fpsim.keyed_basis(
        host, short_code(design_key), design_key, perceptual=True
    ).embedding
    extractor = Extractor(host, embedding)
    counts = dict.fromkeys(SETTINGS, 0)
    for seed in range(TRIALS):
        key = Key.from_seed(seed)
        code = short_code(key)
        basis = Basis(embedding, code, key)
        guilty = range(seed % 4)
        observation = extractor.observe(noisy_leak(host, basis, code, guilty, key), basis)
        for setting in SETTINGS:
            accused = fpsim.trace(code, observation, false_accusation=setting).users
            if set(accused) - set(guilty):
                counts[setting] += 1

    assert counts[0.9] > 0, "these trials cannot show an innocent being named"
    exceeded = [setting for setting in SETTINGS if counts[setting] > limits[setting]]
    assert not exceeded, f"{counts} trials named an innocent, against the limits {limits}"

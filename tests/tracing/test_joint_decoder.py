"""The joint decoder, which separates colluders who drown each other."""

import numpy as np
import pytest
from helpers.observations import blend

from fpsim import Codebook, Key, build_code, trace
from fpsim.codes.constructions.keyed import KeyedCode
from fpsim.tracing import joint
from fpsim.tracing.fitting import stepwise

KEY = Key.from_seed(1)


def remember_words(code):
    """Makes a binary code derive its words once, since a trace reads them all in every round."""
    packed = np.concatenate([np.packbits(code.words(users), axis=1) for users in code.batches()])
    code.words = lambda users: np.unpackbits(packed[users], axis=1, count=code.n)


@pytest.mark.parametrize(
    "kind, users, parameters, colluders, modulation",
    [
        ("tardos", 1000, {"length": 1000}, 30, "auto"),
        ("and-acc", 1000, {}, 25, "auto"),
        ("gaussian", 1000, {"length": 600}, 25, "auto"),
        ("keyed", 1000, {"q": 8, "positions": 100}, 30, "ook"),
        ("tardos", 200_000, {"length": 2000}, 35, "ook"),
        ("reed-solomon", 2000, {"q": 16, "l": 15}, 10, "auto"),
    ],
)
def test_it_separates_colluders_who_drown_each_other(
    kind, users, parameters, colluders, modulation
):
    code = build_code(kind, users, 5, KEY, **parameters)
    if users > 100_000:
        remember_words(code)
    guilty = list(range(3, 900, 23))[:colluders]
    observation = blend(code, guilty, noise=0.02, modulation=modulation)
    assert trace(code, observation, "soft").users != guilty

    accusation = trace(code, observation, "joint")
    assert accusation.verdict == "traced"
    assert accusation.users == guilty
    assert (accusation.false_accusation == 1e-6) == code.keyed


def test_auto_uses_it_on_a_short_code():
    code = build_code("tardos", 1000, 5, KEY, length=1000)
    guilty = list(range(30))
    assert trace(code, blend(code, guilty, noise=0.02)).users == guilty


def test_auto_never_uses_it_on_the_default_code(monkeypatch):
    monkeypatch.setattr(joint, "StepwiseRegression", None)
    code = build_code("keyed", 1000, 5, KEY, room=1024)
    assert trace(code, blend(code, range(90))).verdict == "inconclusive"


@pytest.mark.parametrize("user", [0, 200], ids=["colluder", "innocent"])
def test_a_users_table_does_not_depend_on_their_own_word(user):
    rng = np.random.default_rng(0)
    words = rng.integers(2, size=(300, 200))
    code = Codebook(words)
    observation = blend(code, range(12), noise=0.05)

    words[user] = rng.integers(2, size=200)
    redrawn = Codebook(words)
    redrawn.law = code.law  # a keyed code's law is fixed before any word is drawn

    def residual_without_user(code):
        regression = stepwise.StepwiseRegression(code, observation, np.arange(300), max_users=50)
        _, residual = regression.run(without=user)
        return residual

    assert residual_without_user(code) == pytest.approx(residual_without_user(redrawn), abs=1e-6)


@pytest.mark.parametrize("setting", [0.1, 0.01])
def test_its_false_accusations_stay_under_the_setting(setting, monkeypatch):
    """The decoder is made to propose many innocents, so that only the test holds them back."""
    monkeypatch.setattr(stepwise, "_STAY_RATIO", 0.2)
    trials = 300
    wrong = 0
    caught = 0
    for trial in range(trials):
        code = KeyedCode(Key.from_seed(trial), users=200, q=2, positions=100)
        guilty = range(2 + trial % 14)
        noise = 0.1 if trial % 2 else 0.01
        observation = blend(code, guilty, noise=noise, seed=trial)
        named = set(trace(code, observation, "joint", colluders=2, false_accusation=setting).users)
        wrong += not named <= set(guilty)
        caught += not named.isdisjoint(guilty)
    assert wrong <= setting * trials
    assert caught > 100

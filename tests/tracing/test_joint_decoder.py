"""The joint decoder, which separates colluders who drown each other."""

import numpy as np
import pytest
from helpers.observations import blend

import fpsim
from fpsim import Key, build_code, trace
from fpsim.tracing import joint, stepwise

KEY = Key.from_seed(1)


@pytest.mark.parametrize(
    "kind, users, parameters, size, modulation",
    [("tardos", 1000, {"length": 1000}, 30, "auto"), ("and-acc", 1000, {}, 25, "auto"),
     ("gaussian", 1000, {"length": 600}, 25, "auto"), ("keyed", 1000, {"q": 8, "positions": 100}, 30, "ook"),
     ("tardos", 200_000, {"length": 2000}, 35, "ook"), ("reed-solomon", 2000, {"q": 16, "l": 15}, 10, "auto")],
)  # fmt: skip
def test_it_separates_colluders_who_drown_each_other(kind, users, parameters, size, modulation):
    code, guilty = build_code(kind, users, 5, KEY, **parameters), list(range(3, 900, 23))[:size]
    seen = blend(code, guilty, noise=0.02, modulation=modulation)
    assert trace(code, seen, "soft").users != guilty
    found = trace(code, seen, "joint")
    assert (found.verdict, found.users) == ("traced", guilty)
    assert (found.false_accusation == 1e-6) == code.keyed


def test_auto_uses_it_on_a_short_code_but_never_on_the_default_one(monkeypatch):
    code, guilty = build_code("tardos", 1000, 5, KEY, length=1000), list(range(30))
    assert trace(code, blend(code, guilty, noise=0.02)).users == guilty
    monkeypatch.setattr(joint, "StepwiseRegression", None)
    code = build_code("keyed", 1000, 5, KEY, room=1024)
    assert trace(code, blend(code, range(90))).verdict == "inconclusive"


def test_a_users_table_does_not_depend_on_their_own_word():
    rng = np.random.default_rng(0)
    code = fpsim.Codebook(words := rng.integers(2, size=(300, 200)))
    seen = blend(code, range(12), noise=0.05)
    for user in (0, 200):
        residuals = []
        for _ in range(2):
            other = fpsim.Codebook(words)
            other.law = code.law  # a keyed code's law is fixed before any word is drawn
            residuals.append(
                stepwise.StepwiseRegression(other, seen, np.arange(300), 50).run(without=user)[1]
            )
            words = words.copy()
            words[user] = rng.integers(2, size=200)
        assert residuals[0] == pytest.approx(residuals[1], abs=1e-6)


@pytest.mark.parametrize("setting", [0.1, 0.01])
def test_its_false_accusations_stay_under_the_setting(setting, monkeypatch):
    """The decoder is made to propose many innocents, so that only the test holds them back."""
    monkeypatch.setattr(stepwise, "_STAY_RATIO", 0.2)
    wrong = caught = 0
    for trial in range(300):
        code = build_code("keyed", 200, 2, Key.from_seed(trial), q=2, positions=100)
        guilty = set(range(2 + trial % 14))
        seen = blend(code, sorted(guilty), noise=[0.01, 0.1][trial % 2], seed=trial)
        named = set(trace(code, seen, "joint", false_accusation=setting).users)
        wrong, caught = wrong + bool(named - guilty), caught + bool(named & guilty)
    assert wrong <= 300 * setting and caught > 100

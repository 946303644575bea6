"""The verifier and the fast searches for covered words, against brute force."""

import numpy as np
import pytest
from helpers import oracles
from hypothesis import given
from hypothesis import strategies as st

from fpsim import Codebook, Key, build_code, verify
from fpsim.codes import covers, descendant

KEY = Key.from_seed(1)


@given(oracles.small_codes(), st.integers(1, 3))
def test_verifier_agrees_with_brute_force_and_lemma_1(small_code, t):
    words, q = small_code
    result = verify(Codebook(words, q), t)
    assert result.separable == oracles.separable(words, t)
    assert result.frameproof == oracles.frameproof(words, t)
    assert result.list_size == oracles.list_size(words, t)

    # Lemma 1: frameproof means L = t, separable means L = M, and a larger L is a weaker property.
    assert result.frameproof == result.is_scld(t)
    assert result.separable == result.is_scld(len(words))
    by_list_size = [result.is_scld(list_size) for list_size in range(t, len(words) + 1)]
    assert by_list_size == sorted(by_list_size)

    def descendant_of(coalition):
        return oracles.desc([words[user] for user in coalition])

    if not result.separable:
        first, second = result.counterexamples["separable"]["coalitions"]
        assert first != second
        assert descendant_of(first) == descendant_of(second)
    if not result.frameproof:
        example = result.counterexamples["frameproof"]
        assert example["framed"] not in example["coalition"]
        assert example["framed"] in oracles.covered(words, descendant_of(example["coalition"]))


@pytest.mark.parametrize(
    "kind, parameters",
    [
        ("scld", {"length": 150}),
        ("keyed", {"q": 8, "positions": 19}),
        ("reed-solomon", {"q": 16}),
        ("keyed", {"q": 7, "positions": 12, "locator": 4}),
        ("concatenated", {}),
    ],
)
def test_fast_cover_filters_agree_with_the_definition(kind, parameters):
    code = build_code(kind, 3000, 3, KEY, **parameters)
    words = code.table()
    for colluders in (1, 5, 14):
        evidence = descendant(words[:: 3000 // colluders], code.q)
        assert np.array_equal(code.covered(evidence), np.flatnonzero(covers(evidence, words)))

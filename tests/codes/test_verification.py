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
def test_verifier_agrees_with_brute_force_and_lemma_1(drawn, t):
    words, q = drawn
    found = verify(Codebook(words, q), t)
    assert found.separable == oracles.separable(words, t)
    assert found.frameproof == oracles.frameproof(words, t)
    assert found.list_size == oracles.list_size(words, t)
    assert found.frameproof == found.is_scld(t)
    assert found.separable == found.is_scld(len(words))
    grows = [found.is_scld(size) for size in range(t, len(words) + 1)]
    assert grows == sorted(grows)
    if not found.separable:
        a, b = found.counterexamples["separable"]["coalitions"]
        assert a != b and oracles.desc([words[j] for j in a]) == oracles.desc([words[j] for j in b])
    if not found.frameproof:
        example = found.counterexamples["frameproof"]
        evidence = oracles.desc([words[j] for j in example["coalition"]])
        assert example["framed"] in set(oracles.covered(words, evidence)) - {*example["coalition"]}


@pytest.mark.parametrize(
    "kind, parameters",
    [("scld", {"length": 150}), ("keyed", {"q": 8, "positions": 19}), ("reed-solomon", {"q": 16}),
     ("keyed", {"q": 7, "positions": 12, "locator": 4}), ("concatenated", {})],
)  # fmt: skip
def test_fast_cover_filters_agree_with_the_definition(kind, parameters):
    code = build_code(kind, 3000, 3, KEY, **parameters)
    words = code.table()
    for size in (1, 5, 14):
        evidence = descendant(words[:: 3000 // size], code.q)
        assert np.array_equal(code.covered(evidence), np.flatnonzero(covers(evidence, words)))

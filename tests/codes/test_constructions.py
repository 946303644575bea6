"""Each algebraic construction has the parameters that it claims, and its coalitions are traced."""

import numpy as np
import pytest
from helpers import oracles

from fpsim import InputError, Key, build_code, trace, verify
from fpsim.codes import descendant, packing_code
from fpsim.codes.verification import within_reach

KEY = Key.from_seed(1)
# The kind, its parameters and t, and then the claimed n, M, q and L.
CONSTRUCTIONS = [
    # A plane of order k has M = (k + 1)(k^2 + k + 1) and q = k^2 + k + 1.
    ("plane", {"order": 2}, 2, 2, 21, 7, 3),
    ("plane", {"order": 3}, 2, 2, 52, 13, 3),
    ("plane", {"order": 4}, 2, 2, 105, 21, 3),
    # A truncated one has M = k^3 + 2 k^2 and q = k^2 + k.
    ("truncated-plane", {"order": 2}, 2, 2, 16, 6, 3),
    ("truncated-plane", {"order": 3}, 2, 2, 45, 12, 3),
    ("truncated-plane", {"order": 4}, 2, 2, 96, 20, 3),
    ("reed-solomon", {"q": 3, "l": 3}, 2, 3, 9, 3, 2),
    ("reed-solomon", {"q": 4, "l": 4}, 3, 4, 16, 4, 3),
    ("reed-solomon", {"q": 5, "l": 5}, 2, 5, 125, 5, 2),
    ("reed-solomon", {"q": 9, "l": 4}, 2, 4, 81, 9, 2),
    ("fp2", {"l": 4, "m": 5}, 2, 4, 1125, 26, 2),
    ("cubic", {"l": 2}, 2, 4, 4, 2, 4),
    ("cubic", {"l": 3}, 2, 6, 8, 2, 8),
    ("cubic", {"l": 4}, 2, 8, 16, 2, 16),
    ("plane-rs", {"order": 2, "l": 2, "q": 7}, 2, 4, 21, 7, 3),
    ("plane-rs", {"order": 3, "l": 3, "q": 4}, 2, 6, 52, 4, 3),
    ("truncated-plane-rs", {"order": 2, "l": 3, "q": 3}, 2, 6, 16, 3, 3),
    ("truncated-plane-rs", {"order": 3, "l": 4, "q": 4}, 2, 8, 45, 4, 3),
    ("plane-fp2", {"order": 2}, 2, 8, 21, 26, 3),
    ("plane-fp2", {"order": 3, "m": 7}, 2, 8, 52, 50, 3),
    ("truncated-plane-fp2", {"order": 2}, 2, 8, 16, 26, 3),
    ("truncated-plane-fp2", {"order": 3}, 2, 8, 45, 26, 3),
    ("concatenated", {"outer": "plane:order=2"}, 2, 14, 21, 2, 3),
    ("concatenated", {"outer": "plane:order=2", "inner": "frameproof:length=30"}, 2, 60, 21, 2, 3),
    ("concatenated", {"outer": "reed-solomon:q=4,l=4"}, 3, 16, 16, 2, 3),
    ("and-acc", {"order": 4}, 3, 16, 20, 2, 3),
    ("orthogonal", {"length": 6}, 3, 6, 6, 2, 3),
]
each_construction = pytest.mark.parametrize(
    "kind, parameters, t, n, size, q, list_size", CONSTRUCTIONS
)


@each_construction
def test_construction_is_what_it_claims(kind, parameters, t, n, size, q, list_size):
    code = build_code(kind, colluders=t, key=KEY, **parameters)
    assert (code.n, code.size, code.q, code.list_size) == (n, size, q, list_size)
    assert code.guarantee.grounds == "proved"
    assert verify(code, t).is_scld(list_size)


@each_construction
def test_every_tracer_recovers_every_coalition(kind, parameters, t, n, size, q, list_size):
    code = build_code(kind, colluders=t, key=KEY, **parameters)
    tracers = ["scld"]
    if list_size == t:
        tracers.append("frameproof")
    if size < 200:
        tracers.append("separable")
    coalitions = oracles.coalitions(size, t)
    if len(coalitions) >= 1500:  # too many, so about 300 are taken
        coalitions = coalitions[:: len(coalitions) // 300]

    words = code.table()
    code.table = lambda: words  # the separable tracer asks for it in every trace
    for coalition in coalitions:
        evidence = descendant(words[coalition], q)
        for tracer in tracers:
            assert trace(code, evidence, tracer).users == coalition


def test_construction_4_at_its_second_size():
    code = build_code("fp2", l=4, m=7)
    words = code.table()
    assert code.size == 2 * 49**2 * (1 - 1 / (2 * 7))
    assert len(np.unique(words, axis=0)) == code.size
    assert verify(code, 2, samples=200_000).frameproof is None

    # The verifier can check every coalition too, but takes half a minute. This is quicker.
    assert within_reach(code.size, 2)
    agreements = np.zeros((code.size, code.size), np.uint8)  # a bit for each position
    for position, symbols in enumerate(words.T.astype(np.uint8)):
        agreements |= (symbols[:, None] == symbols).view(np.uint8) << position
    np.fill_diagonal(agreements, 0)
    for with_each_other in agreements:
        patterns = np.flatnonzero(np.bincount(with_each_other))
        assert 0b1111 not in patterns[:, None] | patterns, "two others cover this word"


def test_a_non_packing_is_refused():
    with pytest.raises(InputError, match="share a pair"):
        packing_code([[0, 1], [0, 1, 2], [2]])

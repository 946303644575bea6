"""The paper's tracers, which read an evidence vector."""

from itertools import product

import numpy as np
import pytest
from helpers import oracles
from hypothesis import given
from hypothesis import strategies as st

from fpsim import Codebook, build_code, threshold, trace
from fpsim.codes import descendant, format_evidence, parse_evidence
from fpsim.codes.constructions.fields import binary_field
from fpsim.modulation import Modulation
from fpsim.tracing import Accusation, Observation, Suspects
from fpsim.tracing.algebraic import solve_quadratic


@given(oracles.small_codes(), st.integers(1, 3), st.data())
def test_algorithm_1_agrees_with_brute_force(drawn, t, data):
    words, q = drawn
    guilty = data.draw(st.lists(st.sampled_from(words), min_size=1, max_size=4))
    fits = [c for c, d in oracles.descendants(words, t) if d == oracles.desc(guilty)]
    for tracer in ("separable", "scld"):
        found = trace(Codebook(words, q), descendant(guilty, q), tracer, colluders=t)
        assert found.users == (fits[0] if len(fits) == 1 else [])
        assert len(fits) == 1 or ("several" if fits else "no coalition") in found.reason
    assert found.list_size == len(oracles.covered(words, oracles.desc(guilty)))


@pytest.mark.parametrize(
    "words", [[(0, 0, 1), (1, 0, 1), (1, 1, 0)], [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]]
)
def test_example_1(words):
    for coalition in oracles.coalitions(len(words), 2):
        found = trace(Codebook(words, colluders=2), descendant([words[j] for j in coalition]))
        assert found.users == coalition and found.list_size <= 3


def test_the_work_limit_ends_in_inconclusive():
    code = Codebook(np.random.default_rng(0).random((2000, 400)) < 0.1, colluders=12)
    found = trace(code, parse_evidence("*" * 400, 400), work_limit=10**5)
    assert (found.verdict, found.hit_work_limit, found.users) == ("inconclusive", True, [])


@pytest.mark.parametrize("l", [2, 3, 4, 5, 6, 7, 8, 9, 10, 12])
def test_algorithm_2_solves_every_solvable_quadratic(l):
    gf = binary_field(l)
    for k in {gf.multiply(z, z) ^ z for z in range(2**l)}:
        z = solve_quadratic(gf, k)
        assert gf.multiply(z, z) ^ z == k


@pytest.mark.parametrize("l", range(3, 9))
def test_the_algebraic_tracer_recovers_every_coalition(l):
    code = build_code("cubic", l=l)
    words = code.table()
    for coalition in oracles.coalitions(code.size, 2):
        assert trace(code, descendant(words[coalition]), "algebraic").users == coalition


def test_the_algebraic_tracer_refuses_evidence_that_no_pair_made():
    code = build_code("cubic", l=3)
    words = code.table()
    possible = {format_evidence(descendant(words[c])) for c in oracles.coalitions(8, 2)}
    for text in map("".join, product("01*", repeat=6)):
        assert bool(trace(code, parse_evidence(text, 6), "algebraic").users) == (text in possible)


def test_thresholds_can_be_set():
    seen = Observation(np.array([0.15, 0.5, 0.85]), 0.001, Modulation("ook", 2))
    assert format_evidence(threshold(seen)) == "***"
    assert format_evidence(threshold(seen, (0.2, 0.8))) == "0*1"


def test_a_colluder_off_the_first_list_frames_nobody():
    suspects = Suspects(np.array([10, 20, 30]))
    assert [suspects.word_of(user) for user in (20, 25, 99)] == [1, 3, 3]
    found = suspects.resolve(Accusation.naming([1, 3], 2))
    assert (found.verdict, found.users) == ("partial", [20])

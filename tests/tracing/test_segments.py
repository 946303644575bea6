"""The code and the tracer for a film in variants, on the linear model."""

from dataclasses import replace

import numpy as np
import pytest
from helpers.observations import blend

from fpsim import Key, build_code, forge, observe_array, trace
from fpsim.calibration.segment_lengths import LengthEstimator
from fpsim.codes.constructions.keyed import KeyedCode
from fpsim.tracing.segments.tracer import segment_scores
from fpsim.tracing.state import TraceState

USERS = 10_000
GUILTY = [17, 4000, 9999]
NOISE = 0.08  # of a value: about that of a real leak at CRF 23


def film_code(seed, q, length, users=USERS):
    return build_code("segments", users, 3, Key.from_seed(seed), q=q, length=length)


def observed(code, shares, seed):
    """The observation of n x q shares, in noise."""
    values = shares[:, 1] if code.q == 2 else shares
    noise = NOISE * np.random.default_rng(seed).standard_normal(values.shape)
    return observe_array(code, values + noise, NOISE)


def leak(code, users, collusion, seed):
    words = code.words(np.array(users))
    if collusion != "average":
        words = forge(words, collusion, np.random.default_rng(seed))[None]
    return observed(code, np.eye(code.q)[words].mean(axis=0), seed)


@pytest.mark.parametrize(
    "q, length, colluders, collusion, needed",
    [
        (2, 60, 1, "average", 1),
        (8, 20, 1, "average", 1),
        (8, 60, 3, "average", 3),
        (8, 180, 3, "interleaving", 1),
        (8, 180, 3, "majority", 1),
        (8, 180, 3, "coin-flip", 1),
    ],
)
def test_short_leaks_name_their_colluders(q, length, colluders, collusion, needed):
    guilty = GUILTY[:colluders]
    successes = 0
    for seed in range(10):
        code = film_code(seed, q, length)
        named = set(trace(code, leak(code, guilty, collusion, seed)).users)
        assert named <= set(guilty)
        successes += len(named) >= needed
    assert successes >= 9


def test_those_who_both_swap_and_average_are_named():
    code = film_code(1, 8, 120)
    copies = np.eye(8)[code.words(np.array(GUILTY))]
    left_out = np.random.default_rng(0).integers(3, size=120)
    shares = (copies.sum(axis=0) - copies[left_out, np.arange(120)]) / 2
    accusation = trace(code, observed(code, shares, 0))
    assert (accusation.verdict, accusation.users) == ("traced", GUILTY)


def test_a_colluder_who_gave_one_segment_leaves_the_verdict_partial():
    code = film_code(1, 8, 60)
    word = code[17].copy()
    assert trace(code, observed(code, np.eye(8)[word], 0)).verdict == "traced"
    differing = np.flatnonzero(word != code[4000])[0]
    word[differing] = code[4000][differing]
    accusation = trace(code, observed(code, np.eye(8)[word], 0))
    assert (accusation.verdict, accusation.users) == ("partial", [17])


@pytest.mark.parametrize("q", [2, 8])
@pytest.mark.parametrize("weights", [[2, -1], [1.3, -0.3], [1, 1, -1]])
def test_a_colluder_whose_copy_was_subtracted_is_named(q, weights):
    code = film_code(1, q, 1000)
    guilty = GUILTY[: len(weights)]
    assert trace(code, blend(code, guilty, weights, noise=0.03)).users == guilty


def test_a_subtracted_copy_that_cannot_be_named_leaves_the_verdict_partial():
    code = film_code(1, 8, 100, users=2 * USERS)
    observation = blend(code, [17, USERS + 5], [1.3, -0.3], noise=0.03)
    accusation = trace(code.first(USERS), observation)
    assert (accusation.verdict, accusation.users) == ("partial", [17])


def test_erased_segments_score_nothing_and_a_clip_of_a_long_film_convicts():
    code = film_code(1, 8, 7200)
    values = np.full((7200, 8), np.nan)
    values[5000:5020] = np.eye(8)[code[17][5000:5020]]
    observation = observe_array(code, values, NOISE)
    table = segment_scores(observation, code.law(), 3)
    assert np.flatnonzero(table.any(axis=1)).tolist() == list(range(5000, 5020))
    users = np.arange(50)
    assert code.scores(table, users) == pytest.approx(
        table[np.arange(7200), code.words(users)].sum(axis=1), abs=1e-4
    )
    assert trace(code, observation).users == [17]


def test_a_swapped_segment_gets_laarhovens_score():
    code = film_code(1, 4, 200)
    law = code.law()
    is_forged = np.eye(4, dtype=bool)[code[17]]
    published = np.log(1 + np.where(is_forged, (1 - law) / law, -1) / 3)
    table = segment_scores(observe_array(code, is_forged.astype(float), 1e-3), law, 3)
    assert table == pytest.approx(published, abs=0.02)


def test_the_levels_of_the_longest_trace_add_up_to_the_bound(monkeypatch):
    code = film_code(1, 8, 100)
    levels = []

    def convict_someone(state, test, users, scores):
        levels.append(test.level)
        state.add({17: 0.0})
        return True

    monkeypatch.setattr(TraceState, "convict", convict_someone)
    trace(code, blend(code, [17, 18], [1.3, -0.3]), false_accusation=0.01)
    assert len(levels) == 31
    assert USERS * sum(levels) == pytest.approx(0.01)


def test_false_accusations_stay_under_the_setting():
    trials = 300
    wrong = {0.1: 0, 0.01: 0}
    for trial in range(trials):
        code = film_code(trial, (2, 8)[trial % 2], 80, users=300)
        guilty = list(range(1 + trial % 7))
        observation = leak(code, guilty, ("average", "majority", "minority")[trial % 3], trial)
        for setting in wrong:
            named = trace(code, observation, false_accusation=setting).users
            wrong[setting] += not set(named) <= set(guilty)
    assert wrong[0.1] > 0  # so the trials could show a slip
    for setting, count in wrong.items():
        assert count <= setting * trials


def test_the_answer_depends_on_no_innocents_word(monkeypatch):
    code = film_code(1, 8, 100)
    observations = [leak(code, GUILTY, kind, 0) for kind in ("average", "interleaving", "minority")]
    observations.append(blend(code, GUILTY, [0.7, 0.25, 0.05], noise=0.2))

    def answers():
        return [replace(trace(code, observation), list_size=0) for observation in observations]

    before = answers()
    innocent_word = code[5]
    real_draws = KeyedCode.draws

    def other_draws(part, users, positions=None):
        return real_draws(part, np.where(np.isin(users, GUILTY), users, users + 2**41), positions)

    monkeypatch.setattr(KeyedCode, "draws", other_draws)
    assert (code[5] != innocent_word).any()
    assert answers() == before
    assert len({answer.verdict for answer in before}) > 1


@pytest.mark.parametrize("q", [2, 8])
@pytest.mark.parametrize("colluders", [1, 3])
def test_the_predicted_length_suffices_and_half_of_it_does_not(q, colluders):
    length = LengthEstimator(film_code(0, q, 100), NOISE, 1e-6).for_all_who_average(colluders)

    def successes(length):
        guilty = GUILTY[:colluders]
        codes = [film_code(seed, q, length) for seed in range(20)]
        return sum(trace(code, leak(code, guilty, "average", 0)).users == guilty for code in codes)

    assert successes(length) >= 17
    assert successes(length // 2) < 15


def test_the_predicted_length_against_swapping_suffices_and_a_third_of_it_does_not():
    length = LengthEstimator(film_code(0, 8, 100), NOISE, 1e-6).for_one_who_swaps(3)

    def fewest_successes(length):
        codes = [film_code(seed, 8, length) for seed in range(10)]
        return min(
            sum(bool(trace(code, leak(code, GUILTY, strategy, 0)).users) for code in codes)
            for strategy in ("interleaving", "minority")
        )

    assert fewest_successes(length) >= 9
    assert fewest_successes(length // 3) <= 3

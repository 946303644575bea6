"""Observations from plain arrays: erasures, and a noise for each position."""

from itertools import combinations

import numpy as np
import pytest

import fpsim
from fpsim import Key, build_code, observe_array, trace
from fpsim.modulation import Modulation
from fpsim.tracing.fitting.least_squares import WeightFit

KEY = Key.from_seed(1)
TARDOS = build_code("tardos", 300, 3, KEY, length=1500, cutoff=0.1)
GUILTY = [4, 50, 222]
SOFT_TRACERS = ["auto", "soft", "joint", "symmetric", "likelihood", "learnt"]


def average_of(code, users):
    return Modulation("ook", code.q).modulate(code.words(np.array(users))).mean(axis=0, dtype=float)


@pytest.mark.parametrize("tracer", SOFT_TRACERS)
def test_erased_positions_count_for_nothing(tracer):
    values = average_of(TARDOS, GUILTY)
    values[:600] = TARDOS[7][:600]  # these would frame user 7
    assert 7 in trace(TARDOS, observe_array(TARDOS, values), tracer).users
    noise = np.where(np.arange(TARDOS.n) < 600, np.inf, 0.01)
    assert trace(TARDOS, observe_array(TARDOS, values, noise), tracer).users == GUILTY
    values[:600] = np.nan
    assert trace(TARDOS, observe_array(TARDOS, values), tracer).users == GUILTY


@pytest.mark.parametrize("tracer", SOFT_TRACERS)
def test_a_noise_for_each_position_finds_what_one_noise_misses(tracer):
    rng = np.random.default_rng(0)
    noise = np.where(rng.random(TARDOS.n) < 0.5, 20, 0.05)
    values = average_of(TARDOS, GUILTY) + noise * rng.standard_normal(TARDOS.n)
    assert trace(TARDOS, observe_array(TARDOS, values, noise.mean()), tracer).users == []
    assert trace(TARDOS, observe_array(TARDOS, values, noise), tracer).users == GUILTY


@pytest.mark.parametrize("q", [2, 8])
def test_the_fit_is_weighted_least_squares(q):
    rng = np.random.default_rng(q)
    code = build_code("keyed", 300, 3, KEY, q=q, positions=400)
    clean = average_of(code, GUILTY)
    noise = rng.uniform(0.05, 0.3, len(clean))
    observation = observe_array(code, clean + noise * rng.standard_normal(len(clean)), noise)
    rows = observation.modulation.modulate(code.words(np.array(GUILTY)))
    deviations = observation.deviations
    expected, *_ = np.linalg.lstsq((rows / deviations).T, observation.values / deviations)
    fit = WeightFit(code, observation, GUILTY, with_mean_word=False)
    assert fit.weights == pytest.approx(expected, abs=0.002)
    assert fit.explains_all()
    assert not WeightFit(code, observation, GUILTY[:2], with_mean_word=True).explains_all()


@pytest.mark.parametrize("parameters", [{}, {"locator": 64, "group": 32}], ids=["plain", "located"])
def test_nobody_is_screened_out_where_the_first_positions_say_nothing(parameters):
    code = build_code("keyed", 5000, 3, KEY, q=16, positions=160, **parameters)
    values = average_of(code, GUILTY).reshape(160, 16)
    for first_noise in (np.inf, 30):
        noise = np.where(np.arange(160) % 64 < 32, first_noise, 0.02)
        assert trace(code, observe_array(code, values, noise)).users == GUILTY


def test_symbols_of_a_larger_alphabet_and_gaussian_coefficients():
    keyed = build_code("keyed", 1000, 2, KEY, q=16, positions=100)
    symbols = np.where(np.arange(100) % 2, keyed[3], keyed[9]).astype(float)
    symbols[:20] = np.nan
    assert trace(keyed, observe_array(keyed, symbols)).users == [3, 9]

    gaussian = build_code("gaussian", 100, 2, KEY, length=500)
    coefficients = Modulation.of(gaussian).modulate(gaussian.words(np.array([3, 9]))).mean(axis=0)
    coefficients[:100] = np.nan
    assert trace(gaussian, observe_array(gaussian, coefficients), "correlation").users == [3, 9]


@pytest.mark.parametrize("tracer", ["scld", "frameproof", "separable", "auto"])
def test_hard_tracers_name_a_coalition_only_if_it_alone_fits_the_positions_left(tracer):
    code = build_code("scld", 12, 2, KEY)
    table = code.table()
    coalitions = [list(users) for size in (1, 2) for users in combinations(range(12), size)]
    rng = np.random.default_rng(0)
    outcomes = set()
    for guilty in coalitions[::3]:
        is_kept = rng.random(code.n) < rng.choice([0.1, 0.7])
        blend = table[guilty].mean(axis=0)
        fitting = [one for one in coalitions if (table[one].mean(axis=0) == blend)[is_kept].all()]
        named = trace(code, observe_array(code, np.where(is_kept, blend, np.nan)), tracer).users
        assert named == (guilty if len(fitting) == 1 else [])
        outcomes.add(len(fitting) == 1)
    assert outcomes == {True, False}


def test_the_noise_is_measured_only_where_a_gap_sets_the_bits_apart():
    rng = np.random.default_rng(0)
    noisy = average_of(TARDOS, GUILTY) + 0.02 * rng.standard_normal(TARDOS.n)
    observation = observe_array(TARDOS, noisy)
    assert observation.noise == pytest.approx(2 * 0.02, rel=0.1)  # bits become -1 and 1
    assert trace(TARDOS, observation).verdict == "traced"

    # One leaker dominates forty others, whose blend must not pass for noise.
    crowd = 0.4 * TARDOS[0] + 0.6 * average_of(TARDOS, range(1, 41))
    crowd += 0.1 * rng.standard_normal(TARDOS.n)
    observation = observe_array(TARDOS, crowd)
    assert observation.noise < 1e-3
    assert trace(TARDOS, observation, "soft").verdict == "partial"


@pytest.mark.parametrize("tracer", [*SOFT_TRACERS, "scld"])
@pytest.mark.parametrize("value", [np.nan, 0, 0.5])
def test_values_that_say_nothing_name_nobody(tracer, value):
    accusation = trace(TARDOS, observe_array(TARDOS, np.full(TARDOS.n, value)), tracer)
    assert accusation.verdict == "inconclusive"
    assert "marked" not in accusation.reason


def test_the_bound_holds_with_erasures_and_uneven_noise():
    trials = 150
    false_accusations = 0
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        code = build_code("keyed", 50, 2, Key.from_seed(seed), q=2, positions=300)
        noise = rng.choice([0.05, 0.5, np.inf], code.n)
        values = average_of(code, range(8)) + np.minimum(noise, 1) * rng.standard_normal(code.n)
        named = trace(code, observe_array(code, values, noise), "soft", false_accusation=0.3).users
        false_accusations += any(user >= 8 for user in named)
    assert false_accusations <= 0.3 * trials


@pytest.mark.parametrize(
    "values, noise, saying",
    [
        (np.zeros(7), None, "1,500 values"),
        (np.full(1500, np.inf), None, "infinite"),
        (["a"] * 1500, None, "numbers"),
        (np.zeros(1500), np.ones(3), "one for each"),
        (np.zeros(1500), -1, "0 or more"),
    ],
)
def test_bad_arrays(values, noise, saying):
    with pytest.raises(fpsim.InputError, match=saying):
        observe_array(TARDOS, values, noise)


def test_other_ways_to_pass_an_array_point_to_the_right_one():
    values = np.full(TARDOS.n, np.nan)
    for evidence in (values, fpsim.Observation(values, 0.1, Modulation("ook", 2))):
        with pytest.raises(fpsim.InputError, match="observe_array"):
            trace(TARDOS, evidence)


@pytest.mark.parametrize(
    "kind, users", [("reed-solomon", 200), ("cubic", 64), ("and-acc", 20), ("plane-rs", 100)]
)
def test_noise_and_erasures_together_frame_nobody_in_a_code_without_a_key(kind, users):
    code = build_code(kind, users, 2, KEY)
    exact = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        guilty = sorted(rng.choice(code.size, 2, replace=False).tolist())
        noise = rng.choice([0.01, 0.1])
        values = average_of(code, guilty).reshape(code.n, -1)
        values += noise * rng.standard_normal(values.shape)
        values[rng.permutation(code.n)[: round(code.n * rng.choice([0.2, 0.7]))]] = np.nan
        observation = observe_array(code, values, noise)
        for tracer in (code.hard_tracer, "auto", "joint"):
            named = trace(code, observation, tracer).users
            assert set(named) <= set(guilty)
            exact += named == guilty
    assert exact > 10


def test_a_mask_marks_erasures():
    values = average_of(TARDOS, GUILTY)
    values[:600] = TARDOS[7][:600]
    masked = np.ma.array(values, mask=np.arange(TARDOS.n) < 600)
    assert trace(TARDOS, observe_array(TARDOS, masked)).users == GUILTY
    assert not np.isnan(values).any()


@pytest.mark.parametrize("zero, one", [(-1, 1), (0, 255)])
def test_bits_on_another_scale_are_refused(zero, one):
    with pytest.raises(fpsim.InputError, match=f"all {zero} or {one}; scale"):
        observe_array(TARDOS, np.where(TARDOS[4], one, zero))


@pytest.mark.parametrize("gain", [1, 0.9, 0.8, 0.5])
def test_values_that_shrink_towards_a_half_frame_nobody_in_an_orthogonal_code(gain):
    code = build_code("orthogonal", 200, 2, KEY)
    values = 0.5 + gain * (average_of(code, [7, 8]) - 0.5)
    values += np.random.default_rng(0).normal(0, 0.01, code.n)
    observation = observe_array(code, values, 0.01)
    assert trace(code, observation).users == ([7, 8] if gain > 0.5 else [])
    with pytest.raises(fpsim.InputError, match=r"on-off keying.*use auto"):
        trace(code, observation, "correlation")


def test_the_correlation_detector_takes_an_offset_for_noise():
    gaussian = build_code("gaussian", 100, 2, KEY, length=500)
    assert not trace(gaussian, observe_array(gaussian, np.ones(500)), "correlation").users

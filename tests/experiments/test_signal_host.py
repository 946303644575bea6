"""The textbook's channels on the `signal` host."""

import numpy as np
import pytest
from scipy import stats

import fpsim
from fpsim import Key
from fpsim.attacks.collusions import COLLUSIONS
from fpsim.experiments.channels.signal import SignalChannel
from fpsim.experiments.config import AttackConfig, EmbeddingConfig

KEY = Key.from_seed(1)
SAMPLES = 10_000
ORTHOGONAL = fpsim.build_code("orthogonal", SAMPLES, 5)
TARDOS = fpsim.build_code("tardos", 100, 3, KEY, length=8000)
NO_PILOT = EmbeddingConfig(pilot_share=0)


def observe(code, colluders, embedding=NO_PILOT, **attack):
    words = code.words(np.arange(colluders))
    config = AttackConfig(**{"collusion": "average"} | attack)
    return SignalChannel(SAMPLES, embedding).observe(code, words, config, KEY)


def test_a_plugin_gets_independent_gaussian_samples(monkeypatch):
    seen = []

    def first_copy(copies, plan):
        seen.extend(copy.ravel() for copy in copies)
        return copies[0]

    monkeypatch.setitem(COLLUSIONS, "first", first_copy)
    values = observe(ORTHOGONAL, 3, collusion="first").observation.values
    assert values == pytest.approx(ORTHOGONAL[0], abs=1e-4)
    for samples in seen:
        assert stats.kstest(samples, "norm").pvalue > 0.01
    for moments in (np.array(seen), np.square(seen)):
        assert np.abs(np.corrcoef(moments) - np.eye(3)).max() < 0.04


# The mean square of each statistic of five standard normal samples, from tables of order statistics
# (Teichroew, 1956): 0.2868 for the median, and 1.8000 for the least and for the greatest.
@pytest.mark.parametrize(
    "collusion, mean_square",
    [("median", 0.2868), ("minimum", 1.8), ("maximum", 1.8), ("randomized-negative", 1.8)],
)
def test_non_linear_collusions_follow_the_order_statistics(collusion, mean_square):
    output = observe(ORTHOGONAL, 5, collusion=collusion)
    noise = np.sqrt((mean_square - 1 / 5) / SAMPLES)  # what is left beside the average
    assert output.forgery_quality["forgery_db"] == pytest.approx(
        30 - 10 * np.log10(mean_square), abs=0.2
    )
    assert output.observation.noise == pytest.approx(noise, rel=0.03)
    assert output.observation.values[5:].std() == pytest.approx(noise, rel=0.03)
    assert output.observation.values[:5] == pytest.approx(1 / 5, abs=4 * noise)


@pytest.mark.parametrize("then", ["noise:-3", "noise-to:25"])
@pytest.mark.parametrize("pilot_share", [0, 0.3])
def test_samples_and_the_linear_model_agree(then, pilot_share):
    embedding = EmbeddingConfig(pilot_share=pilot_share)
    linear = observe(ORTHOGONAL, 2, embedding, then=then)
    sampled = observe(ORTHOGONAL, 2, embedding, then=then, collusion="median")  # of two, the mean
    assert sampled.observation.noise == pytest.approx(linear.observation.noise, rel=0.03)
    assert sampled.forgery_quality == pytest.approx(linear.forgery_quality, abs=0.15)
    if then == "noise-to:25":
        assert linear.forgery_quality["forgery_db"] == pytest.approx(25)


def test_without_a_pilot_the_code_has_all_the_energy_and_nothing_shows_an_unmarked_file():
    assert observe(ORTHOGONAL, 1, then="noise:0").observation.noise == pytest.approx(SAMPLES**-0.5)
    assert observe(ORTHOGONAL, 0, then="noise:0").observation.marked
    assert not observe(ORTHOGONAL, 0, EmbeddingConfig(), then="noise:0").observation.marked


@pytest.mark.parametrize(
    "code", [TARDOS, fpsim.build_code("keyed", 9, 3, KEY, q=4, positions=2500)], ids=str
)
def test_symbols_are_flipped_and_erased_at_their_rates(code):
    observation = observe(code, 1, then="flip-symbols:0.3,erase-symbols:0.2").observation
    is_read = ~observation.unclear_positions
    assert is_read.mean() == pytest.approx(0.8, abs=0.03)
    shifts = (observation.nearest_word() - code[0].astype(int))[is_read] % code.q
    expected = [0.7] + [0.3 / (code.q - 1)] * (code.q - 1)
    assert np.bincount(shifts) / is_read.sum() == pytest.approx(expected, abs=0.03)


def test_noisy_channels_from_a_config(cli):
    config = {
        "trials": 2,
        "host": {"files": "signal", "samples": 2000},
        "embedding": {"pilot_share": 0},
        "code": {"kind": "tardos", "users": 50, "colluders": 2, "length": 2000},
        "attack": {
            "collusion": ["interleaving", "dilution:0.1", "false-positives:0.1", "min-max"],
            "then": ["none", "flip-symbols:0.05,erase-symbols:0.1"],
        },
    }
    rows = fpsim.run(config, jobs=1).rows
    assert [row["exact"] for row in rows] == [2] * 8
    assert [row["limit"] is not None for row in rows] == [False] * 6 + [True, False]


@pytest.mark.parametrize(
    "keys, saying",
    [
        (
            {"attack": {"collusion": "avarage"}},
            "unknown collusion 'avarage'; did you mean 'average'",
        ),
        ({"attack": {"collusion": "dilution:2"}, "code": {"kind": "tardos"}}, "probability"),
        ({"attack": {"before": "flip-symbols"}}, "attack.then"),
        ({"attack": {"then": "shaped-noise"}}, "does not apply to signal"),
        ({"embedding": {"kind": "calibrated"}}, "needs a picture"),
        ({"host": {"files": "sample:camera"}, "embedding": {"pilot_share": 0}}, "needs a pilot"),
        (
            {"host": {"files": "sample:camera"}, "attack": {"then": "erase-symbols"}},
            "does not apply",
        ),
        (
            {"host": {"files": "signal", "samples": 2**39}, "attack": {"collusion": "median"}},
            "lower host.samples",
        ),
    ],
)
def test_refusals(cli, keys, saying):
    with pytest.raises(fpsim.InputError, match=saying):
        fpsim.run({"trials": 1, "host": {"files": "signal"}} | keys, jobs=1)


@pytest.mark.parametrize(
    "first, second",
    [({"kind": "hld", "alpha": 0.6}, {"kind": "scld"}), ({"kind": "keyed"}, {"kind": "keyed"})],
    ids=["the paper's codes", "keyed codes"],
)
def test_two_stages_under_the_soft_tracer_name_as_many_as_one_static_code(cli, first, second):
    config = {
        "trials": 10,
        "host": {"files": "signal", "samples": 10_000},
        "code": first | {"users": 2000, "colluders": 3},
        "stage2": second,
        "attack": {"then": "noise:0"},
        "tracer": {"kind": "soft"},
    }
    (row,) = fpsim.run(config, jobs=1).rows
    assert row["exact"] == 10
    assert row["limit"] is None

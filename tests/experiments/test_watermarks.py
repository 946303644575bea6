"""Someone else's watermark in an experiment, and fpsim's own at its calibrated strength."""

import shutil
import tomllib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from helpers.paths import ROOT
from scipy import stats

import fpsim
from fpsim.embedding.watermarks import WATERMARKS
from fpsim.experiments.config import load_config
from fpsim.experiments.planning import plan
from fpsim.experiments.trials.trial import run_trials

SMALL_HOST = {"files": "sample:camera", "prepare": "resize:0.25"}
QIM = {
    "plugins": [str(ROOT / "examples/qim.py")],
    "trials": 3,
    "host": SMALL_HOST,
    "embedding": {"kind": "qim"},
    "code": {"users": 100, "colluders": 2},
}


class LowestBits:
    """Puts the bits into the lowest bits of the first samples."""

    def __init__(self, bits: int = 400):
        self.bits = bits

    def capacity(self, host):
        return self.bits

    def embed(self, host, bits, key):
        samples = host.samples.ravel().copy()
        samples[: len(bits)] = samples[: len(bits)] & 254 | bits
        return host.with_samples(samples.reshape(host.shape))

    def read(self, suspect, host, key, count):
        return suspect.samples.ravel()[:count] & 1


@pytest.fixture
def run_with(cli, monkeypatch):
    """Runs two trials of one leaker under a watermark's class, and returns the row."""

    def run(watermark, **tables):
        monkeypatch.setitem(WATERMARKS, "mine", watermark)
        config = {"trials": 2, "host": SMALL_HOST, "embedding": {"kind": "mine"}}
        config["code"] = {"users": 50, "colluders": 1}
        return fpsim.run(config | tables, jobs=1).rows[0]

    return run


def test_the_qim_example_under_collusions_steps_and_its_own_parameter(cli):
    attack = {"collusion": ["average", "interleaving"], "then": ["noise:6", "crop:0.5"]}
    config = QIM | {"embedding": {"kind": "qim", "step": [8, 16]}, "attack": attack}
    results = fpsim.run(config, jobs=2)
    for row in results.rows:
        assert row["resolved_code"] == "tardos"
        assert "at most the set probability" in row["guarantee"]
        assert row["limit"] is None
        uniform_error = row["embedding_step"] ** 2 / 12 + 1 / 12  # the lattice's, and rounding's
        assert row["quality_db"] == pytest.approx(10 * np.log10(255**2 / uniform_error), abs=0.3)
        assert row["exact" if row["then"] == "noise:6" else "inconclusive"] == 3
    again = fpsim.run(results.folder / "resolved.toml", results.folder, jobs=1)
    assert again.reused == 24


def test_the_papers_code_and_tracer_over_qim_in_sound(cli):
    config = QIM | {
        "host": {"files": "sample:loop_tabla", "mono": True, "prepare": "excerpt:1"},
        "embedding": {"kind": "qim", "step": 64},
        "code": {"kind": "scld", "users": 100, "colluders": 3},
        "tracer": {"kind": "scld"},
    }
    assert fpsim.run(config, jobs=1).rows[0]["exact"] == 3


@pytest.mark.slow
def test_tardos_over_qim_keeps_its_bound():
    config = tomllib.loads((ROOT / "examples/qim.toml").read_text())
    config["plugins"] = QIM["plugins"]
    config["attack"] = {"coalition": 20, "collusion": "mosaic:8"}
    trials = 300
    setups = [point.setup for point in plan(load_config(config))]
    loose, strict = run_trials(setups, 0, trials)
    assert loose.false_accusation > 0  # or the setting could not be seen to act
    for counts, bound in ((loose, 0.1), (strict, 0.01)):
        assert counts.false_accusation <= stats.binom.ppf(0.99, trials, bound)


def test_the_reader_sees_no_codeword_and_no_key_of_the_code(run_with):
    keys = []

    class Watchful(LowestBits):
        def embed(self, host, bits, key):
            self.has_seen_bits = True
            return super().embed(host, bits, key)

        def read(self, suspect, host, key, count):
            assert not hasattr(self, "has_seen_bits")
            keys.append(key)
            return super().read(suspect, host, key, count)

    assert run_with(Watchful)["exact"] == 2
    (point,) = plan(load_config("results/experiment/resolved.toml"))
    assert len(set(keys)) == 3  # one for planning, and one for each trial
    assert point.setup.draw(0).key not in keys


def test_a_reader_can_give_the_noise_of_each_value(run_with):
    class MostlyWrong(LowestBits):
        def read(self, suspect, host, key, count):
            values = super().read(suspect, host, key, count).astype(float)
            values[100:] = 100 * key.rng("noise").standard_normal(count - 100)
            return values

    class Honest(MostlyWrong):
        def read(self, suspect, host, key, count):
            return super().read(suspect, host, key, count), np.where(np.arange(count) < 100, 0, 100)

    code = {"kind": "keyed", "users": 50, "colluders": 1, "q": 2, "positions": 190}
    assert run_with(MostlyWrong, code=code, tracer={"kind": "soft"})["exact"] == 0
    assert run_with(Honest, code=code, tracer={"kind": "soft"}, seed=2)["exact"] == 2


def test_a_one_hot_code_goes_in_as_bits(run_with):
    code = {"kind": "keyed", "users": 50, "colluders": 1, "q": 8, "positions": 50}
    assert run_with(LowestBits, code=code)["exact"] == 2


def change_the_host(self, host, bits, key):
    host.samples[0] += 1
    return host


@pytest.mark.parametrize(
    "methods, tables, saying",
    [
        ({"capacity": lambda self, host: 0}, {}, "capacity of 0"),
        ({"embed": lambda self, host, bits, key: host.samples}, {}, "with_samples"),
        ({"embed": change_the_host}, {}, "changed the host"),
        ({"read": lambda self, *arguments: [0, 1]}, {}, "400 values"),
        ({"read": lambda self, *arguments: [np.inf] * 400}, {}, "read is at fault"),
        ({"__init__": lambda self, depth: None}, {}, "'depth'"),
        ({}, {"embedding": {"kind": "mien"}}, "did you mean 'mine'"),
        ({}, {"embedding": {"kind": "mine", "bist": 3}}, "did you mean 'bits'"),
        ({}, {"embedding": {"kind": "mine", "psnr": 40}}, "parameter of the mine watermark"),
        ({}, {"embedding": {"kind": "mine", "bits": "many"}}, "integer"),
        ({}, {"embedding": {"bits": 3}}, "unknown config key 'embedding.bits'"),
        ({}, {"code": {"kind": "tardos", "length": 401}}, "holds 400 bits"),
        ({}, {"code": {"kind": "gaussian"}}, "carries bits"),
        ({}, {"host": {"files": "signal"}}, "needs a picture"),
    ],
)
def test_faults_are_named_before_any_trial(run_with, methods, tables, saying):
    with pytest.raises(fpsim.InputError, match=saying):
        run_with(type("Faulty", (LowestBits,), methods), **tables)
    assert not Path("results").exists()


def test_what_cannot_be_registered():
    with pytest.raises(fpsim.InputError, match="fpsim's own"):
        fpsim.register_watermark("plain")
    with pytest.raises(fpsim.InputError, match="no capacity"):
        fpsim.register_watermark("empty")(object)


@pytest.mark.skipif(
    not all(map(find_spec, ["imwatermark", "pywt", "onnxruntime"])), reason="not installed"
)
def test_the_adapters_for_invisible_watermark(cli):
    shutil.copy(ROOT / "examples/invisible_watermark.py", ".")
    config = tomllib.loads((ROOT / "examples/scorecard-rivals.toml").read_text())
    config["seed"] = 1
    config["host"] = {"files": "sample:astronaut", "prepare": "centre-crop:0.25"}
    config["attack"] |= {"coalition": 1, "then": "jpeg:95"}
    points = plan(load_config(config))
    assert [point.setup.point.scheme for point in points] == ["dwtDctSvd", "RivaGAN"]
    for point in points:
        assert 35 < point.resolved["psnr"] < 45
        assert run_trials([point.setup], 0, 1)[0].exact == 1


def test_the_calibrated_mark_is_the_one_that_init_chooses(cli):
    fpsim.save(fpsim.process(fpsim.load("sample:loop_tabla"), "trim:-6,downmix"), "host.wav")
    campaign = fpsim.Campaign.create("c", "host.wav", users=200, capacity=200, colluders=2)
    config = {
        "trials": 2,
        "host": {"files": "host.wav"},
        "embedding": {"kind": "calibrated"},
        "code": {"users": 200, "colluders": 2},
        "attack": {"then": "mp3:128"},
    }
    (row,) = fpsim.run(config, jobs=1).rows
    expected = fpsim.quality(campaign.host, campaign.mark(0))["snr"]
    assert expected > 35  # far from the 30 dB of the other kinds
    assert row["quality_db"] == pytest.approx(expected, abs=0.5)
    assert row["exact"] == 2
    with pytest.raises(fpsim.InputError, match=r"remove embedding\.pilot_share"):
        fpsim.run(config | {"embedding": {"kind": "calibrated", "pilot_share": 0.1}})


def test_bits_are_signed_so_that_they_can_become_minus_one_and_one(run_with):
    class Additive(LowestBits):
        def embed(self, host, bits, key):
            samples = host.samples.astype(float).ravel()
            samples[: len(bits)] += 2 * bits - 1
            return host.with_samples(samples.reshape(host.shape))

        def read(self, suspect, host, key, count):
            return (suspect.samples > host.samples).ravel()[:count]

    assert run_with(Additive)["exact"] == 2


def test_an_argument_may_not_have_the_name_of_one_of_fpsims_own_keys():
    class Clashing(LowestBits):
        def __init__(self, basis="dct"):
            pass

    with pytest.raises(fpsim.InputError, match="rename that argument"):
        fpsim.register_watermark("clashing")(Clashing)

"""The search for the faintest mark that survives a list of treatments."""

import re

import numpy as np
import pytest

import fpsim
from fpsim.calibration.search import StrengthRange, find_faintest
from fpsim.calibration.trial import Margins, MarkLevel
from fpsim.medium import Treatment, medium_of
from fpsim.recordings import Audio


class LinearSimulator:
    """Stands in for a `LeakSimulator`, with scores that are proportional to the strength.

    `needs` gives, for each chain, the norms of the pilot and of the code that just suffice.
    """

    def __init__(self, needs):
        self.needs = needs
        self.trials = 0

    def leakers(self, treatment):
        return 1

    def run(self, treatment, level):
        self.trials += 1
        pilot, code = self.needs[treatment.chain]
        return Margins(level, 20 * np.log10(level.pilot / pilot), 20 * np.log10(level.code / code))


@pytest.fixture
def init(cli, small_photo):
    """The start of a command that makes a campaign for a small picture. Its name must follow."""
    fpsim.save(small_photo, "h.png")
    return "init --host h.png"


@pytest.fixture
def long_recording(cli, music):
    """The name of 42 seconds that grow louder, so that no one excerpt is typical."""
    samples = np.tile(music.downmix().resampled(16_000).samples, (14, 1))
    samples *= np.linspace(0.1, 1, len(samples), dtype=np.float32)[:, None]
    fpsim.save(Audio.from_array(samples, 16_000), "h.wav")
    return "h.wav"


@pytest.mark.parametrize(
    "needs", [{"a": (40, 200), "b": (30, 90)}, {"a": (10, 20), "b": (90, 100), "c": (20, 300)}]
)
def test_the_search_ends_at_the_margin_and_reports_only_what_it_saw(photo, needs):
    medium = medium_of(photo)
    carrier = medium.new_carrier(photo, "perceptual", None)
    allowed = StrengthRange(photo, medium.trial_host(photo, carrier))
    simulator = LinearSimulator(needs)
    treatments = [Treatment(chain) for chain in needs]
    level, results = find_faintest(allowed, simulator, treatments, simulator.run)

    margin_db = medium.strength_policy.margin_db
    pilot, code = np.max(list(needs.values()), axis=0)
    faintest = MarkLevel(pilot, code).times(10 ** (margin_db / 20))
    assert faintest.strength <= level.strength < 1.25 * faintest.strength
    assert simulator.trials <= 2 * len(needs) + 1
    for margins in results.values():
        assert margins.least_db >= margin_db
        assert margins.level.strength <= 1.001 * level.strength


def test_a_larger_coalition_gets_a_stronger_mark_that_survives(cli, init):
    options = "--users 50 --seed 1 --survive jpeg:90"
    few = cli.json(f"{init} few --colluders 1 {options}")
    many = cli.json(f"{init} many --colluders 4 {options}")
    assert few["quality"]["psnr"] > many["quality"]["psnr"] + 2 > 44
    (treatment,) = many["treatments"]
    assert treatment["chain"] == "jpeg:90"
    assert treatment["colluders"] == 4
    assert treatment["survived"] is True

    cli("embed many --user 1 --user 2 --user 30 --user 49 --out .")
    cli("attack 1.png 2.png 30.png 49.png --then jpeg:90 --out leak.jpg")
    assert cli.accused("many", "leak.jpg") == [1, 2, 30, 49]


def test_a_treatment_that_the_strongest_mark_cannot_survive_is_reported(cli, init):
    printed = cli(f"{init} c --users 50 --colluders 9 --survive jpeg:3 --survive alone,jpeg:95")
    psnr = float(re.search(r"PSNR ([\d.]+)", printed)[1])
    assert psnr == pytest.approx(42, abs=0.2)  # 30 keys gave 41.96 to 42.16
    assert "Falls short  jpeg:3 by 9 colluders" in printed
    assert "jpeg:95 by one leaker: a margin" in printed


def test_an_asked_quality_replaces_the_search(cli, init):
    summary = cli.json(f"{init} c --users 50 --seed 1 --colluders 2 --psnr 47")
    assert summary["quality"]["psnr"] == pytest.approx(47, abs=0.2)
    assert summary["treatments"] == []


@pytest.mark.parametrize("chain, message", [("mp3:128", "does not apply"), ("jpg:3", "'jpeg'")])
def test_a_treatment_that_is_not_for_pictures_is_refused(cli, init, chain, message):
    cli.refuses(f"{init} c --users 5 --colluders 2 --survive {chain}", saying=message)


def test_the_strength_does_not_depend_on_the_key(tmp_path, small_photo):
    """If it did, every copy would depend on innocents' words."""
    host = tmp_path / "h.png"
    fpsim.save(small_photo, host)

    def distortion(seed):
        options = {"users": 9, "colluders": 3, "survive": "jpeg:80"}
        return fpsim.Campaign.create(tmp_path / str(seed), host, seed=seed, **options).distortion

    assert distortion(1) == distortion(2)


def test_a_long_recording_is_fitted_on_excerpts_and_has_the_asked_quality(cli, long_recording):
    cli(f"init c --host {long_recording} --users 50 --colluders 3 --snr 44")
    cli("embed c --user 1 --out .")
    measured = cli.json("inspect 1.wav --campaign c")
    assert measured["snr"] == pytest.approx(44, abs=0.25)
    assert measured["nmr"] < -10


def test_a_long_recording_is_calibrated_on_excerpts_and_traced_whole(cli, long_recording):
    treatments = "--survive mp3:32 --survive alone,excerpt:3 --survive trim:20"
    summary = cli.json(f"init c --host {long_recording} --users 50 --colluders 3 {treatments}")
    cli("embed c --user 1 --user 2 --user 3 --out .")
    measured = cli.json("inspect 1.wav --campaign c")
    assert measured["snr"] == pytest.approx(summary["quality"]["snr"], abs=0.25)
    assert measured["nmr"] < -10

    cli("attack 1.wav 2.wav 3.wav --then mp3:32 --out leak.mp3")
    assert cli.accused("c", "leak.mp3") == [1, 2, 3]

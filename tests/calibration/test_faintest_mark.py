"""The search for the faintest mark that survives a list of treatments."""

import numpy as np
import pytest

import fpsim
from fpsim.calibration.search import StrengthRange, find_faintest
from fpsim.calibration.trial import Margins, MarkLevel
from fpsim.medium import Treatment, medium_of
from fpsim.recordings import Audio


class Linear:
    """Treatments whose scores grow as the strength does, and that need these norms."""

    def __init__(self, needs):
        self.needs, self.tried = needs, 0

    def leakers(self, treatment):
        return 1

    def __call__(self, treatment, level):
        self.tried += 1
        pilot, code = self.needs[treatment.chain]
        return Margins(level, 20 * np.log10(level.pilot / pilot), 20 * np.log10(level.code / code))


@pytest.mark.parametrize(
    "needs", [{"a": (40, 200), "b": (30, 90)}, {"a": (10, 20), "b": (90, 100), "c": (20, 300)}]
)
def test_the_search_ends_at_the_margin_and_reports_only_what_it_saw(photo, needs):
    layout, model = medium_of(photo), Linear(needs)
    limits = StrengthRange(
        photo, layout.trial_host(photo, layout.new_carrier(photo, "perceptual", None))
    )
    level, seen = find_faintest(limits, model, [Treatment(chain) for chain in needs], model)
    least = MarkLevel(
        *np.max(list(needs.values()), axis=0) * 10 ** (layout.strength_policy.margin_db / 20)
    )
    assert (
        least.strength <= level.strength < 1.25 * least.strength
        and model.tried <= 2 * len(needs) + 1
    )
    assert all(
        o.spare >= layout.strength_policy.margin_db and o.level.strength <= 1.001 * level.strength
        for o in seen.values()
    )


def test_init_chooses_by_the_coalition_and_the_treatments(cli, small_photo):
    fpsim.save(small_photo, "h.png")

    def made(name, options):
        return cli.json(f"init {name} --host h.png --users 50 --seed 1 {options}")

    few, many = (made(f"c{t}", f"--colluders {t} --survive jpeg:90") for t in (1, 4))
    assert few["quality"]["psnr"] > many["quality"]["psnr"] + 2 > 44
    assert [(t["chain"], t["colluders"], t["survived"]) for t in many["treatments"]] == [
        ("jpeg:90", 4, True)
    ]
    cli("embed c4 --user 1 --user 2 --user 30 --user 49 --out .")
    cli("attack 1.png 2.png 30.png 49.png --then jpeg:90 --out leak.jpg")
    assert cli.accused("c4", "leak.jpg") == [1, 2, 30, 49]

    printed = cli(
        "init hard --host h.png --users 50 --colluders 9 --survive jpeg:3 --survive alone,jpeg:95"
    )
    assert "PSNR 42.0" in printed or "PSNR 41.9" in printed
    assert (
        "Falls short  jpeg:3 by 9 colluders" in printed
        and "jpeg:95 by one leaker: a margin" in printed
    )
    asked = made("asked", "--colluders 2 --psnr 47")
    assert asked["quality"]["psnr"] == pytest.approx(47, abs=0.2) and asked["treatments"] == []
    cli.refuses(
        "init d --host h.png --users 5 --colluders 2 --survive mp3:128", saying="does not apply"
    )
    cli.refuses("init d --host h.png --users 5 --colluders 2 --survive jpg:3", saying="'jpeg'")


def test_the_strength_does_not_depend_on_the_key(tmp_path, small_photo):
    """If it did, every copy would depend on innocents' words."""
    fpsim.save(small_photo, host := tmp_path / "h.png")
    made = [fpsim.Campaign.create(tmp_path / str(seed), host, users=9, colluders=3, seed=seed, survive="jpeg:80") for seed in (1, 2)]  # fmt: skip
    assert made[0].distortion == made[1].distortion


def test_a_long_recording_is_fitted_on_a_digest_and_traced_whole(cli, music):
    sound = np.tile(music.downmix().resampled(16_000).samples, (14, 1))
    sound *= np.linspace(0.1, 1, len(sound), dtype=np.float32)[:, None]
    fpsim.save(Audio.from_array(sound, 16_000), "h.wav")
    for name, options in (
        ("asked", "--snr 44"),
        ("found", "--survive mp3:32 --survive alone,excerpt:3 --survive trim:20"),
    ):
        said = cli.json(f"init {name} --host h.wav --users 50 --colluders 3 {options}")["quality"]
        cli(f"embed {name} --user 1 --user 2 --user 3 --out {name}-out")
        facts = cli.json(f"inspect {name}-out/1.wav --campaign {name}")
        assert (
            facts["snr"] == pytest.approx(44 if name == "asked" else said["snr"], abs=0.25)
            and facts["nmr"] < -10
        )
    cli("attack found-out/1.wav found-out/2.wav found-out/3.wav --then mp3:32 --out leak.mp3")
    assert cli.accused("found", "leak.mp3") == [1, 2, 3]

"""Format 2's masks, the perceptual figures, and the search for the faintest mark."""

import numpy as np
import pytest
from scipy import fft, signal

import fpsim
from fpsim import Key
from fpsim.calibration.search import StrengthRange, find_faintest
from fpsim.calibration.trial import Margins, MarkLevel
from fpsim.medium import Treatment, medium_of
from fpsim.pictures import Image
from fpsim.pictures.psnr_hvs_m import psnr_hvs_m
from fpsim.recordings import Audio
from fpsim.recordings.noise_to_mask import noise_to_mask

KEY, RATE = Key.from_seed(3), 44_100
CODE = fpsim.build_code("keyed", 100, 3, KEY, room=4096)
RNG = np.random.default_rng


def mark_of(host, **strength):
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True, **strength)
    return fpsim.embed(host, basis, CODE[1]).samples.astype(float) - host.samples


def test_a_sky_takes_far_less_than_texture_and_a_shadow_a_little_more():
    levels = np.repeat([[160.0, 30.0, 160.0]], 128, axis=1).repeat(128, axis=0)
    levels[:, 256:] += RNG(0).normal(0, 20, (128, 128))
    mark = mark_of(Image((levels.clip(0, 255) * 257).astype(np.uint16)), psnr=50)
    sky, shadow, texture = (mark[:, 128 * i + 16 : 128 * i + 112].std() for i in range(3))
    assert 1.1 * sky < shadow < 1.4 * sky and texture > 5 * sky


@pytest.mark.parametrize("colluders", [1, 2, 3, 10])
def test_a_mark_far_below_one_level_stays_linear_through_a_rounded_blend(photo, colluders):
    basis = fpsim.keyed_basis(photo, CODE, KEY, psnr=57, perceptual=True)
    blend = fpsim.average([fpsim.embed(photo, basis, CODE[user]) for user in range(colluders)])
    seen = fpsim.extract(blend, photo, basis)
    assert seen.gain == pytest.approx(1, abs=0.12)
    assert fpsim.trace(CODE, seen).users == list(range(colluders))


def noise(seconds, seed=0):
    return RNG(seed).normal(0, 0.1, round(seconds * RATE))


@pytest.mark.parametrize("offset", [0, 130, 300, 511])
def test_nothing_is_heard_before_an_onset(offset):
    sound, onset = noise(2), RATE + offset
    sound[:onset] *= 1e-3
    mark = mark_of(Audio.from_array(sound, RATE, "FLOAT"), snr=30)[:, 0]
    assert (
        mark[onset - 1024 : onset].std()
        < 0.5 * sound[:onset].std()
        < 0.1 * mark[onset + 4096 :].std()
    )


@pytest.mark.parametrize("pan", [(1, 1), (1, 0), (0.9, 0.3), (1, -1), (0.4, -0.8)])
def test_the_mark_sits_where_the_sound_does_and_is_read_there(pan):
    host = Audio.from_array(noise(2)[:, None] * pan, RATE, "FLOAT")
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True)
    copy = fpsim.embed(host, basis, CODE[1])
    mark = copy.samples - host.samples
    assert np.abs(mark @ [pan[1], -pan[0]]).max() < 1e-3 * mark.std()
    assert fpsim.trace(CODE, fpsim.extract(fpsim.process(copy, "trim:0.3"), host, basis)).users == [
        1
    ]


def test_two_instruments_keep_their_sides():
    low, high = (signal.sosfilt(signal.butter(8, f, kind, fs=RATE, output="sos"), noise(3, f)) for f, kind in ((700, "low"), (4000, "high")))  # fmt: skip
    mark = mark_of(Audio.from_array(np.column_stack([low, high]), RATE, "FLOAT"))
    hertz, powers = signal.welch(mark, RATE, nperseg=2048, axis=0)
    left, right = (
        powers[(hertz > 250) & (hertz < 600)].mean(0),
        powers[(hertz > 5000) & (hertz < 7000)].mean(0),
    )
    assert left[0] > 1000 * left[1] and right[1] > 1000 * right[0]


def test_a_loud_mark_stays_masked_and_carries_more():
    host, ratios, noises = fpsim.process(fpsim.load("sample:guit_em9"), "trim:-6"), [], []
    for snr in (50, 30):
        basis = fpsim.keyed_basis(host, CODE, KEY, snr=snr, perceptual=True)
        ratios.append(noise_to_mask(host, copy := fpsim.embed(host, basis, CODE[1])))
        noises.append(fpsim.extract(fpsim.process(copy, "mp3:128"), host, basis).noise)
    plain = noise_to_mask(host, fpsim.embed(host, fpsim.keyed_basis(host, CODE, KEY), CODE[1]))
    assert max(ratios) < -10 < 0 < plain and noises[1] < noises[0]


def test_the_noise_to_mask_ratio_knows_where_noise_hides():
    time = np.arange(RATE) / RATE
    tone = 0.3 * np.sin(2 * np.pi * 1000 * time)

    def with_tone(hertz, size):
        louder = tone + size * np.sin(2 * np.pi * hertz * time)
        return noise_to_mask(
            *(Audio.from_array(s * np.hanning(RATE), RATE, "FLOAT") for s in (tone, louder))
        )

    assert (
        with_tone(1150, 1e-3) < with_tone(500, 1e-3) - 15
        and with_tone(1150, 1e-3) < with_tone(5000, 1e-3) - 15
    )
    assert with_tone(5000, 1e-2) - with_tone(5000, 1e-3) == pytest.approx(20, abs=0.1)


def test_the_ears_bands_are_those_of_the_standards_table():
    from fpsim.recordings.noise_to_mask import _Ear

    centres = _Ear(48_000).centres
    assert len(centres) == 109
    assert centres[[0, 30, 107, 108]] == pytest.approx(
        [91.708, 995.408, 17_077.504, 17_690.045], abs=0.1
    )


def test_psnr_hvs_m_agrees_with_its_definition(photo):
    """A block at a time, with the first entries of the paper's own tables."""
    from fpsim.pictures.psnr_hvs_m import _MASKING, _SENSITIVITY

    assert _SENSITIVITY[:3] == pytest.approx([1.608443, 2.339554, 2.573509], abs=1e-5)
    assert _MASKING[:3] == pytest.approx([0.390625, 0.826446, 1.0], abs=1e-5)
    x = photo.samples[100:164, 200:264, 1].astype(np.float32)
    y = x + RNG(1).normal(0, 6, x.shape).astype(np.float32)

    def masking(block):
        def spread(part):
            return part.var(ddof=1) * part.size

        quarters = sum(spread(block[i : i + 4, j : j + 4]) for i in (0, 4) for j in (0, 4))
        energy = (fft.dctn(block, norm="ortho").ravel() ** 2 * _MASKING)[1:].sum()
        return np.sqrt(energy * quarters / spread(block)) / 32

    errors = []
    for a, b in (
        (x[i : i + 8, j : j + 8], y[i : i + 8, j : j + 8])
        for i in range(0, 64, 8)
        for j in range(0, 64, 8)
    ):
        hidden = max(masking(a), masking(b)) / _MASKING * (np.arange(64) > 0)
        errors.append(
            np.maximum(np.abs(fft.dctn(a - b, norm="ortho")).ravel() - hidden, 0) * _SENSITIVITY
        )
    assert psnr_hvs_m(x, y) == pytest.approx(
        10 * np.log10(255**2 / np.mean(np.square(errors))), abs=1e-3
    )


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

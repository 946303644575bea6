"""The reader follows what was done to a leak, and says what it found."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image as Pillow
from scipy import signal
from test_outside_tools import distribute
from test_pipeline import KEY, check, marked

import fpsim
from fpsim import embed, extract, process, trace
from fpsim.campaign.storage.host import StoredHost
from fpsim.pictures import Image
from fpsim.recordings import Audio, kernels
from fpsim.recordings.registration import warps


def rng():
    return np.random.default_rng(0)


def test_interpolation_agrees_with_the_waves_themselves():
    times, places = np.arange(5000), np.sort(rng().uniform(100, 4900, 300))
    for cycles in (0.01, 0.2, 0.35):
        wave = Audio.from_array(np.sin(2 * np.pi * cycles * times), 8000)
        assert warps.sampled(wave, places) == pytest.approx(
            np.sin(2 * np.pi * cycles * places), abs=1.5e-3
        )


def test_line_sums_agree_with_numpy():
    likeness, steps = rng().random((5, 30), np.float32), rng().integers(0, 10, (3, 5))
    expected = [sum(likeness[i, s : s + 20] for i, s in enumerate(row)) for row in steps]
    assert kernels.line_sums(likeness, steps, 20) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "chain, undone",
    [("speed:0.7", "times 0.70"), ("speed:1.5", "times 1.50"), ("tempo:0.7", "tempo times 0.7"),
     ("tempo:1.5", "tempo times 1.50"), ("pitch:-5", "pitch times 0.75"), ("pitch:6,tempo:0.9", "pitch times 1.41"),
     ("cuts:2", "cuts"), ("cuts:300", ""), ("wow:1", "wow"), ("reverb", ""), ("aac:96", ""),
     ("lowpass:1500,gain:-1,tempo:1.1", "tempo times 1.10"), ("resample:16000,tempo:1.2", "16000")],
)  # fmt: skip
def test_recordings_that_bend_and_jump(chain, undone):
    assert undone in check("loop_tabla", 3, chain=f"{chain},mp3:128", shaped=True)


def test_sox_and_ffmpeg_stretchers(cli, tool):
    guilty = [4, 500, 9999]
    tool(f"sox -R -m {' '.join(distribute(cli, 'sample:loop_garzul', guilty))} blend.wav")
    for effect in ("tempo 1.01", "tempo 0.8", "pitch 200", "speed 1.25", "reverb 40"):
        tool(f"sox -R blend.wav -C 128 leak.mp3 {effect}")
        assert cli.accused("c", "leak.mp3") == guilty, effect
    for effect in (
        "atempo=1.25",
        "rubberband=tempo=1.05",
        "rubberband=pitch=1.0595",
        "vibrato=f=2:d=0.3",
    ):
        tool(f"ffmpeg -y -i blend.wav -af {effect} -b:a 128k leak.mp3")
        assert cli.accused("c", "leak.mp3") == guilty, effect


def spliced(copies, pieces):
    """`pieces` lists (colluder, first second, last second)."""
    rate = copies[0].rate
    return copies[0].with_samples(
        np.vstack([copies[c].samples[int(a * rate) : int(b * rate)] for c, a, b in pieces])
    )


@pytest.mark.parametrize(
    "pieces",
    [[(0, 0, 5), (1, 5.03, 10.6)], [(0, 0, 5), (1, 5.00005, 10.6)], [(0, 0, 10.6), (1, 0, 10.6)],
     [(2, 8, 10.5), (0, 0, 2.4), (1, 5.2, 7.7), (0, 2.7, 5)], [(0, 0, 10.6), (1, 3, 5)], [(0, 1, 4), (1, 1, 4), (2, 1, 4)]],
)  # fmt: skip
def test_every_piece_of_a_spliced_leak_is_read(pieces):
    host, code, basis, guilty, copies = marked("loop_tabla", 3, True)
    found = trace(code, extract(process(spliced(copies, pieces), "mp3:128"), host, basis))
    assert (found.verdict, found.users) == ("traced", sorted({guilty[c] for c, _, _ in pieces}))


def test_pieces_at_different_paces():
    host, code, basis, guilty, copies = marked("loop_tabla", 3, True)
    halves = process(copies[0], "trim:-5,pitch:3"), process(copies[1], "trim:5,tempo:0.8")
    leak = host.with_samples(np.vstack([half.samples for half in halves]))
    assert trace(code, extract(leak, host, basis)).users == guilty[:2]


def test_the_pilot_tells_repeats_of_a_loop_apart(music):
    host, code = (
        music.with_samples(np.tile(music.samples, (6, 1))),
        fpsim.build_code("keyed", 99, 2, KEY),
    )
    basis = fpsim.keyed_basis(host, code, KEY, shaped=True)
    for chain in ("trim:10,trim:-4", "trim:7,trim:-7,tempo:1.1"):
        assert trace(
            code, extract(process(embed(host, basis, code[5]), chain), host, basis)
        ).users == [5]


def test_a_part_that_shows_the_host_but_cannot_be_read_makes_the_verdict_partial():
    host, code, basis, guilty, copies = marked("loop_garzul", 3, True)
    spectra = signal.stft(copies[1].samples[4 * host.rate :].T, nperseg=1024)[2]
    scrambled = signal.istft(
        np.abs(spectra) * np.exp(2j * np.pi * rng().random(spectra.shape[1:]))
    )[1].T
    leak = host.with_samples(np.vstack([copies[0].samples[: 4 * host.rate], scrambled]))
    found = trace(code, extract(leak, host, basis))
    assert (found.verdict, found.users, found.smallest_weight) == ("partial", guilty[:1], None)
    assert "could not be read" in found.reason


@pytest.mark.parametrize(
    "chain, undone",
    [("bend:3", "bent"), ("bend:12", "bent"), ("crop:0.7,bend:6", "bent"), ("perspective:0.15", "perspective"),
     ("h264", ""), ("page:330", "larger picture"), ("flip,page:330", "mirrored")],
)  # fmt: skip
def test_pictures_that_bend_or_hide(chain, undone):
    assert undone in check("astronaut", 3, chain=f"{chain},jpeg:80", shaped=True)


def test_scores_fall_smoothly_as_a_picture_shrinks():
    host, code, basis, guilty, (copy,) = marked("camera", 1, True)
    strengths = []
    for width in range(110, 420, 20):
        seen = extract(process(copy, f"resize:{width / 512},jpeg:80"), host, basis)
        (accused,) = trace(code, seen).accused
        assert accused.user == guilty[0]
        strengths.append(
            seen.values[seen.modulation.modulate(code[guilty[0]]) > 0].mean() / seen.noise
        )
    assert np.diff(np.log(strengths)).min() > -0.2 and np.diff(np.log(strengths)).max() < 0.5


def test_imagemagick_bends_and_thumbnails(cli, tool):
    (copy,) = distribute(cli, "sample:astronaut", [77])
    for edit in (
        "-wave 8x300",
        "-swirl 12",
        "-distort barrel 0,0,0.06",
        "-thumbnail 130x",
        "-resize 150x -rotate 90",
    ):
        tool(f"convert {copy} {edit} -quality 80 leak.jpg")
        assert cli.accused("c", "leak.jpg") == [77], edit


def collage(*tiles):
    page = Pillow.new("RGB", (1100, 800), "grey")
    for picture, left, top in tiles:
        page.paste(Pillow.fromarray(picture.samples), (left, top))
    return process(Image(np.asarray(page)), "jpeg:85")


def test_every_instance_in_a_collage_is_read():
    host, code, basis, guilty, (a, b, c) = marked("astronaut", 3, True)
    small, crop = process(b, "resize:0.5,flip"), process(c, "crop:0.4", rng=rng())
    seen = extract(collage((a, 10, 10), (small, 600, 30), (crop, 640, 400)), host, basis)
    found = trace(code, seen)
    assert (found.verdict, found.users) == ("traced", guilty) and "shown 3 times" in seen.undone


@pytest.mark.parametrize("left, top", [(3, 63), (5, 57)])
def test_an_edge_that_resembles_another_is_no_second_instance(left, top):
    def crop(picture):
        return picture.with_samples(picture.samples[top : top + 362, left : left + 362])

    assert "shown" not in check("camera", 5, chain="rotate:2,jpeg:75", edit=crop)


def test_a_half_too_damaged_to_read_makes_the_verdict_partial():
    host, code, basis, guilty, (a, b, _) = marked("astronaut", 3, True)
    ruined = process(b, "noise:-26", distortion=basis.embedding.distortion, rng=rng())
    leak = a.with_samples(np.vstack([a.samples[:300], ruined.samples[300:]]))
    found = trace(code, extract(leak, host, basis))
    assert (found.verdict, found.users) == ("partial", guilty[:1])


def test_an_instance_too_damaged_to_read_makes_the_verdict_partial():
    host, code, basis, guilty, (a, b, _) = marked("astronaut", 3, True)
    found = trace(
        code,
        extract(collage((a, 10, 10), (process(b, "resize:0.3,jpeg:4"), 700, 300)), host, basis),
    )
    assert (found.verdict, found.users) == ("partial", guilty[:1])


@pytest.mark.parametrize(
    "sample, other, mild, ruin",
    [("astronaut", "camera", "bend:5,jpeg:90", "resize:0.15,jpeg:15"), ("loop_tabla", "loop_garzul", "tempo:1.1", "trim:-10,lowpass:1000,opus:12")],
)  # fmt: skip
def test_three_reasons_for_no_fingerprint(cli, sample, other, mild, ruin):
    (copy,) = distribute(cli, f"sample:{sample}", [5])
    kind = Path(copy).suffix
    cli(f"attack sample:{sample} --then {mild} --seed 1 --out clean{kind}")
    cli(f"attack {copy} --then {ruin} --out ruined{kind}")
    for suspect, shows, reason in (
        (f"sample:{other}", False, "not the host"),
        (f"sample:{sample}", True, "clean enough"),
        (f"clean{kind}", True, "clean enough"),
        (f"ruined{kind}", True, "too damaged"),
    ):
        found = cli.json("trace c", suspect)
        assert (found["verdict"], found["host_found"], found["gain"]) == (
            "no-fingerprint",
            shows,
            0,
        )
        assert (
            reason in found["reason"] and (found["coverage"] > 0) == shows and not found["marked"]
        )


def test_a_conviction_without_the_pilot_leaves_no_field_to_contradict_it(cli, monkeypatch):
    (copy,) = distribute(cli, "sample:chelsea", [5])
    observe = StoredHost.observe

    def faint(self, suspect):
        seen = observe(self, suspect)
        return replace(
            seen, values=seen.values / 2, pilot_score=3, gain=0, coverage=0, host_found=False
        )

    monkeypatch.setattr(StoredHost, "observe", faint)
    found = cli.json("trace c", copy)
    assert (found["verdict"], found["marked"], found["host_found"], found["coverage"]) == (
        "traced",
        True,
        True,
        1,
    )
    assert (found["gain"], found["accused"][0]["weight"]) == pytest.approx((0.5, 1), abs=0.02)


def test_a_stored_campaign_gains_from_the_reader(cli):
    fixtures = Path(__file__).parent / "fixtures" / "format-1"
    shutil.copytree(fixtures / "recording", "c")
    cli("attack --then tempo:1.1 --out leak.wav", fixtures / "recording-2.flac")
    assert cli.accused("c", "leak.wav") == [2]


@pytest.mark.parametrize("sample, chain", [("astronaut", "bend:1.5"), ("loop_tabla", "cuts:40")])
def test_colluders_who_each_edit_their_copy_first(cli, sample, chain):
    copies = distribute(cli, f"sample:{sample}", [1, 2])
    leak = f"leak{Path(copies[0]).suffix}"
    cli(f"attack {copies[0]} {copies[0]} --before {chain} --seed 1 --out same{leak}")
    cli(f"attack {copies[0]} --before {chain} --seed 1 --out one{leak}")
    assert not np.array_equal(*(fpsim.load(name + leak).samples for name in ("same", "one")))
    cli(f"attack {' '.join(copies)} --before {chain} --seed 1 --out {leak}")
    assert cli.accused("c", leak) == [1, 2]


def test_before_in_a_config(cli):
    Path("e.toml").write_text(
        'trials = 2\nhost.files = "sample:chelsea"\nattack = { coalition = 2, before = ["none", "noise:-45", "crop:0.9"] }'
    )
    rows = fpsim.run("e.toml", jobs=1).rows
    assert [(row["before"], row["exact"]) for row in rows[:2]] == [("none", 2), ("noise:-45", 0)]


@pytest.mark.parametrize("sample", ["astronaut", "loop_tabla"])
def test_no_weighting_finds_the_pilot_in_another_keys_copy(sample):
    host, code, basis, _, _ = marked(sample, 3, True)
    others = (type(basis)(basis.embedding, code, fpsim.Key.from_seed(seed)) for seed in range(2, 8))
    scores = [extract(embed(host, other, code[0]), host, basis).pilot_score for other in others]
    assert np.mean(scores) < 1.8

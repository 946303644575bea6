"""From copies to names, through real samples."""

from functools import cache

import numpy as np
import pytest
from PIL import Image as Pillow
from PIL import ImageDraw

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis, threshold, trace
from fpsim.pictures import Image
from fpsim.recordings import Audio

KEY = Key.from_seed(1)


@cache
def marked(sample, size, shaped=False):
    host, code = fpsim.load(f"sample:{sample}"), build_code("keyed", 10**5, 5, KEY)
    basis, guilty = keyed_basis(host, code, KEY, shaped=shaped), list(range(77, 77 + size))
    return host, code, basis, guilty, [embed(host, basis, code[user]) for user in guilty]


def check(sample, size, collusion="average", chain="none", edit=lambda x: x, shaped=False):
    host, code, basis, guilty, copies = marked(sample, size, shaped)
    rng = np.random.default_rng(0)
    blend = fpsim.collude(copies, collusion, rng=rng)
    forgery = fpsim.process(edit(blend), chain, distortion=basis.embedding.distortion, rng=rng)
    seen = extract(forgery, host, basis)
    found = trace(code, seen)
    assert (found.verdict, found.users) == ("traced", guilty)
    return "; ".join(seen.undone)


@pytest.mark.parametrize("sample", ["astronaut", "loop_garzul"])
def test_the_papers_pipeline(sample):
    host, code = fpsim.load(f"sample:{sample}"), build_code("scld", 1000, 5, KEY)
    basis = keyed_basis(host, code, KEY)
    copies = [embed(host, basis, code[user]) for user in (3, 14, 159, 265, 358)]
    for forgery in (
        fpsim.collude(copies, "linear", weights=[0.05, 0.05, 0.05, 0.05, 0.8]),
        fpsim.process(
            fpsim.average(copies),
            "noise:0",
            distortion=basis.embedding.distortion,
            rng=KEY.rng("n"),
        ),
    ):
        assert trace(code, threshold(extract(forgery, host, basis))).users == [3, 14, 159, 265, 358]


@pytest.mark.parametrize("kind, tracer", [("reed-solomon", "scld"), ("keyed", "soft")])
def test_a_light_partner_whom_rounding_all_but_erases(photo, kind, tracer):
    code = build_code(kind, 1000, 5, KEY)
    basis = keyed_basis(photo, code, KEY)
    copies = [embed(photo, basis, code[user]) for user in (4, 900)]
    forgery = fpsim.collude(copies, "linear", weights=[0.949, 0.051])
    assert (forgery.samples != copies[0].samples).mean() < 0.002
    assert trace(code, extract(forgery, photo, basis), tracer).users == [4, 900]


@pytest.mark.parametrize("kind, psnr", [("keyed", 42), ("keyed", 48), ("scld", 42)])
def test_the_smallest_weight_beside_one_copy_is_really_detected(photo, kind, psnr):
    code = build_code(kind, 1000, 5, KEY)
    basis = keyed_basis(photo, code, KEY, psnr=psnr)
    copies = [embed(photo, basis, code[user]) for user in (4, 900)]
    lightest = trace(code, extract(copies[0], photo, basis)).smallest_weight
    for share, named in ((lightest, [4, 900]), (lightest / 2, [4])):
        forgery = fpsim.collude(copies, "linear", weights=[1 - share, share])
        assert trace(code, extract(forgery, photo, basis)).users == named


@pytest.mark.parametrize("shaped", [False, True])
def test_clipped_pixels_do_not_blur_a_long_codes_evidence(small_photo, shaped):
    """A sixth of this picture clips, and the code takes half of its slots."""
    code = build_code("keyed", 99, 2, KEY, q=16, positions=256)
    basis, words = keyed_basis(small_photo, code, KEY, shaped=shaped), code.words(np.array([0, 98]))
    seen = extract(fpsim.average([embed(small_photo, basis, w) for w in words]), small_photo, basis)
    error = seen.values - seen.modulation.modulate(words).mean(axis=0)
    assert error.std() < 0.035 and seen.noise == pytest.approx(error.std(), rel=0.1)


@pytest.mark.parametrize(
    "kind, parameters", [("tardos", {"length": 6000}), ("keyed", {"q": 16, "positions": 380})]
)
def test_the_measured_noise_is_honest_after_a_crop(photo, kind, parameters):
    """Understated noise would pass for further colluders, and make the verdict `partial`."""
    code = build_code(kind, 99, 3, KEY, **parameters)
    basis, words = keyed_basis(photo, code, KEY, shaped=True), code.words(np.arange(3))
    blend = fpsim.average([embed(photo, basis, word) for word in words])
    seen = extract(fpsim.process(blend, "crop:0.5", rng=KEY.rng("crop")), photo, basis)
    error = seen.values - seen.modulation.modulate(words).mean(axis=0)
    assert seen.noise == pytest.approx(error.std(), rel=0.1)
    assert trace(code, seen).verdict == "traced"


@pytest.mark.parametrize("sample, other", [("astronaut", "camera"), ("loop_garzul", "loop_tabla")])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_files_without_this_keys_mark_accuse_nobody(sample, other):
    host, code, basis, _, _ = marked(sample, 5)
    foreign = embed(host, keyed_basis(host, code, Key.from_seed(2)), code[77])
    lossy = fpsim.process(host, "jpeg:60" if host.medium == "image" else "lowpass,mp3:64")
    for suspect in (
        host,
        foreign,
        lossy,
        fpsim.load(f"sample:{other}"),
        host.with_samples(host.samples * 0),
    ):
        seen = extract(suspect, host, basis)
        for tracer in ("scld", "soft", "auto"):
            found = trace(code, seen, tracer)
            assert (found.verdict, found.users) == ("no-fingerprint", [])


@pytest.mark.parametrize(
    "kind",
    ["scld", "separable", "frameproof", "hld", "keyed", "plane", "truncated-plane", "reed-solomon",
     "fp2", "cubic", "concatenated", "plane-rs", "plane-fp2", "truncated-plane-rs",
     "truncated-plane-fp2", "tardos", "and-acc", "orthogonal", "gaussian"],
)  # fmt: skip
def test_each_family_runs_on_a_photograph(photo, kind):
    code = build_code(kind, 50, 2, KEY)
    basis = keyed_basis(photo, code, KEY)
    forgery = fpsim.average([embed(photo, basis, code[user]) for user in (0, 49)])
    assert trace(code, extract(forgery, photo, basis)).users == [0, 49]


@pytest.mark.parametrize(
    "size, collusion, chain",
    [(70, "average", "none"), (40, "average", "noise:0"), (40, "average", "jpeg:75"),
     (20, "average", "jpeg:50"), (10, "average", "resize:0.5,jpeg:75"), (30, "median", "none"),
     (30, "minimum", "none"), (30, "maximum", "none"), (30, "min-max", "none"),
     (20, "modified-negative", "none"), (20, "randomized-negative", "none"), (10, "mosaic", "none")],
)  # fmt: skip
def test_large_coalitions_in_a_photograph(size, collusion, chain):
    check("camera", size, collusion, chain)


@pytest.mark.parametrize(
    "chain, undone",
    [("crop:0.5,rotate:2,jpeg:75", "turned by 2.0 degrees"), ("webp", ""), ("blur", "filtered"),
     ("sharpen", "filtered"), ("denoise", ""), ("resize:1.5", "150"), ("border", "larger picture"),
     ("turn:3", "-90"), ("flip,crop:0.6", "mirrored"), ("brightness", "tone"), ("grey", ""),
     ("contrast:0.6", "tone"), ("gamma:1.6", "tone")],
)  # fmt: skip
def test_edited_pictures(chain, undone):
    assert undone in check("astronaut", 5, chain=chain, shaped=True)


def test_a_picture_that_is_painted_over():
    def paint(picture):
        samples = picture.samples.copy()
        samples[100:330, 50:400] = 255, 0, 90
        return picture.with_samples(samples)

    assert "painted over" in check("astronaut", 5, chain="jpeg:85", edit=paint)


@pytest.mark.parametrize("softening", ["none", "blur:3,contrast:0.15"])
def test_a_small_crop_in_a_page_of_text(photo, softening):
    host, code = fpsim.process(photo, softening), build_code("keyed", 500, 3, KEY)
    basis = keyed_basis(host, code, KEY, shaped=True)
    blend = fpsim.average([embed(host, basis, code[user]) for user in (1, 2, 499)])
    page = Pillow.new("RGB", (1200, 800), "white")
    for top in range(0, 800, 24):
        line = "Nothing on this line is part of the picture. "[top % 17 :] * 6
        ImageDraw.Draw(page).text((9, top), line, "black", font_size=18)
    page.paste(Pillow.fromarray(blend.samples[90:370, 120:400]).resize((310, 310)), (450, 250))
    seen = extract(fpsim.process(Image(np.asarray(page)), "gamma:1.2,jpeg:90"), host, basis)
    assert trace(code, seen).users == [1, 2, 499]


@pytest.mark.parametrize(
    "size, chain, undone",
    [(50, "noise:0", ""), (30, "mp3:256", ""), (5, "trim:0.37,gain:0.7,mp3:128", "cut by 0.3700"),
     (5, "vorbis", ""), (5, "opus", "48000"), (5, "resample:16000", "16000"),
     (5, "lowpass:3000", "filtered"), (5, "downmix,gain:-0.5", "-0.50"), (5, "delay:9", "delayed by 9.0"),
     (5, "trim:4.1,trim:-2", "cut by 4.1000"), (5, "speed:0.98,mp3:128", "speed times 0.9")],
)  # fmt: skip
def test_edited_recordings(size, chain, undone):
    assert undone in check("loop_garzul", size, chain=chain)


def test_an_excerpt_inside_another_recording():
    other = np.tile(fpsim.load("sample:loop_tabla").samples, (6, 1))

    def surround(blend):
        cut = 19 * blend.rate
        return blend.with_samples(np.vstack([other[:cut], blend.samples[:150_000], other[cut:]]))

    assert "delayed by 19.0" in check("loop_garzul", 5, edit=surround)


@pytest.mark.parametrize("collusion", ["median", "minimum", "mosaic", "randomized-negative"])
def test_non_linear_collusion_of_recordings(collusion):
    check("loop_tabla", 5, collusion, shaped=True)


@pytest.mark.parametrize("level", [128, 255])
def test_flat_and_white_hosts_never_frame_beyond_the_setting(level):
    host, wrong, caught = Image(np.full((64, 64), level, np.uint8)), 0, 0
    for trial in range(60):
        key = Key.from_seed(trial)
        code = build_code("keyed", 500, 2, key, q=8, positions=96)
        basis, guilty = keyed_basis(host, code, key), set(range(1 + trial % 8))
        copies = [embed(host, basis, code[user]) for user in guilty]
        forgery = fpsim.collude(copies, ["average", "minimum", "median"][trial % 3])
        named = set(trace(code, extract(forgery, host, basis), false_accusation=0.1).users)
        wrong, caught = wrong + bool(named - guilty), caught + bool(named & guilty)
    assert wrong <= 6 and caught > 30


def test_unrelated_files_never_frame_beyond_the_setting(photo):
    host, wrong = fpsim.process(fpsim.load("sample:camera"), "resize:0.125"), 0
    for trial in range(100):
        key = Key.from_seed(trial)
        code = build_code("keyed", 500, 2, key, q=8, positions=96)
        suspect = fpsim.process(photo, "crop:0.015625", rng=key.rng("crop"))
        seen = extract(suspect, host, keyed_basis(host, code, key))
        wrong += bool(trace(code, seen, false_accusation=0.1).users)
    assert wrong <= 10


@pytest.mark.parametrize(
    "sample, suspect",
    [("astronaut", Image(np.zeros((1, 1), np.uint8))), ("astronaut", Image(np.eye(9, 4000, dtype=np.uint8))),
     ("loop_garzul", Audio.from_array(np.ones(1), 8000)), ("loop_garzul", Audio.from_array(np.ones(999), 96_000))],
)  # fmt: skip
def test_tiny_suspects_accuse_nobody(sample, suspect):
    host, code, basis, _, _ = marked(sample, 5)
    assert trace(code, extract(suspect, host, basis)).verdict == "no-fingerprint"


@pytest.mark.parametrize(
    "sample, chain",
    [("astronaut", "noise:0"), ("astronaut", "crop:0.05"), ("loop_garzul", "lowpass:3000")],
)
def test_standard_errors_match_the_real_errors(sample, chain):
    host, errors = fpsim.load(f"sample:{sample}"), []
    for key in map(Key.from_seed, range(6)):
        code, rng = build_code("keyed", 1000, 3, key), key.rng("attack")
        basis = keyed_basis(host, code, key)
        blend = fpsim.average([embed(host, basis, code[user]) for user in (3, 141, 592)])
        forgery = fpsim.process(blend, chain, distortion=basis.embedding.distortion, rng=rng)
        found = trace(code, extract(forgery, host, basis))
        assert found.users == [3, 141, 592]
        errors += [(accused.weight - 1 / 3) / accused.standard_error for accused in found.accused]
    assert 0.3 < np.sqrt(np.mean(np.square(errors))) < 1.6

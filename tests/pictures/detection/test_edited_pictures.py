"""The detector undoes what was done to a leaked picture, and says what it undid."""

import numpy as np
import pytest
from helpers.leaks import KEY, check, marked
from PIL import Image as Pillow
from PIL import ImageDraw

import fpsim
from fpsim import build_code, embed, extract, keyed_basis, process, trace
from fpsim.pictures import Image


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

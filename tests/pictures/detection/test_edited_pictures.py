"""The detector undoes what was done to a leaked picture, and says what it undid."""

import logging

import numpy as np
import pytest
from helpers.leaks import KEY, check, marked
from PIL import Image as Pillow
from PIL import ImageDraw

from fpsim import average, build_code, embed, extract, keyed_basis, process, trace
from fpsim.pictures import Image


@pytest.mark.parametrize(
    "chain, undone",
    [
        ("crop:0.5,rotate:2,jpeg:75", "turned by 2.0 degrees"),
        ("webp", ""),
        ("blur", "filtered"),
        ("sharpen", "filtered"),
        ("denoise", ""),
        ("resize:1.5", "150"),
        ("border", "larger picture"),
        ("turn:3", "-90"),
        ("flip,crop:0.6", "mirrored"),
        ("brightness", "tone"),
        ("grey", ""),
        ("contrast:0.6", "tone"),
        ("gamma:1.6", "tone"),
    ],
)
def test_edited_pictures(chain, undone):
    assert undone in check("astronaut", 5, chain=chain, shaped=True)


def test_a_picture_that_is_painted_over():
    def paint(picture):
        samples = picture.samples.copy()
        samples[100:330, 50:400] = (255, 0, 90)
        return picture.with_samples(samples)

    assert "painted over" in check("astronaut", 5, chain="jpeg:85", edit=paint)


def page_of_text():
    page = Pillow.new("RGB", (1200, 800), "white")
    pen = ImageDraw.Draw(page)
    sentence = "Nothing on this line is part of the picture. "
    for top in range(0, page.height, 24):
        line = sentence[top % 17 :] * 6
        pen.text((9, top), line, "black", font_size=18)
    return page


@pytest.mark.parametrize("softening", ["none", "blur:3,contrast:0.15"])
def test_a_small_crop_in_a_page_of_text(photo, softening):
    guilty = [1, 2, 499]
    host = process(photo, softening)
    code = build_code("keyed", 500, 3, KEY)
    basis = keyed_basis(host, code, KEY, shaped=True)
    forgery = average([embed(host, basis, code[user]) for user in guilty])
    crop = Pillow.fromarray(forgery.samples[90:370, 120:400]).resize((310, 310))
    page = page_of_text()
    page.paste(crop, (450, 250))
    leak = process(Image(np.asarray(page)), "gamma:1.2,jpeg:90")

    assert trace(code, extract(leak, host, basis)).users == guilty


@pytest.mark.parametrize(
    "chain, undone",
    [
        ("bend:3", "bent"),
        ("bend:12", "bent"),
        ("crop:0.7,bend:6", "bent"),
        ("perspective:0.15", "perspective"),
        ("h264", ""),
        ("page:330", "larger picture"),
        ("flip,page:330", "mirrored"),
    ],
)
def test_pictures_that_bend_or_hide(chain, undone, mask):
    assert undone in check("astronaut", 3, chain=f"{chain},jpeg:80", **mask)


def test_scores_fall_smoothly_as_a_picture_shrinks(mask):
    leaker = marked("camera", 1, **mask)
    (user,) = leaker.guilty
    (copy,) = leaker.copies
    signal_to_noise = []
    for width in range(110, 420, 20):
        observation = leaker.observe(process(copy, f"resize:{width / 512},jpeg:80"))
        assert trace(leaker.code, observation).users == [user]
        is_on = observation.modulation.modulate(leaker.code[user]) > 0
        signal_to_noise.append(observation.values[is_on].mean() / observation.noise)

    log_steps = np.diff(np.log(signal_to_noise))
    assert log_steps.min() > -0.2
    assert log_steps.max() < 0.5


def test_the_log_says_which_registration_was_chosen(caplog):
    leaker = marked("camera", 1, shaped=True)
    with caplog.at_level(logging.DEBUG, logger="fpsim"):
        leaker.observe(process(leaker.copies[0], "flip"))

    assert "tried registration by the whole frame (mirrored): correlation" in caplog.text
    assert "registered by the whole frame (mirrored)" in caplog.text


def test_the_log_says_why_another_picture_was_not_found(caplog, small_photo):
    leaker = marked("camera", 1, shaped=True)
    with caplog.at_level(logging.DEBUG, logger="fpsim"):
        observation = leaker.observe(small_photo)

    assert not observation.host_found
    assert "tried registration by SIFT features" in caplog.text
    assert "no registration shows the host" in caplog.text

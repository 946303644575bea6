"""The checks of tests/pictures/detection, on the perceptual mark that `init` makes by default."""

import numpy as np
import pytest
from helpers.leaks import check, marked
from PIL import Image as Pillow

from fpsim import process, trace
from fpsim.pictures import Image


@pytest.fixture
def coalition():
    return marked("astronaut", 3, perceptual=True)


def collage(*tiles):
    """A grey page, saved as JPEG. Each tile is a picture, with its left and top in pixels."""
    page = Pillow.new("RGB", (1100, 800), "grey")
    for picture, left, top in tiles:
        page.paste(Pillow.fromarray(picture.samples), (left, top))
    return process(Image(np.asarray(page)), "jpeg:85")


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
def test_pictures_that_bend_or_hide(chain, undone):
    assert undone in check("astronaut", 3, chain=f"{chain},jpeg:80", perceptual=True)


def test_scores_fall_smoothly_as_a_picture_shrinks():
    leaker = marked("camera", 1, perceptual=True)
    (copy,) = leaker.copies
    word = leaker.code[leaker.guilty[0]]
    scores = []
    for width in range(110, 420, 20):
        observation = leaker.observe(process(copy, f"resize:{width / 512},jpeg:80"))
        assert trace(leaker.code, observation).users == leaker.guilty
        in_word = observation.modulation.modulate(word) > 0
        scores.append(observation.values[in_word].mean() / observation.noise)
    log_steps = np.diff(np.log(scores))
    assert log_steps.min() > -0.2
    assert log_steps.max() < 0.5


def test_every_instance_in_a_collage_is_read(coalition):
    whole, second, third = coalition.copies
    small = process(second, "resize:0.5,flip")
    cropped = process(third, "crop:0.4", rng=np.random.default_rng(0))
    leak = collage((whole, 10, 10), (small, 600, 30), (cropped, 640, 400))
    observation = coalition.observe(leak)
    accusation = trace(coalition.code, observation)
    assert accusation.verdict == "traced"
    assert accusation.users == coalition.guilty
    assert "shown 3 times" in observation.undone


@pytest.mark.parametrize("left, top", [(3, 63), (5, 57)])
def test_an_edge_that_resembles_another_is_no_second_instance(left, top):
    def crop(picture):
        return picture.with_samples(picture.samples[top : top + 362, left : left + 362])

    assert "shown" not in check("camera", 5, chain="rotate:2,jpeg:75", edit=crop, perceptual=True)


def test_a_half_too_damaged_to_read_makes_the_verdict_partial(coalition):
    intact, second, _ = coalition.copies
    distortion = coalition.basis.embedding.distortion
    ruined = process(second, "noise:-26", distortion=distortion, rng=np.random.default_rng(0))
    leak = intact.with_samples(np.vstack([intact.samples[:300], ruined.samples[300:]]))
    accusation = coalition.trace(leak)
    assert accusation.verdict == "partial"
    assert accusation.users == coalition.guilty[:1]


def test_an_instance_too_damaged_to_read_makes_the_verdict_partial(coalition):
    intact, second, _ = coalition.copies
    ruined = process(second, "resize:0.3,jpeg:4")
    accusation = coalition.trace(collage((intact, 10, 10), (ruined, 700, 300)))
    assert accusation.verdict == "partial"
    assert accusation.users == coalition.guilty[:1]

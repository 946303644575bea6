"""Pictures that are put together from several copies."""

import numpy as np
import pytest
from helpers.leaks import check, marked
from PIL import Image as Pillow

from fpsim import process, trace
from fpsim.pictures import Image


@pytest.fixture
def coalition(mask):
    return marked("astronaut", 3, **mask)


def collage(*tiles):
    """A JPEG of a grey page, with each (picture, left, top) pasted on it."""
    page = Pillow.new("RGB", (1100, 800), "grey")
    for picture, left, top in tiles:
        page.paste(Pillow.fromarray(picture.samples), (left, top))
    return process(Image(np.asarray(page)), "jpeg:85")


def test_every_instance_in_a_collage_is_read(coalition):
    first, second, third = coalition.copies
    small = process(second, "resize:0.5,flip")
    cropped = process(third, "crop:0.4", rng=np.random.default_rng(0))
    leak = collage((first, 10, 10), (small, 600, 30), (cropped, 640, 400))

    observation = coalition.observe(leak)
    accusation = trace(coalition.code, observation)

    assert accusation.verdict == "traced"
    assert accusation.users == coalition.guilty
    assert "shown 3 times" in observation.undone


@pytest.mark.parametrize("perceptual", [False, True])
@pytest.mark.parametrize("left, top", [(3, 63), (5, 57)])
def test_an_edge_that_resembles_another_is_no_second_instance(left, top, perceptual):
    def crop(picture):
        return picture.with_samples(picture.samples[top : top + 362, left : left + 362])

    assert "shown" not in check(
        "camera", 5, chain="rotate:2,jpeg:75", edit=crop, perceptual=perceptual
    )


def test_a_half_too_damaged_to_read_makes_the_verdict_partial(coalition):
    first, second, _ = coalition.copies
    distortion = coalition.basis.embedding.distortion
    ruined = process(second, "noise:-26", distortion=distortion, rng=np.random.default_rng(0))
    leak = first.with_samples(np.vstack([first.samples[:300], ruined.samples[300:]]))

    accusation = coalition.trace(leak)

    assert accusation.verdict == "partial"
    assert accusation.users == coalition.guilty[:1]


def test_an_instance_too_damaged_to_read_makes_the_verdict_partial(coalition):
    first, second, _ = coalition.copies
    ruined = process(second, "resize:0.3,jpeg:4")

    accusation = coalition.trace(collage((first, 10, 10), (ruined, 700, 300)))

    assert accusation.verdict == "partial"
    assert accusation.users == coalition.guilty[:1]

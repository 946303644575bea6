"""Pictures that are put together from several copies."""

import numpy as np
import pytest
from helpers.leaks import check, marked
from PIL import Image as Pillow

from fpsim import extract, process, trace
from fpsim.pictures import Image


def rng():
    return np.random.default_rng(0)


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

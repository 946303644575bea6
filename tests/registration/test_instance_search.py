"""Registration on plain arrays recovers a known warp, without any picture or watermark."""

import cv2
import numpy as np
import pytest

from fpsim.registration import geometry
from fpsim.registration.reference import ReferenceGrid, ReferenceImage
from fpsim.registration.search import InstanceSearch

SHAPE = (160, 200)
CORNERS = np.array([[0, 199, 0, 199], [0, 0, 159, 159], [1, 1, 1, 1]])


@pytest.fixture(scope="module")
def reference():
    noise = np.random.default_rng(0).normal(size=SHAPE).astype(np.float32)
    texture = 128 + 300 * cv2.GaussianBlur(noise, (0, 0), 3)
    return ReferenceImage(texture, ReferenceGrid.identity(SHAPE))


def rotation(degrees):
    affine = cv2.getRotationMatrix2D((100, 80), degrees, scale=1)
    return np.vstack([affine, [0, 0, 1]])


@pytest.mark.parametrize(
    "matrix, suspect_shape",
    [
        pytest.param(geometry.mirroring(SHAPE), SHAPE, id="mirrored"),
        pytest.param(geometry.translation(-30.5, -20.25), (110, 140), id="cropped"),
        pytest.param(rotation(20), SHAPE, id="rotated"),
    ],
)
def test_a_homography_is_recovered_to_a_tenth_of_a_pixel(reference, matrix, suspect_shape):
    to_host = np.linalg.inv(matrix)
    suspect = geometry.warp_perspective(reference.luma, to_host, suspect_shape, cv2.INTER_LANCZOS4)

    (alignment,) = InstanceSearch(reference, reference.luma, suspect).find_instances()

    error = (alignment.homography.matrix - matrix) @ CORNERS
    assert np.abs(error).max() < 0.1


def test_a_picture_too_long_for_opencv_is_warped_in_parts():
    length = 2 * geometry.LONGEST_SIDE + 100
    strip = np.random.default_rng(0).random((4, length), np.float32)

    shifted = geometry.warp_perspective(strip, geometry.translation(7, 1), (3, length - 7))

    assert np.array_equal(shifted, strip[1:, 7:])

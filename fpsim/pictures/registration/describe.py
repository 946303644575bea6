"""Says in words which geometric edits registration undid."""

from math import atan2, degrees, prod

import numpy as np

from fpsim.registration import geometry
from fpsim.registration.warps import FlowWarp, Homography, Warp

# Each of these is the least change that is worth a mention.
_MIN_ANGLE_DEGREES = 0.05
_MIN_SIZE_CHANGE = 0.004  # of the sides
_MIN_SHIFT_PIXELS = 0.2
_UNCROPPED_SHARE = 0.97  # of the host's area: a suspect that shows less was cropped
_FILLED_SHARE = 0.9  # of the suspect's area: a host that fills less was set in a larger picture


def describe_warp(warp: Warp) -> list[str]:
    """One phrase for each edit that the warp undoes."""
    if isinstance(warp, FlowWarp):
        return [*_describe_homography(warp.homography), _describe_flow(warp.flow * warp.zoom)]
    return _describe_homography(warp)


def describe_matrix(
    matrix: np.ndarray,
    shown_share: float,
    host_shape: tuple[int, ...],
    suspect_shape: tuple[int, ...],
) -> list[str]:
    """One phrase for each edit that a homography stands for.

    Args:
        matrix: The 3 x 3 matrix from the host's pixels to the suspect's.
        shown_share: The share of the host's area that lies inside the suspect.
        host_shape: The host's rows and columns.
        suspect_shape: The suspect's rows and columns.
    """
    edits = []
    linear = geometry.linear_part(matrix)
    if np.linalg.det(linear) < 0:
        linear = np.diag([-1, 1]) @ linear
        edits.append("mirrored")
    angle = degrees(atan2(linear[0, 1] - linear[1, 0], np.trace(linear)))
    if abs(angle) > _MIN_ANGLE_DEGREES:
        edits.append(f"turned by {angle:.1f} degrees")
    zoom = geometry.zoom(matrix)
    if abs(zoom - 1) > _MIN_SIZE_CHANGE:
        edits.append(f"resized to {zoom:.1%}")
    if geometry.has_perspective(matrix):
        edits.append("seen in perspective")
    if shown_share < _UNCROPPED_SHARE:
        edits.append(f"cropped to {shown_share:.0%} of the area")
    pixels_in_suspect = shown_share * zoom**2 * prod(host_shape)
    if pixels_in_suspect < _FILLED_SHARE * prod(suspect_shape):
        edits.append("set in a larger picture")
    shift = matrix[:2, 2]
    if not edits and np.abs(shift).max() > _MIN_SHIFT_PIXELS:
        edits.append(f"shifted by ({shift[0]:.1f}, {shift[1]:.1f}) pixels")
    return edits


def _describe_homography(warp: Homography) -> list[str]:
    from_host = warp.matrix @ np.linalg.inv(warp.grid.to_host)
    shown_share = float(warp.covered.mean())
    return describe_matrix(from_host, shown_share, warp.grid.host_shape, warp.suspect_shape)


def _describe_flow(flow: np.ndarray) -> str:
    """`flow` is rows x columns x (x, y), in pixels of the suspect."""
    rms_length = np.sqrt(np.mean(flow**2) * 2)
    return f"bent by about {rms_length:.1f} pixels"

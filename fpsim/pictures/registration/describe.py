"""What reading a picture undid, in words. Each threshold is the least change worth a mention."""

from math import atan2, degrees, prod

import numpy as np

from fpsim.pictures.detection.photometric import DISTRUSTED, Levelled
from fpsim.registration import geometry

_TURNED = 0.05  # degrees
_RESIZED = 0.004  # of the size
_UNCROPPED = 0.97  # of the host's area
_FILLS = 0.9  # of the suspect's area
_SHIFTED = 0.2  # pixels
_TONED, _FILTERED = 2.5, 2.0  # levels, as a root mean square: about the mark's own strength
_PAINTED = 0.01  # of the host's area


def of_map(
    matrix: np.ndarray, kept: float, host_shape: tuple[int, ...], suspect_shape: tuple[int, ...]
) -> list[str]:
    """`matrix` maps the host's pixels to the suspect's, which shows the share `kept` of them."""
    linear, zoom, notes = geometry.linear_part(matrix), geometry.zoom(matrix), []
    if np.linalg.det(linear) < 0:
        linear = np.diag([-1, 1]) @ linear
        notes.append("mirrored")
    if abs(angle := degrees(atan2(linear[0, 1] - linear[1, 0], np.trace(linear)))) > _TURNED:
        notes.append(f"turned by {angle:.1f} degrees")
    if abs(zoom - 1) > _RESIZED:
        notes.append(f"resized to {zoom:.1%}")
    if matrix[2, :2].any():
        notes.append("seen in perspective")
    if kept < _UNCROPPED:
        notes.append(f"cropped to {kept:.0%} of the area")
    if kept * zoom**2 * prod(host_shape) < _FILLS * prod(suspect_shape):
        notes.append("set in a larger picture")
    if not notes and np.abs(matrix[:2, 2]).max() > _SHIFTED:
        notes.append(f"shifted by ({matrix[0, 2]:.1f}, {matrix[1, 2]:.1f}) pixels")
    return notes


def of_tones(levelled: Levelled, valid: np.ndarray) -> list[str]:
    notes = ["tone changed"] if levelled.toning > _TONED else []
    if levelled.filtering > _FILTERED:
        notes.append("filtered or compressed")
    if (painted := float((valid & (levelled.trust < DISTRUSTED)).mean())) > _PAINTED:
        notes.append(f"{painted:.0%} missing or painted over")
    return notes


def of_flow(flow: np.ndarray) -> list[str]:
    return [f"bent by about {np.sqrt(np.mean(flow**2) * 2):.1f} pixels"]


def of_instances(count: int) -> list[str]:
    return [f"shown {count} times"] if count > 1 else []

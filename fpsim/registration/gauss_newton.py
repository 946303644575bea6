"""Gauss-Newton steps towards the warp under which a suspect's detail best matches the host's.

Each place is weighed by its own error. Correlation alone would fit a horizon and neglect the sky,
though the sky holds as much of the mark.
"""

from dataclasses import dataclass, replace
from math import copysign, prod, sqrt

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.match_score import RIM, MatchScorer
from fpsim.registration.warps import Bend, Projection

_PIXELS_TO_A_SAMPLE = 16  # detail is blurred, so this many pixels hold one independent error
_NOISE_WINDOW = (21, 21)
_QUIETEST = 0.02  # levels squared
_CELLS = (32, 32)  # in which the evidence for a projection is summed
_STEPS, _SETTLED = 8, 0.02  # pixels of a step that needs no other
_RIDGE = 0.1  # information that holds a picture without texture where it is


@dataclass(frozen=True)
class Evidence:
    """For each cell, on a shift (across, down) in pixels of the grid."""

    information: np.ndarray  # cells x 2 x 2
    pulls: np.ndarray  # cells x 2: the information times the best shift


def evidence(
    judge: MatchScorer,
    warp: Projection | Bend,
    core: np.ndarray,
    reduction: int,
    cells: tuple[int, ...],
) -> Evidence:
    ours, theirs = judge.ours(reduction), judge.theirs(warp, reduction)
    inside = geometry.eroded(geometry.resized(core, ours.shape), RIM).astype(np.float32)
    inside[:RIM] = inside[-RIM:] = inside[:, :RIM] = inside[:, -RIM:] = 0
    own, shared, other = (
        float(np.vdot(a * inside, b)) for a, b in ((ours, ours), (ours, theirs), (theirs, theirs))
    )
    # Between the regression, which a poor start lowers, and the ratio of sizes, which noise raises.
    gain = copysign(sqrt(abs(shared) * sqrt(other / (own + _QUIETEST)) / (own + _QUIETEST)), shared)
    miss = gain * ours - theirs
    x, y = (
        cv2.Sobel(ours, -1, *axis, ksize=1, scale=gain / (2 * reduction))
        for axis in ((1, 0), (0, 1))
    )
    weight = inside / (cv2.blur(miss * miss, _NOISE_WINDOW) + np.float32(_QUIETEST))
    samples = ours.size / prod(cells) / _PIXELS_TO_A_SAMPLE

    def total(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return samples * geometry.resized(weight * a * b, cells).ravel().astype(float)

    mixed = total(x, y)
    return Evidence(
        information=np.array([[total(x, x), mixed], [mixed, total(y, y)]]).transpose(2, 0, 1),
        pulls=np.column_stack([total(x, miss), total(y, miss)]),
    )


def corrected(
    judge: MatchScorer, warp: Projection, core: np.ndarray, reduction: int
) -> Projection | None:
    """To a small fraction of a pixel. An affine map stays affine. None if the steps run wild."""
    centred = geometry.translation(-1, -1) @ geometry.scaling(core.shape, (2, 2))
    down, across = (np.indices(_CELLS).reshape(2, -1) + 0.5) * 2 / np.array(_CELLS)[:, None] - 1.5
    one, zero = np.ones_like(across), np.zeros_like(across)
    # How each cell moves with the eight entries of a matrix on those centred coordinates.
    moves = np.array([
        [across, down, one, zero, zero, zero, -across * across, -across * down],
        [zero, zero, zero, across, down, one, -across * down, -down * down],
    ]).transpose(2, 0, 1)[:, :, : 8 if warp.matrix[2, :2].any() else 6]  # fmt: skip
    pixels = np.array(core.shape[::-1]) / 2
    moves = moves * pixels[:, None]
    for _ in range(_STEPS):
        found = evidence(judge, warp, core, reduction, _CELLS)
        weighted = (found.information + _RIDGE / len(moves) * np.eye(2)) @ moves
        normal = np.einsum("nip,niq->pq", moves, weighted)
        step = np.linalg.solve(normal, np.einsum("nip,ni->p", moves, found.pulls))
        change = np.eye(3) + np.pad(step, (0, 9 - len(step))).reshape(3, 3)
        warp = replace(
            warp, matrix=warp.matrix @ np.linalg.inv(centred) @ change @ centred, whole=False
        )
        if not geometry.plausible(warp.matrix):
            return None
        if np.abs(moves @ step).max() < _SETTLED * reduction:
            break
    return warp

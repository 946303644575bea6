"""Finds the host inside a suspect picture, and resamples it onto the carrier's grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import atan2, degrees, sqrt

import cv2
import numpy as np

from fpsim.embedding.image_carrier import ImageCarrier
from fpsim.extraction.image_features import find_features, fit_maps

GOOD_MATCH = 0.985  # needs no refining
_REFINED_MATCH = 0.95  # once refined, needs no other start
_FEATURE_PIXELS = 2_000_000
_MIRROR = np.diag([-1.0, 1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Placement:
    """The suspect's luma on the grid. `matrix` maps grid points to the suspect's pixels.

    `valid` is what the suspect covers. A page around a cropped picture can fill most of that,
    so the placement is judged on `core`, the part that is known to show the host.
    """

    matrix: np.ndarray
    luma: np.ndarray
    valid: np.ndarray
    core: np.ndarray
    match: float  # correlation of their detail
    whole_frame: bool = False  # nothing but perhaps a resize

    @property
    def merit(self) -> float:
        return float(self.core.mean()) * self.match**2 / (1.001 - self.match**2)


def _scaling(source: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    """Maps pixel centres between two sizes of one picture."""
    y, x = target[0] / source[0], target[1] / source[1]
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def _shrink(picture: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
    if factor > 0.85:
        return picture, np.eye(3)
    size = [max(1, round(side * factor)) for side in picture.shape]
    small = cv2.resize(picture, size[::-1], interpolation=cv2.INTER_AREA)
    return small, _scaling(picture.shape, small.shape)


def _detail(picture: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(picture, (0, 0), 1.2) - cv2.blur(picture, (11, 11))


class Search:
    """Tries the whole frame in each orientation, then matched features."""

    def __init__(self, carrier: ImageCarrier, host_shape: tuple[int, ...], reference: np.ndarray):
        self._carrier, self._host_shape, self._reference = carrier, host_shape[:2], reference
        self._detail = _detail(reference)
        self._to_host = _scaling(carrier.grid, (carrier.layout.rows, carrier.layout.columns))
        self._to_host[:2, 2] += carrier.left, carrier.top

    def place(self, suspect: np.ndarray, in_place: bool = False) -> Placement:
        """`in_place` says that the mark already shows where it was put, so nothing moved far."""
        best = self._whole_frame(suspect)
        if best.match > GOOD_MATCH or min(suspect.shape) < 16:
            return best
        for start in [best] if in_place else self._starts(suspect, best):
            for found in filter(None, (start, self._refined(suspect, start))):
                # The simpler explanation stands unless another is clearly better.
                best = found if found.merit > 1.1 * best.merit else best
            if best.match > _REFINED_MATCH:
                break
        return best

    def _whole_frame(self, suspect: np.ndarray) -> Placement:
        thumbnail = _detail(cv2.resize(self._reference, (96, 96), interpolation=cv2.INTER_AREA))
        small = _detail(cv2.resize(suspect, (96, 96), interpolation=cv2.INTER_AREA))
        options = [(flip, turns) for flip in (False, True) for turns in range(4)]
        likeness = [
            abs(np.vdot(thumbnail, np.rot90(small[:, ::-1] if flip else small, turns)))
            for flip, turns in options
        ]
        likeness[0] *= 1.05
        flip, turns = options[int(np.argmax(likeness))]
        upright, back = suspect, np.eye(3)
        if flip:
            upright, back = upright[:, ::-1], _mirror(upright)
        for _ in range(turns):
            back = back @ np.array([[0, -1, upright.shape[1] - 1], [1, 0, 0], [0, 0, 1]])
            upright = np.rot90(upright)
        matrix = back @ _scaling(self._host_shape, upright.shape) @ self._to_host
        same_size = upright.shape == self._host_shape
        luma = self._carrier.on_grid(upright) if same_size else self.warp(suspect, matrix)[0]
        found = self._judge(matrix, luma, np.ones(self._carrier.grid, bool))
        return replace(found, whole_frame=not flip and not turns)

    def _starts(self, suspect: np.ndarray, whole: Placement) -> Iterator[Placement]:
        if whole.match > 0.5:
            yield whole
        ours = find_features(self._reference)
        small, shrink = _shrink(suspect, sqrt(_FEATURE_PIXELS / suspect.size))
        for picture, back in ((small, np.eye(3)), (small[:, ::-1], _mirror(small))):
            for found, points in fit_maps(ours, find_features(picture)):
                if _plausible(found):
                    yield self._around(points, suspect, np.linalg.inv(shrink) @ back @ found)
        if (matrix := self._slide(suspect)) is not None:
            yield self._judge(matrix, *self.warp(suspect, matrix))

    def _around(self, points: np.ndarray, suspect: np.ndarray, matrix: np.ndarray) -> Placement:
        """Narrows the core to the matched points' hull, if the host shows far better there."""
        hull = np.zeros(self._carrier.grid, np.uint8)
        cv2.fillConvexPoly(hull, cv2.convexHull(points.astype(np.int32)), 1)
        warped = self.warp(suspect, matrix)
        wide, narrow = (self._judge(matrix, *warped, within) for within in (None, hull > 0))
        return narrow if narrow.merit > 1.5 * wide.merit else wide

    def _slide(self, suspect: np.ndarray) -> np.ndarray | None:
        """For pictures without features: a crop or a border at the host's own scale."""
        small, shrink = _shrink(suspect, 1 / self._to_host[0, 0])
        pair, sign = (self._detail, _detail(small)), -1
        if all(np.greater_equal(small.shape, self._detail.shape)):
            pair, sign = pair[::-1], 1
        elif any(np.greater(small.shape, self._detail.shape)):
            return None
        x, y = cv2.minMaxLoc(cv2.matchTemplate(*pair, cv2.TM_CCORR_NORMED))[3]
        return np.linalg.inv(shrink) @ np.array([[1, 0, sign * x], [0, 1, sign * y], [0, 0, 1]])

    def _refined(self, suspect: np.ndarray, start: Placement) -> Placement | None:
        """To a small fraction of a pixel, by maximising the correlation coefficient."""
        flat = not start.matrix[2, :2].any()
        motion = cv2.MOTION_AFFINE if flat else cv2.MOTION_HOMOGRAPHY
        stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 15, 1e-5)
        correction = np.eye(3, dtype=np.float32)
        try:
            _, found = cv2.findTransformECC(
                self._detail, _detail(start.luma), correction[: 2 if flat else 3].copy(), motion,
                stop, _inner(start.core, 6).view(np.uint8), 1,
            )  # fmt: skip
        except cv2.error:  # it did not converge
            return None
        correction[: len(found)] = found
        matrix = start.matrix @ correction
        if not _plausible(matrix):
            return None
        return self._judge(matrix, *self.warp(suspect, matrix), start.core | ~start.valid)

    def warp(self, suspect: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A suspect-sized array on the grid, and where it covers the grid."""
        zoom = sqrt(abs(np.linalg.det(matrix[:2, :2] / matrix[2, 2])))
        small, shrink = _shrink(suspect, 1 / zoom)
        size, back = self._carrier.grid[::-1], cv2.WARP_INVERSE_MAP
        warped = cv2.warpPerspective(
            small,
            shrink @ matrix,
            size,
            flags=back | cv2.INTER_LANCZOS4,
            borderMode=cv2.BORDER_REFLECT,
        )
        inside = cv2.warpPerspective(
            np.ones(small.shape, np.uint8), shrink @ matrix, size, flags=back
        )
        return warped, _inner(inside > 0, 2)

    def _judge(
        self,
        matrix: np.ndarray,
        luma: np.ndarray,
        valid: np.ndarray,
        within: np.ndarray | None = None,
    ) -> Placement:
        core = valid if within is None else valid & within
        inner = _inner(core, 5)
        inner[:5] = inner[-5:] = inner[:, :5] = inner[:, -5:] = False
        ours, theirs = self._detail * inner, _detail(luma) * inner
        norms = sqrt(float(np.vdot(ours, ours)) * float(np.vdot(theirs, theirs)))
        match = abs(float(np.vdot(ours, theirs))) / norms if norms and inner.sum() > 256 else 0.0
        return Placement(matrix, luma, valid, core, min(match, 1.0))

    def describe(self, placement: Placement, suspect_shape: tuple[int, ...]) -> list[str]:
        """The edits that a placement undoes, in words."""
        matrix = placement.matrix @ np.linalg.inv(self._to_host)
        linear, notes = matrix[:2, :2] / matrix[2, 2], []
        if np.linalg.det(linear) < 0:
            linear = _MIRROR[:2, :2] @ linear
            notes.append("mirrored")
        if abs(angle := degrees(atan2(linear[0, 1] - linear[1, 0], np.trace(linear)))) > 0.05:
            notes.append(f"turned by {angle:.1f} degrees")
        if abs((zoom := sqrt(np.linalg.det(linear))) - 1) > 0.004:
            notes.append(f"resized to {zoom:.1%}")
        if matrix[2, :2].any():
            notes.append("seen in perspective")
        if (kept := float(placement.valid.mean())) < 0.97:
            notes.append(f"cropped to {kept:.0%} of the area")
        if kept * zoom**2 * np.prod(self._host_shape) < 0.9 * np.prod(suspect_shape[:2]):
            notes.append("set in a larger picture")
        if not notes and np.abs(matrix[:2, 2]).max() > 0.2:
            notes.append(f"shifted by ({matrix[0, 2]:.1f}, {matrix[1, 2]:.1f}) pixels")
        return notes


def _mirror(picture: np.ndarray) -> np.ndarray:
    return np.array([[-1, 0, picture.shape[1] - 1], [0, 1, 0], [0, 0, 1]])


def _inner(valid: np.ndarray, margin: int) -> np.ndarray:
    kernel = np.ones((2 * margin + 1,) * 2, np.uint8)
    return cv2.erode(valid.view(np.uint8), kernel).view(bool)


def _plausible(matrix: np.ndarray) -> bool:
    if not np.isfinite(matrix).all() or abs(matrix[2, 2]) < 1e-6:
        return False
    stretch = np.linalg.svd(matrix[:2, :2] / matrix[2, 2], compute_uv=False)
    return bool(stretch[1] > 0.03 and stretch[0] < min(60, 5 * stretch[1]))

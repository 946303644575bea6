"""How well a warp lays a suspect picture on the host."""

from dataclasses import dataclass
from math import sqrt

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.warps import Bend, Projection

# Detail is the band between these two blurs: finer than tones, and coarser than JPEG's noise.
_FINE_BLUR, _COARSE_WINDOW = 1.2, 11
RIM = _COARSE_WINDOW // 2  # pixels at a region's edge, whose detail is spoilt by what lies outside
_FEWEST_PIXELS = 256  # fewer match anything by chance
_NOISE_FLOOR = 1e-3  # of the detail's power, so that a perfect match has a finite merit
_SHARP_ZOOM = 0.7  # a suspect this large still has all of that detail
_OUTLINE_PIXELS = 160 * 120  # at this size the mark and a codec's noise have averaged out
# Unrelated pictures reach neither this match of detail nor this of outlines.
_SHOWS_DETAIL, _SHOWS_OUTLINE = 0.8, 0.9
_AGREEING_WINDOW, _DISAGREES, _FAINT = (7, 7), 0.4, 0.5  # pixels; of the power; levels squared


def detail(picture: np.ndarray) -> np.ndarray:
    coarse = cv2.blur(picture, (_COARSE_WINDOW, _COARSE_WINDOW))
    return cv2.GaussianBlur(picture, (0, 0), _FINE_BLUR) - coarse


@dataclass(frozen=True, eq=False)
class Placement:
    """One place where the suspect may show the host.

    A page around a cropped picture can fill most of what the warp covers, so the placement is
    judged on `core`, the part of the grid that is known to show the host.
    """

    warp: Projection | Bend
    core: np.ndarray
    match: float  # the correlation of their detail

    @property
    def projection(self) -> Projection:
        return self.warp.projection if isinstance(self.warp, Bend) else self.warp

    @property
    def merit(self) -> float:
        """Pixels times signal-to-noise ratio, as a mark's score would grow."""
        pixels = float(self.core.mean()) / finest(self.warp) ** 2
        return pixels * self.match**2 / (1 + _NOISE_FLOOR - self.match**2)


def finest(warp: Projection | Bend) -> int:
    """The reduction of the grid at which the suspect is sharp."""
    return max(1, round(_SHARP_ZOOM / warp.zoom))


class MatchScorer:
    """`expected` is any copy's luma on the grid, and `suspect` the file's, both from 0 to 255."""

    def __init__(self, expected: np.ndarray, suspect: np.ndarray) -> None:
        self.expected, self.suspect = expected, suspect
        self.outline = max(1, round(sqrt(expected.size / _OUTLINE_PIXELS)))  # a reduction
        self._details: dict[int, np.ndarray] = {}

    def ours(self, reduction: int) -> np.ndarray:
        if reduction not in self._details:
            shape = geometry.reduced(self.expected.shape, reduction)
            self._details[reduction] = detail(geometry.resized(self.expected, shape))
        return self._details[reduction]

    def theirs(self, warp: Projection | Bend, reduction: int) -> np.ndarray:
        return detail(warp.pull(self.suspect, reduction))

    def match(self, warp: Projection | Bend, core: np.ndarray, reduction: int) -> float:
        inner = geometry.eroded(geometry.resized(core, self.ours(reduction).shape), RIM)
        inner[:RIM] = inner[-RIM:] = inner[:, :RIM] = inner[:, -RIM:] = False
        if inner.sum() <= _FEWEST_PIXELS:
            return 0.0
        ours, theirs = self.ours(reduction) * inner, self.theirs(warp, reduction) * inner
        norms = sqrt(float(np.vdot(ours, ours)) * float(np.vdot(theirs, theirs)))
        return min(abs(float(np.vdot(ours, theirs))) / norms, 1.0) if norms else 0.0

    def place(self, warp: Projection | Bend, within: np.ndarray | None = None) -> Placement:
        core = warp.covered if within is None else warp.covered & within
        return Placement(warp=warp, core=core, match=self.match(warp, core, finest(warp)))

    def outline_match(self, warp: Projection | Bend, core: np.ndarray) -> float:
        return self.match(warp, core, max(self.outline, finest(warp)))

    def shows_host(self, placement: Placement) -> bool:
        """In a smooth host the mark is most of the detail, so outlines count too."""
        if placement.match > _SHOWS_DETAIL:
            return True
        return self.outline_match(placement.warp, placement.core) > _SHOWS_OUTLINE

    def agreeing(self, placement: Placement, flat_too: bool = True) -> np.ndarray:
        """Where on the grid the suspect has the host's outlines or, like it, has none."""
        reduction = max(self.outline, finest(placement.warp))
        ours, theirs = self.ours(reduction), self.theirs(placement.warp, reduction)
        core = geometry.resized(placement.core, ours.shape)
        gain = float(np.sum(ours * theirs * core)) / (float(np.sum(ours * ours * core)) + _FAINT)
        miss, power = (
            cv2.blur(values, _AGREEING_WINDOW)
            for values in ((theirs - gain * ours) ** 2, theirs**2 + (gain * ours) ** 2)
        )
        agrees = miss < _DISAGREES * power + (_FAINT if flat_too else -_FAINT)
        return geometry.resized(agrees, self.expected.shape) & placement.warp.covered

"""Finds each instance of the host in a suspect picture. Matches are those of `judging`."""

from collections.abc import Iterator
from functools import cached_property
from math import sqrt

import cv2
import numpy as np

from fpsim.pictures.detection.reference import Reference
from fpsim.registration import geometry
from fpsim.registration.features import Features, Matches, find_features
from fpsim.registration.gauss_newton import corrected
from fpsim.registration.match_score import MatchScorer, Placement, detail, finest
from fpsim.registration.optical_flow import Flow, straightened
from fpsim.registration.template_match import slid_maps
from fpsim.registration.warps import Bend, Projection

_GOOD_MATCH = 0.985  # needs no refining
_REFINED_MATCH = 0.95  # once refined, needs no other start
_SAME_OUTLINE = 0.995  # a match of outlines that a shift of one pixel of the grid spoils
_WORTH_REFINING = 0.5
_REFINED_OUTLINE = 0.98
_WORTH_BENDING = 0.3  # a match of outlines that a bend of 2% of the width leaves
_PILOT_STEPS = 12
_SMALLEST_SIDE = 16  # pixels: a smaller suspect has no features
_FEATURE_PIXELS = 2_000_000
_THUMBNAIL = (96, 96)
# The simpler explanation stands unless another is better by these factors.
_TURNED_BETTER, _MOVED_BETTER, _NARROWED_BETTER = 1.05, 1.1, 1.5
_MOST_INSTANCES = 16
_LEFT_OVER = 0.1  # of the suspect, unexplained, is worth another search
_FRESH = 0.6  # of a further instance lies outside the earlier ones


class InstanceSearch:
    """Tries the whole frame in each orientation, then matched features, then every size.

    `expected` is any copy's luma on the grid, and `suspect` the luma of the file, both 0 to 255.
    """

    def __init__(self, reference: Reference, expected: np.ndarray, suspect: np.ndarray) -> None:
        self._reference, self._expected, self._suspect = reference, expected, suspect
        self.judge = MatchScorer(expected, suspect)
        self._small, self._shrinking = geometry.shrink(
            suspect, sqrt(_FEATURE_PIXELS / suspect.size)
        )
        self._free = np.ones(self._small.shape, bool)  # what no instance explains yet
        self._rough: list[Placement] = []  # what features suggest for the whole host

    def instances(self, in_place: bool = False) -> list[Placement]:
        """The best placement, and then every other that shows the host.

        `in_place` says that the mark already shows where it was put, so nothing moved far.
        """
        whole = self._whole_frame()
        if min(self._suspect.shape) < _SMALLEST_SIDE:
            return [whole]
        found = [self._first(whole, in_place)]
        while len(found) < _MOST_INSTANCES and self.judge.shows_host(found[-1]):
            explained = self._footprint(found[-1], self.judge.agreeing(found[-1])) & self._free
            self._free &= ~explained
            if not explained.any() or self._free.mean() <= _LEFT_OVER:
                break
            another = self._best(self._starts())
            if not another or not self._is_another_instance(another):
                break
            found.append(another)
        return found

    def _is_another_instance(self, placement: Placement) -> bool:
        """A sliver with one edge matches any other edge in detail, but has no outlines."""
        has_outlines = self._outline(placement) > _WORTH_REFINING
        return has_outlines and self.judge.shows_host(placement) and self._is_fresh(placement)

    def _first(self, whole: Placement, in_place: bool) -> Placement:
        if whole.match > _GOOD_MATCH:
            return whole
        best = _better(whole, self._refined(whole)) if whole.match > _WORTH_REFINING else whole
        if best.match > _GOOD_MATCH or self._outline(whole) > _SAME_OUTLINE:
            return best
        # Under a bend, features agree on one corner only, so the whole frame goes first.
        if self._outline(whole) > _WORTH_BENDING:
            best = self._bent(best)
        if in_place or best.match > _REFINED_MATCH or self._outline(best) > _REFINED_OUTLINE:
            return best
        moved = self._best(self._starts())
        if not moved or moved.match > _GOOD_MATCH:
            return _better(best, moved)
        rough = max([moved, *self._rough], key=lambda p: p.core.mean() * self._outline(p) ** 2)
        bent = self._bent(rough) if self._outline(rough) > _WORTH_BENDING else None
        return _better(best, _better(moved, bent))

    def _outline(self, placement: Placement) -> float:
        return self.judge.outline_match(placement.warp, placement.core)

    def _best(self, starts: Iterator[Placement]) -> Placement | None:
        best = None
        for start in starts:
            promising = not best or self._outline(start) > _WORTH_REFINING
            refined = (promising and self._refined(start)) or start
            refined = refined if refined.merit * _MOVED_BETTER > start.merit else start
            best = _better(best, refined) if best else refined
            if best.match > _REFINED_MATCH or self._outline(best) > _SAME_OUTLINE:
                break
        return best

    def _projection(self, matrix: np.ndarray, whole: bool = False) -> Projection:
        return Projection(matrix, self._suspect.shape, self._reference, whole)

    def _whole_frame(self) -> Placement:
        reference, upright, back = self._reference, self._suspect, np.eye(3)
        flip, turns = self._orientation()
        if flip:
            upright, back = upright[:, ::-1], geometry.mirroring(upright)
        for _ in range(turns):
            upright, back = np.rot90(upright), back @ geometry.quarter_turn(upright)
        matrix = back @ geometry.scaling(reference.host_shape, upright.shape) @ reference.to_host
        return self.judge.place(self._projection(matrix, whole=True))

    def _orientation(self) -> tuple[bool, int]:
        """Whether to mirror the suspect, and how many quarters to turn it then."""
        ours, theirs = (
            detail(cv2.resize(picture, _THUMBNAIL, interpolation=cv2.INTER_AREA))
            for picture in (self._expected, self._suspect)
        )
        likeness = {
            (flip, turns): abs(np.vdot(ours, np.rot90(theirs[:, ::-1] if flip else theirs, turns)))
            for flip in (False, True)
            for turns in range(4)
        }
        likeness[False, 0] *= _TURNED_BETTER
        return max(likeness, key=likeness.__getitem__)

    @cached_property
    def _features(self) -> Features:
        return find_features(self._small)

    @cached_property
    def _matches(self) -> Matches:
        return Matches(self._reference.features, self._features)

    @cached_property
    def _mirrored_matches(self) -> Matches:
        return Matches(self._reference.mirrored_features, self._features)

    @cached_property
    def _slid(self) -> list[Placement]:
        """Each promising size and place, refined on outlines."""
        found = []
        for matrix in slid_maps(self._expected, self._suspect):
            warp = self._projection(matrix)
            reduction = max(self.judge.outline, finest(warp))
            rough = corrected(self.judge, warp, warp.covered, 2 * reduction) or warp
            if self.judge.outline_match(rough, rough.covered) > _WORTH_REFINING:
                found.append(
                    self.judge.place(
                        corrected(self.judge, rough, rough.covered, reduction) or rough
                    )
                )
        return found

    def _starts(self) -> Iterator[Placement]:
        yield from self._matched(self._matches)
        yield from filter(self._is_fresh, self._slid)
        yield from self._matched(self._mirrored_matches)
        if self._free.all() and (matrix := self._cropped()) is not None:
            yield self.judge.place(self._projection(matrix))

    def _matched(self, matches: Matches) -> Iterator[Placement]:
        for found, points in matches.maps(self._free):
            if geometry.plausible(found):
                yield self._around(points, np.linalg.inv(self._shrinking) @ found)

    def _around(self, points: np.ndarray, matrix: np.ndarray) -> Placement:
        """Narrows the core to the matched points' hull, if the host shows far better there."""
        hull = np.zeros(self._expected.shape, np.uint8)
        cv2.fillConvexPoly(hull, cv2.convexHull(points.astype(np.int32)), 1)
        wide = self.judge.place(self._projection(matrix))
        self._rough.append(wide)
        narrow = self.judge.place(wide.warp, within=hull > 0)
        return narrow if narrow.merit > _NARROWED_BETTER * wide.merit else wide

    def _cropped(self) -> np.ndarray | None:
        """For pictures without features: a crop or a border at the host's own scale."""
        small, shrinking = geometry.shrink(self._suspect, 1 / self._reference.to_host[0, 0])
        ours, theirs = self.judge.ours(1), detail(small)
        bordered = all(np.greater_equal(theirs.shape, ours.shape))
        if not bordered and any(np.greater(theirs.shape, ours.shape)):
            return None
        outer, inner, sign = (theirs, ours, 1) if bordered else (ours, theirs, -1)
        x, y = cv2.minMaxLoc(cv2.matchTemplate(outer, inner, cv2.TM_CCORR_NORMED))[3]
        return np.linalg.inv(shrinking) @ geometry.translation(sign * x, sign * y)

    def _refined(self, start: Placement) -> Placement | None:
        warp = corrected(self.judge, start.projection, start.core, finest(start.warp))
        return self.judge.place(warp, start.core | ~start.warp.covered) if warp else None

    def _bent(self, start: Placement) -> Placement:
        """The start, a projection that the flow leads to, or the flow: the first that will do."""
        bend = Flow(MatchScorer(self._reference.luma, self._suspect)).found(start.projection)
        if not bend:
            return start
        straight = self.judge.place(straightened(bend))
        if straight.match > _WORTH_REFINING:
            start = _better(start, self._refined(straight))
        return _better(start, self.judge.place(bend))

    def led_by_pilot(self, placement: Placement) -> Placement | None:
        """A bend, carried on into skies by the pilot. Only for a pilot that has already shown."""
        if not isinstance(bend := placement.warp, Bend):
            return None
        return self.judge.place(
            Flow(self.judge).settled(bend, placement.core, finest(bend), _PILOT_STEPS)
        )

    def _footprint(self, placement: Placement, region: np.ndarray) -> np.ndarray:
        """A region of the grid, where it lies in the shrunken suspect."""
        back = np.linalg.inv(self._shrinking @ placement.projection.matrix)
        return geometry.warped(region.view(np.uint8), back, self._small.shape) > 0

    def _is_fresh(self, placement: Placement) -> bool:
        footprint = self._footprint(placement, placement.core)
        return bool((footprint & self._free).sum() > _FRESH * footprint.sum())


def _better(simpler: Placement, other: Placement | None) -> Placement:
    return other if other and other.merit > _MOVED_BETTER * simpler.merit else simpler

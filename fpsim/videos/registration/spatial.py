"""Finds how a suspect frames the host: its scale, crop, bars and mirroring, from a few frames."""

from dataclasses import dataclass, replace
from math import prod, sqrt

import numpy as np

from fpsim.pictures.detection.clipping import clipped_mean
from fpsim.pictures.registration.describe import describe_matrix
from fpsim.registration import geometry
from fpsim.registration.gauss_newton import refine_homography
from fpsim.registration.match_score import ImageAlignment, MatchScorer, sharp_reduction
from fpsim.registration.reference import ReferenceGrid, ReferenceImage
from fpsim.registration.search import InstanceSearch
from fpsim.registration.warps import Homography
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_statistics import THUMBNAIL, thumbnail, thumbnails_of
from fpsim.videos.host_frames import HostFrames
from fpsim.videos.registration.thumbnails import (
    Guess,
    Probe,
    cost,
    details,
    distances,
    grey_of,
    inside_bars,
    weights_of,
)
from fpsim.videos.video import Frame, Video

_PROBES, _MOST_TRIED = 6, 3  # frames of the suspect that are sought, and that are then lined up
_MOST_SOUGHT, _WIDEST_STEP = 2000, 12  # of the host's frames, and the most frames between those
_SAME_THUMBNAIL = 0.02  # a distance that a crop of a few pixels passes
_WORTH_TRYING = 0.4  # the score of a guess
_GOOD_MATCH, _REFINED_MATCH = 0.97, 0.8
_MOVED = 0.3  # pixels of the grid: a corner that fits better further away has moved
_REACH = 5  # frames each way from a guess, which can take a pan for a crop
_DISAGREES, _ANOTHER_PICTURE = 0.7, -1.0  # costs: above the best frame's; and outright
_WHOLE = (slice(None), slice(None))
_FEWEST_LINES = 40  # of a reduced grid
_REDUCTIONS = (8, 4, 2)  # of the grid, in turn, from a guess that is a thumbnail's pixel off


@dataclass(frozen=True, eq=False)
class Framing:
    """`warp` maps the grid into the part `inner` of a suspect's frame, turned as the host is."""

    warp: Homography
    inner: tuple[slice, slice]
    turns: int
    trusted: np.ndarray  # where on the grid it shows the host, and no logo
    match: float  # 0 if it does not show the host

    def pull(self, frame: Frame, suspect: Video) -> np.ndarray:
        """A frame's luma on the grid."""
        grid, turns = self.trusted.shape, suspect.frame_format.turns - self.turns
        luma = np.rot90(frame[0], turns)[self.inner]
        if self.warp.is_resize and self.warp.zoom >= 1:
            return suspect.frame_format.grey_levels(luma, grid)
        return self.warp.resample(suspect.frame_format.grey_levels(luma, luma.shape), 1)

    def describe(self, host: Video, suspect: Video) -> list[str]:
        from_host = self.warp.matrix @ geometry.scaling(
            (host.rows, host.columns), self.trusted.shape
        )
        kept, shape = float(self.warp.covered.mean()), self.warp.suspect_shape
        notes = describe_matrix(from_host, kept, (host.rows, host.columns), shape)
        notes += ["turned by quarters"] * (self.turns != host.frame_format.turns)
        return notes + ["set between bars"] * (prod(shape) < suspect.rows * suspect.columns)


class Framer:
    def __init__(self, host: Video, carrier: VideoCarrier) -> None:
        self._host, self._grid, self._originals = host, carrier.grid, HostFrames(host, carrier)
        self._step = min(max(host.length // _MOST_SOUGHT, 1), _WIDEST_STEP)
        self._thumbnails = thumbnails_of(host)

    def framing(self, suspect: Video, among: np.ndarray) -> Framing | None:
        """From some of the suspect's frames with those numbers."""
        numbers = sorted(
            {int(among[(2 * n + 1) * len(among) // (2 * _PROBES)]) for n in range(_PROBES)}
        )
        greys = [
            grey_of(
                suspect.frame(numbers[len(numbers) // 2]), suspect, self._host.frame_format.turns
            )
        ]
        if found := self._unmoved(greys[0], _WHOLE):
            return found
        greys = [grey_of(suspect.frame(n), suspect, self._host.frame_format.turns) for n in numbers]
        middle = greys[len(greys) // 2][inside_bars(greys)]
        likeness = [self._guess(np.rot90(middle, -quarters)).score for quarters in range(4)]
        for quarters in dict.fromkeys([int(np.argmax(likeness)), 0]):
            if found := self._upright(
                [np.ascontiguousarray(np.rot90(g, -quarters)) for g in greys]
            ):
                return replace(found, turns=found.turns + quarters)
        return None

    def _upright(self, greys: list[np.ndarray]) -> Framing | None:
        inner, best = inside_bars(greys), None
        guesses = [(self._guess(grey[inner]), grey) for grey in greys]
        for guess, grey in sorted(guesses, key=lambda pair: -pair[0].score)[:_MOST_TRIED]:
            if best and best.match > _GOOD_MATCH:
                break
            found = self._unmoved(grey, _WHOLE) or self._unmoved(grey, inner)
            if not found and guess.score > _WORTH_TRYING:
                found = self._lined_up(grey, inner, guess)
            best = found if found and (not best or found.match > best.match) else best
        if not best or not best.match:
            return None
        return (
            best if best.warp.whole_frame else self._agreed(best, [grey[inner] for grey in greys])
        )

    def _agreed(self, framing: Framing, pictures: list[np.ndarray]) -> Framing:
        """In one frame a zoom passes for a resize, and a pan for a crop. Others then disagree."""
        numbers, costs = self._nearest(framing, pictures)
        for probe in np.argsort(-costs).tolist():
            if costs[probe] > _ANOTHER_PICTURE or costs[probe] < costs.min() + _DISAGREES:
                continue
            judge = MatchScorer(
                self._originals[numbers[probe]].grey, np.ascontiguousarray(pictures[probe])
            )
            other = self._framed(
                judge, _refined(judge, framing.warp, (*_REDUCTIONS, 1)), framing.inner
            )
            if other.match:
                found = self._nearest(replace(other, trusted=framing.trusted), pictures)
                if found[1].sum() < costs.sum():
                    framing, (numbers, costs) = other, found
        return framing

    def _nearest(
        self, framing: Framing, pictures: list[np.ndarray]
    ) -> tuple[list[int], np.ndarray]:
        """The host's frame that is most like each picture, and what that costs."""
        weights = weights_of(framing.trusted)
        theirs = details(
            np.array([thumbnail(framing.warp.resample(p, 1)) for p in pictures]), weights
        )
        parts = np.array_split(self._thumbnails, self._host.length // _MOST_SOUGHT + 1)
        costs = np.hstack([cost(distances(theirs, details(part, weights))) for part in parts])
        return costs.argmin(axis=1).tolist(), costs.min(axis=1)

    def _guess(self, grey: np.ndarray) -> Guess:
        guess = Probe(grey, (self._host.rows, self._host.columns)).guess(
            self._thumbnails[:: self._step]
        )
        return replace(guess, frame=guess.frame * self._step)

    def _reference(self, number: int) -> ReferenceImage:
        """A frame on the grid, as a 16-bit picture with a mark of norm 1 would be predicted.

        That differs from the frame by less than 0.004 levels, which moves a result's last digits.
        """
        grey = self._originals[number].grey
        levels = np.clip(grey * 257, 0, 65535).astype(np.uint16) * np.float32(255 / 65535)
        deviations = np.full(grey.shape, 1 / sqrt(grey.size) * 255 / 65535, np.float32)
        mean, _ = clipped_mean(levels[:, :, None], deviations)
        return ReferenceImage(mean[:, :, 0], ReferenceGrid.identity(self._grid))

    def _framed(
        self, judge: MatchScorer, placement: ImageAlignment, inner: tuple[slice, slice]
    ) -> Framing:
        warp = placement.homography
        return Framing(
            warp,
            inner,
            self._host.frame_format.turns,
            judge.agreement(placement),
            placement.correlation * judge.shows_host(placement),
        )

    def _unmoved(self, grey: np.ndarray, inner: tuple[slice, slice]) -> Framing | None:
        """If that part of the suspect is the host's whole frame, at any size."""
        picture, sought = grey[inner], self._thumbnails[:: self._step]
        far = np.concatenate([
            distances(details(thumbnail(picture)[None]), details(part))[0]
            for part in np.array_split(sought, len(sought) // _MOST_SOUGHT + 1)
        ])  # fmt: skip
        if far.min() > _SAME_THUMBNAIL * self._step:
            return None
        nearest = int(far.argmin()) * self._step
        near = self._originals.around(nearest, self._step)
        matrix = geometry.scaling(self._grid, picture.shape)
        warp = Homography(
            matrix, picture.shape, ReferenceGrid.identity(self._grid), whole_frame=True
        )
        pulled = warp.resample(picture, 1)
        judge = MatchScorer(
            min((own.grey for own in near.values()), key=lambda x: np.std(x - pulled)), picture
        )
        placement, moved = (
            judge.score(warp),
            refine_homography(judge, warp, warp.covered, sharp_reduction(warp)),
        )
        corners = np.array([[x, y, 1] for x in (0, self._grid[1]) for y in (0, self._grid[0])]).T
        stays = moved and np.abs((moved.matrix - matrix) @ corners).max() < _MOVED * max(
            warp.zoom, 1
        )
        return (
            self._framed(judge, placement, inner) if stays and judge.shows_host(placement) else None
        )

    def _lined_up(self, grey: np.ndarray, inner: tuple[slice, slice], guess: Guess) -> Framing:
        """Refines the guess, and then tries the frames around it, each from its neighbour's fit."""
        picture, reference = np.ascontiguousarray(grey[inner]), self._reference(guess.frame)
        near = self._originals.around(guess.frame, self._step + _REACH)
        judges = {number: MatchScorer(own.grey, picture) for number, own in near.items()}
        top, left, rows, columns = guess.window
        matrix = geometry.scaling((rows, columns), picture.shape) @ geometry.translation(
            -left, -top
        )
        matrix = (geometry.mirroring(picture.shape) if guess.mirrored else np.eye(3)) @ matrix
        warp = Homography(
            matrix @ geometry.scaling(self._grid, THUMBNAIL), picture.shape, reference.grid
        )
        start = _refined(judges[guess.frame], warp, _REDUCTIONS)
        if start.correlation < _REFINED_MATCH:
            sought = (
                InstanceSearch(reference, reference.luma, picture).find_instances()[0].homography
            )
            start = max(start, _refined(judges[guess.frame], sought, _REDUCTIONS[-1:]), key=_match)
        placements = {guess.frame: start}
        for number in sorted(near, key=lambda number: abs(number - guess.frame))[1:]:
            before = placements[number + (1 if number < guess.frame else -1)].homography
            placements[number] = _refined(judges[number], before, _REDUCTIONS[-2:])
        number = max(placements, key=lambda number: placements[number].correlation)
        return self._framed(
            judges[number], _refined(judges[number], placements[number].homography, (1,)), inner
        )


def _match(placement: ImageAlignment) -> float:
    return placement.correlation


def _refined(judge: MatchScorer, warp: Homography, reductions: tuple[int, ...]) -> ImageAlignment:
    coarsest = max(1, min(judge.host.shape) // _FEWEST_LINES)
    for reduction in sorted(
        {max(min(r, coarsest), sharp_reduction(warp)) for r in reductions}, reverse=True
    ):
        warp = refine_homography(judge, warp, warp.covered, reduction) or warp
    return judge.score(warp)

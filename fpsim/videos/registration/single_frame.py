"""Registers one frame of a suspect with the frame of the host that it shows.

Thumbnails give a rough frame and warp. The Gauss-Newton steps of `fpsim.registration` refine the
warp from coarse to fine.
"""

import logging
from dataclasses import replace

import numpy as np

from fpsim.registration import geometry
from fpsim.registration.gauss_newton import MAX_STEPS, refine_homography
from fpsim.registration.match_score import GOOD_MISFIT, ImageAlignment, MatchScorer, sharp_reduction
from fpsim.registration.reference import ReferenceGrid
from fpsim.registration.warps import Homography
from fpsim.support.mapped_arrays import in_batches
from fpsim.videos.frame_statistics import THUMBNAIL, thumbnail, thumbnails_of
from fpsim.videos.host_frames import HostFrames
from fpsim.videos.registration.alignment import FrameAlignment
from fpsim.videos.registration.crop_search import CropMatch, CropTemplates
from fpsim.videos.registration.letterbox import Area
from fpsim.videos.registration.thumbnails import (
    THUMBNAILS_PER_BATCH,
    cosine_distances,
    thumbnail_detail,
)

logger = logging.getLogger(__name__)

# A search skips frames of a long host, but visits at least so many, at most so far apart.
_SEARCHED_FRAMES = 2000
_LONGEST_STRIDE_FRAMES = 12

# These values are tuned.
_SAME_FRAME_DISTANCE = 0.02  # between thumbnails; a crop of a few pixels stays below it too
_CORNER_TOLERANCE_PIXELS = 0.3  # of the grid: a corner that fits better further away has moved
_HOPELESS_MISFIT = -0.25  # a crop match that refines to more has no better neighbour
_NEIGHBOUR_FRAMES = 5  # tried each way from a crop match, which can take a pan for a crop

# Reductions of the grid, in turn. The first suits a start that is off by a thumbnail's pixel.
_REDUCTIONS = (8, 4, 2)
_SHORTEST_SIDE_PIXELS = 40  # of a reduced grid


class FrameRegistrar:
    """Registers greys of a suspect, one at a time, with the frames of one host.

    A `grey` is a whole frame that is turned as the host is, and a `picture` its part in `area`.
    """

    def __init__(self, host_frames: HostFrames) -> None:
        host = host_frames.host
        self._host = host
        self._grid = ReferenceGrid.identity(host_frames.carrier.grid)
        self._host_frames = host_frames
        self._stride = min(max(host.length // _SEARCHED_FRAMES, 1), _LONGEST_STRIDE_FRAMES)
        self._searched_thumbnails = thumbnails_of(host)[:: self._stride]

    def match_crop(self, picture: np.ndarray) -> CropMatch:
        """The rough crop that the picture shows, and the number of that frame in the host."""
        templates = CropTemplates(picture, (self._host.rows, self._host.columns))
        match = templates.best_match(self._searched_thumbnails)
        return replace(match, frame=match.frame * self._stride)

    def register_uncropped(self, grey: np.ndarray, area: Area) -> FrameAlignment | None:
        """The alignment if that area shows a whole frame of the host, at any size."""
        picture = grey[area]
        number, distance = self._nearest_thumbnail(picture)
        largest_distance = _SAME_FRAME_DISTANCE * self._stride
        if distance > largest_distance:
            logger.debug(
                "tried %d x %d pixels as a whole frame: thumbnail distance %.3f (allowed: %.2f)",
                *picture.shape[::-1],
                distance,
                largest_distance,
            )
            return None

        matrix = geometry.scaling(self._grid.shape, picture.shape)
        warp = Homography(matrix, picture.shape, self._grid, whole_frame=True)
        resampled = warp.resample(picture, reduction=1)
        neighbours = self._host_frames.around(number, self._stride)
        closest = min(neighbours, key=lambda other: np.std(neighbours[other].grey - resampled))
        scorer = MatchScorer(neighbours[closest].grey, picture)
        alignment = scorer.attempt(f"resizing host frame {number}", warp)
        if not self._corners_stay(scorer, warp):
            logger.debug("it is not a whole frame, since refining moves its corners")
            return None
        if not scorer.shows_host(alignment):
            return None
        return self._frame_alignment(scorer, alignment, area, closest)

    def register_cropped(self, grey: np.ndarray, area: Area, match: CropMatch) -> FrameAlignment:
        """Refines a crop match, and tries the frames around it, each from its neighbour's warp."""
        picture = np.ascontiguousarray(grey[area])
        neighbours = self._host_frames.around(match.frame, self._stride + _NEIGHBOUR_FRAMES)
        scorers = {number: MatchScorer(frame.grey, picture) for number, frame in neighbours.items()}

        start = _refine(scorers[match.frame], self._crop_warp(match, picture), _REDUCTIONS)
        logger.debug(
            "refined the crop in host frame %d: correlation %.3f", match.frame, start.correlation
        )
        if scorers[match.frame].misfit(start.warp) > _HOPELESS_MISFIT:
            return self._frame_alignment(scorers[match.frame], start, area, match.frame)

        alignments = {match.frame: start}
        nearest_first = sorted(neighbours, key=lambda number: abs(number - match.frame))
        for number in nearest_first[1:]:
            inner_neighbour = number + 1 if number < match.frame else number - 1
            warp = alignments[inner_neighbour].homography
            alignments[number] = _refine(scorers[number], warp, _REDUCTIONS[-2:])
            logger.debug(
                "tried host frame %d: correlation %.3f", number, alignments[number].correlation
            )

        best = min(alignments, key=lambda number: scorers[number].misfit(alignments[number].warp))
        final = _refine(scorers[best], alignments[best].homography, (1,))
        logger.debug(
            "refined host frame %d at full detail: correlation %.3f", best, final.correlation
        )
        return self._frame_alignment(scorers[best], final, area, best)

    def register_from(
        self, start: FrameAlignment, picture: np.ndarray, host_number: int
    ) -> FrameAlignment:
        """Registers a picture with that frame of the host, starting from another frame's warp."""
        scorer = MatchScorer(self._host_frames[host_number].grey, np.ascontiguousarray(picture))
        alignment = _refine(scorer, start.warp, (*_REDUCTIONS, 1))
        return self._frame_alignment(scorer, alignment, start.picture_area, host_number)

    def _nearest_thumbnail(self, picture: np.ndarray) -> tuple[int, np.float32]:
        """The number of the searched frame that is most like the picture, and its distance."""
        detail = thumbnail_detail(thumbnail(picture)[None])
        batches = in_batches(self._searched_thumbnails, THUMBNAILS_PER_BATCH)
        by_batch = [cosine_distances(detail, thumbnail_detail(batch))[0] for batch in batches]
        distances = np.concatenate(by_batch)
        return int(distances.argmin()) * self._stride, distances.min()

    def _corners_stay(self, scorer: MatchScorer, warp: Homography) -> bool:
        """Whether refining leaves the warp as it is. Thumbnails cannot show a slight crop."""
        refined = refine_homography(scorer, warp, warp.covered, sharp_reduction(warp))
        if refined is None:
            return False
        largest_shift = geometry.largest_corner_distance(
            refined.matrix, warp.matrix, self._grid.shape
        )
        return bool(largest_shift < _CORNER_TOLERANCE_PIXELS * max(warp.zoom, 1))

    def _crop_warp(self, match: CropMatch, picture: np.ndarray) -> Homography:
        """The warp that stretches the match's window over the picture."""
        top, left, rows, columns = match.window
        window_to_picture = geometry.scaling((rows, columns), picture.shape)
        thumbnail_to_picture = window_to_picture @ geometry.translation(-left, -top)
        if match.mirrored:
            thumbnail_to_picture = geometry.mirroring(picture.shape) @ thumbnail_to_picture
        matrix = thumbnail_to_picture @ geometry.scaling(self._grid.shape, THUMBNAIL)
        return Homography(matrix, picture.shape, self._grid)

    def _frame_alignment(
        self, scorer: MatchScorer, alignment: ImageAlignment, area: Area, host_number: int
    ) -> FrameAlignment:
        misfit = scorer.misfit(alignment.warp)
        # A bold caption ruins the correlation, and hardly the misfit.
        shows_host = misfit < GOOD_MISFIT or scorer.shows_host(alignment)
        return FrameAlignment(
            warp=alignment.homography,
            picture_area=area,
            turns=self._host.frame_format.turns,
            inliers=scorer.agreement(alignment),
            correlation=alignment.correlation if shows_host else 0.0,
            misfit=misfit,
            host_number=host_number,
        )


def refine(
    scorer: MatchScorer, warp: Homography, reductions: tuple[int, ...], steps: int = MAX_STEPS
) -> Homography:
    """Takes up to so many Gauss-Newton steps at each reduction of the grid, from coarse to fine.

    None is so coarse that the grid gets too small, or finer than the suspect is sharp.
    """
    coarsest = max(1, min(scorer.host.shape) // _SHORTEST_SIDE_PIXELS)
    finest = sharp_reduction(warp)
    usable = {max(min(reduction, coarsest), finest) for reduction in reductions}
    for reduction in sorted(usable, reverse=True):
        warp = refine_homography(scorer, warp, warp.covered, reduction, steps) or warp
    return warp


def _refine(scorer: MatchScorer, warp: Homography, reductions: tuple[int, ...]) -> ImageAlignment:
    return scorer.score(refine(scorer, warp, reductions))

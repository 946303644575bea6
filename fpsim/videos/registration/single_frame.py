"""Registers one frame of a suspect with the frame of the host that it shows.

Thumbnails give a rough frame and warp. The Gauss-Newton steps of `fpsim.registration` refine the
warp from coarse to fine, and its search by SIFT features takes over where they fail.
"""

import logging
from dataclasses import replace
from math import sqrt

import numpy as np

from fpsim.pictures.detection.clipping import clipped_mean
from fpsim.registration import geometry
from fpsim.registration.gauss_newton import refine_homography
from fpsim.registration.match_score import ImageAlignment, MatchScorer, sharp_reduction
from fpsim.registration.reference import ReferenceGrid, ReferenceImage
from fpsim.registration.search import InstanceSearch
from fpsim.registration.warps import Homography
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_statistics import THUMBNAIL, thumbnail, thumbnails_of
from fpsim.videos.host_frames import HostFrames
from fpsim.videos.registration.alignment import FrameAlignment
from fpsim.videos.registration.crop_search import CropMatch, CropTemplates
from fpsim.videos.registration.letterbox import Area
from fpsim.videos.registration.thumbnails import cosine_distances, thumbnail_detail
from fpsim.videos.video import Video

logger = logging.getLogger(__name__)

THUMBNAILS_PER_BATCH = 2000  # compared at a time, which bounds memory

# A search skips frames of a long host, but visits at least so many, at most so far apart.
_SEARCHED_FRAMES = 2000
_LONGEST_STRIDE_FRAMES = 12

# These values are tuned.
_SAME_FRAME_DISTANCE = 0.02  # between thumbnails; a crop of a few pixels stays below it too
_CORNER_TOLERANCE_PIXELS = 0.3  # of the grid: a corner that fits better further away has moved
_NEIGHBOUR_FRAMES = 5  # tried each way from a crop match, which can take a pan for a crop
_REFINED_CORRELATION = 0.8  # a crop match that refines to less has failed

# Reductions of the grid, in turn. The first suits a start that is off by a thumbnail's pixel.
_REDUCTIONS = (8, 4, 2)
_SHORTEST_SIDE_PIXELS = 40  # of a reduced grid

_PEAK_16_BIT = 65_535


class FrameRegistrar:
    """Registers greys of a suspect, one at a time, with the frames of one host.

    A `grey` is a whole frame that is turned as the host is, and a `picture` its part in `area`.
    """

    def __init__(self, host: Video, carrier: VideoCarrier) -> None:
        self._host = host
        self._grid = ReferenceGrid.identity(carrier.grid)
        self._host_frames = HostFrames(host, carrier)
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
        host_greys = [frame.grey for frame in neighbours.values()]
        closest = min(host_greys, key=lambda host_grey: np.std(host_grey - resampled))
        scorer = MatchScorer(closest, picture)
        alignment = scorer.attempt(f"resizing host frame {number}", warp)
        if not self._corners_stay(scorer, warp):
            logger.debug("it is not a whole frame, since refining moves its corners")
            return None
        if not scorer.shows_host(alignment):
            return None
        return self._frame_alignment(scorer, alignment, area)

    def register_cropped(self, grey: np.ndarray, area: Area, match: CropMatch) -> FrameAlignment:
        """Refines a crop match, and tries the frames around it, each from its neighbour's warp."""
        picture = np.ascontiguousarray(grey[area])
        matched_grey = self._host_frames[match.frame].grey
        neighbours = self._host_frames.around(match.frame, self._stride + _NEIGHBOUR_FRAMES)
        scorers = {number: MatchScorer(frame.grey, picture) for number, frame in neighbours.items()}

        start = _refine(scorers[match.frame], self._crop_warp(match, picture), _REDUCTIONS)
        logger.debug(
            "refined the crop in host frame %d: correlation %.3f", match.frame, start.correlation
        )
        if start.correlation < _REFINED_CORRELATION:
            warp = self._search_as_picture(matched_grey, picture)
            searched = _refine(scorers[match.frame], warp, _REDUCTIONS[-1:])
            logger.debug(
                "searched host frame %d afresh: correlation %.3f", match.frame, searched.correlation
            )
            if searched.correlation > start.correlation:
                start = searched

        alignments = {match.frame: start}
        nearest_first = sorted(neighbours, key=lambda number: abs(number - match.frame))
        for number in nearest_first[1:]:
            inner_neighbour = number + 1 if number < match.frame else number - 1
            warp = alignments[inner_neighbour].homography
            alignments[number] = _refine(scorers[number], warp, _REDUCTIONS[-2:])
            logger.debug(
                "tried host frame %d: correlation %.3f", number, alignments[number].correlation
            )

        best = max(alignments, key=lambda number: alignments[number].correlation)
        final = _refine(scorers[best], alignments[best].homography, (1,))
        logger.debug(
            "refined host frame %d at full detail: correlation %.3f", best, final.correlation
        )
        return self._frame_alignment(scorers[best], final, area)

    def register_from(
        self, start: FrameAlignment, picture: np.ndarray, host_number: int
    ) -> FrameAlignment:
        """Registers a picture with that frame of the host, starting from another frame's warp."""
        scorer = MatchScorer(self._host_frames[host_number].grey, np.ascontiguousarray(picture))
        alignment = _refine(scorer, start.warp, (*_REDUCTIONS, 1))
        return self._frame_alignment(scorer, alignment, start.picture_area)

    def _nearest_thumbnail(self, picture: np.ndarray) -> tuple[int, np.float32]:
        """The number of the searched frame that is most like the picture, and its distance."""
        detail = thumbnail_detail(thumbnail(picture)[None])
        batch_count = len(self._searched_thumbnails) // THUMBNAILS_PER_BATCH + 1
        batches = np.array_split(self._searched_thumbnails, batch_count)
        by_batch = [cosine_distances(detail, thumbnail_detail(batch))[0] for batch in batches]
        distances = np.concatenate(by_batch)
        return int(distances.argmin()) * self._stride, distances.min()

    def _corners_stay(self, scorer: MatchScorer, warp: Homography) -> bool:
        """Whether refining leaves the warp as it is. Thumbnails cannot show a slight crop."""
        refined = refine_homography(scorer, warp, warp.covered, sharp_reduction(warp))
        if refined is None:
            return False
        rows, columns = self._grid.shape
        corners = np.array([[0, 0, 1], [0, rows, 1], [columns, 0, 1], [columns, rows, 1]]).T
        largest_shift = np.abs((refined.matrix - warp.matrix) @ corners).max()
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

    def _search_as_picture(self, host_grey: np.ndarray, picture: np.ndarray) -> Homography:
        """The warp that the pictures' search finds, which needs no start and allows rotation."""
        reference = ReferenceImage(_predict_as_16_bit_picture(host_grey), self._grid)
        instances = InstanceSearch(reference, reference.luma, picture).find_instances()
        return instances[0].homography

    def _frame_alignment(
        self, scorer: MatchScorer, alignment: ImageAlignment, area: Area
    ) -> FrameAlignment:
        return FrameAlignment(
            warp=alignment.homography,
            picture_area=area,
            turns=self._host.frame_format.turns,
            inliers=scorer.agreement(alignment),
            correlation=alignment.correlation if scorer.shows_host(alignment) else 0.0,
        )


def _refine(scorer: MatchScorer, warp: Homography, reductions: tuple[int, ...]) -> ImageAlignment:
    """Takes Gauss-Newton steps at each reduction of the grid, from coarse to fine.

    None is so coarse that the grid gets too small, or finer than the suspect is sharp.
    """
    coarsest = max(1, min(scorer.host.shape) // _SHORTEST_SIDE_PIXELS)
    finest = sharp_reduction(warp)
    usable = {max(min(reduction, coarsest), finest) for reduction in reductions}
    for reduction in sorted(usable, reverse=True):
        warp = refine_homography(scorer, warp, warp.covered, reduction) or warp
    return scorer.score(warp)


def _predict_as_16_bit_picture(grey: np.ndarray) -> np.ndarray:
    """The grey as the pictures' detector would predict it, in 16 bits and with a mark of norm 1.

    That clips it to the range from 0 to 255. Within that range it changes by less than 0.004
    levels, which is enough to move the last digits of a result.
    """
    samples = np.clip(grey * (_PEAK_16_BIT // 255), 0, _PEAK_16_BIT).astype(np.uint16)
    levels = samples * np.float32(255 / _PEAK_16_BIT)
    deviations = np.full(grey.shape, 1 / sqrt(grey.size) * 255 / _PEAK_16_BIT, np.float32)
    mean, _ = clipped_mean(levels[:, :, None], deviations)
    return mean[:, :, 0]

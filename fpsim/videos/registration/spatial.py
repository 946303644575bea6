"""Spatial registration: finds a suspect's scale, crop, bars, turn and mirroring from a few frames.

A suspect that was at most resized is recognised from one frame. Otherwise the frames that match a
crop of the host best are registered, and the other frames must agree with the result.
"""

import logging
from dataclasses import replace

import numpy as np

from fpsim.registration.warps import Homography
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_sampling import evenly_spaced
from fpsim.videos.frame_statistics import thumbnail, thumbnails_of
from fpsim.videos.registration.alignment import FrameAlignment
from fpsim.videos.registration.crop_search import CropMatch
from fpsim.videos.registration.letterbox import WHOLE_AREA, Area, find_picture_area, upright_grey
from fpsim.videos.registration.single_frame import THUMBNAILS_PER_BATCH, FrameRegistrar
from fpsim.videos.registration.thumbnails import matching_costs, region_weights, thumbnail_detail
from fpsim.videos.video import Video

logger = logging.getLogger(__name__)

_SAMPLED_FRAMES = 6  # of the suspect, that are sought among the host's thumbnails
_MOST_REGISTERED_FRAMES = 3  # of those, that are then registered

# These values are tuned.
_PROMISING_CROP_SCORE = 0.4  # a lower `CropMatch` is not worth refining
_GOOD_CORRELATION = 0.97  # above this, no further frame is registered
_DISAGREEING_COST = 0.7  # a frame that costs this much more than the best one disagrees with a warp
_UNRELATED_COST = -1.0  # and one that costs more than this shows another picture altogether


class SpatialAligner:
    """Finds the `FrameAlignment` of a suspect with one host."""

    def __init__(self, host: Video, carrier: VideoCarrier) -> None:
        self._host = host
        self._registrar = FrameRegistrar(host, carrier)

    def align(self, suspect: Video, among: np.ndarray) -> FrameAlignment | None:
        """The alignment of some of the suspect's frames, or None if they do not show the host.

        `among` holds the numbers of the frames to sample from, in rising order.
        """
        numbers = among[evenly_spaced(len(among), _SAMPLED_FRAMES)].tolist()
        middle = len(numbers) // 2
        logger.debug("registering the suspect's frame %d", numbers[middle])
        middle_grey = self._read_grey(suspect, numbers[middle])
        alignment = self._registrar.register_uncropped(middle_grey, WHOLE_AREA)
        if alignment:
            return alignment

        greys = [self._read_grey(suspect, number) for number in numbers]
        for turns in self._likely_turns(greys[middle][find_picture_area(greys)]):
            logger.info("seeking the frames %s, turned back by %d degrees", numbers, 90 * turns)
            turned = [np.ascontiguousarray(np.rot90(grey, -turns)) for grey in greys]
            alignment = self._align_upright(turned, numbers)
            if alignment:
                return replace(alignment, turns=alignment.turns + turns)
        return None

    def _read_grey(self, suspect: Video, number: int) -> np.ndarray:
        return upright_grey(suspect.frame(number), suspect, self._host.frame_format.turns)

    def _likely_turns(self, picture: np.ndarray) -> list[int]:
        """The quarter turns that the picture most likely has, and then none if that differs."""
        scores = [self._registrar.match_crop(np.rot90(picture, -turns)).score for turns in range(4)]
        logger.debug("thumbnails score %.2f, %.2f, %.2f, %.2f at 0, 90, 180, 270 degrees", *scores)
        best = int(np.argmax(scores))
        return [best, 0] if best else [0]

    def _align_upright(self, greys: list[np.ndarray], numbers: list[int]) -> FrameAlignment | None:
        """The alignment of greys that are turned as the host is. `numbers` name them in the log."""
        area = find_picture_area(greys)
        pictures = [grey[area] for grey in greys]
        matches = [self._registrar.match_crop(picture) for picture in pictures]
        best_first = sorted(range(len(greys)), key=lambda index: -matches[index].score)
        best = None
        for index in best_first[:_MOST_REGISTERED_FRAMES]:
            logger.debug("registering the suspect's frame %d", numbers[index])
            alignment = self._register(greys[index], area, matches[index])
            if alignment and (not best or alignment.correlation > best.correlation):
                best = alignment
            if best and best.correlation > _GOOD_CORRELATION:
                break
        if not best:
            logger.info(
                "no sampled frame resembles the host: the best thumbnail scores %.2f (needs %.2f)",
                matches[best_first[0]].score,
                _PROMISING_CROP_SCORE,
            )
            return None
        if not best.correlation:
            logger.info("some frames resemble the host's thumbnails, but no warp fits their detail")
            return None
        if best.warp.whole_frame:
            return best
        return self._find_consensus(best, pictures, numbers)

    def _register(self, grey: np.ndarray, area: Area, match: CropMatch) -> FrameAlignment | None:
        """Tries a whole frame with the bars and without them, and then the crop."""
        # The host may have those bars itself.
        for tried_area in (WHOLE_AREA, area):
            alignment = self._registrar.register_uncropped(grey, tried_area)
            if alignment:
                return alignment
        logger.debug(
            "tried it as a %s of host frame %d: thumbnail score %.2f (needs %.2f)",
            "mirrored crop" if match.mirrored else "crop",
            match.frame,
            match.score,
            _PROMISING_CROP_SCORE,
        )
        if match.score > _PROMISING_CROP_SCORE:
            return self._registrar.register_cropped(grey, area, match)
        return None

    def _find_consensus(
        self, alignment: FrameAlignment, pictures: list[np.ndarray], numbers: list[int]
    ) -> FrameAlignment:
        """The alignment with the least total cost, of this one and those of disagreeing pictures.

        In one frame a camera's zoom passes for a resize, and a pan for a crop. Under such a warp
        the other frames match no frame of the host well.
        """
        nearest, costs = self._nearest_host_frames(pictures, alignment.warp, alignment.inliers)
        worst_first = np.argsort(-costs).tolist()
        for index in worst_first:
            is_unrelated = costs[index] > _UNRELATED_COST
            agrees = costs[index] < costs.min() + _DISAGREEING_COST
            if is_unrelated or agrees:
                continue
            other = self._registrar.register_from(alignment, pictures[index], nearest[index])
            logger.debug(
                "frame %d disagrees with the warp; its own has the correlation %.3f",
                numbers[index],
                other.correlation,
            )
            if not other.correlation:
                continue
            other_nearest, other_costs = self._nearest_host_frames(
                pictures, other.warp, alignment.inliers
            )
            if other_costs.sum() < costs.sum():
                logger.debug("that warp fits the sampled frames better, so it is taken")
                alignment = other
                nearest = other_nearest
                costs = other_costs
        return alignment

    def _nearest_host_frames(
        self, pictures: list[np.ndarray], warp: Homography, region: np.ndarray
    ) -> tuple[list[int], np.ndarray]:
        """For each picture, the host's frame that is most like it in a region, and that cost."""
        weights = region_weights(region)
        thumbnails = [thumbnail(warp.resample(picture, reduction=1)) for picture in pictures]
        detail = thumbnail_detail(np.array(thumbnails), weights)
        batch_count = self._host.length // THUMBNAILS_PER_BATCH + 1
        batches = np.array_split(thumbnails_of(self._host), batch_count)
        by_batch = [matching_costs(detail, thumbnail_detail(batch, weights)) for batch in batches]
        costs = np.hstack(by_batch)
        return costs.argmin(axis=1).tolist(), costs.min(axis=1)

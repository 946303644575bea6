"""Spatial registration: finds a suspect's scale, crop, bars, turn and mirroring from a few frames.

A suspect that was at most resized is recognised from one frame. Otherwise the frames that match a
crop of the host best are registered, and if those fit poorly, SIFT features seek the host anywhere.
The other frames must then agree with the warp, and it is tracked if it moves.
"""

import logging
from dataclasses import replace

import numpy as np

from fpsim.registration.match_score import GOOD_MISFIT, SHOWS_HOST_MISFIT
from fpsim.registration.warps import Homography
from fpsim.support.mapped_arrays import in_batches
from fpsim.videos.frame_sampling import evenly_spaced
from fpsim.videos.frame_statistics import thumbnail, thumbnails_of
from fpsim.videos.host_frames import HostFrames
from fpsim.videos.registration.alignment import FrameAlignment
from fpsim.videos.registration.crop_search import CropMatch
from fpsim.videos.registration.feature_query import queried_frames, query_of_frame
from fpsim.videos.registration.feature_search import FeatureRegistrar
from fpsim.videos.registration.letterbox import WHOLE_AREA, Area, find_picture_area, upright_grey
from fpsim.videos.registration.pan_matching import retime_by_pan
from fpsim.videos.registration.single_frame import FrameRegistrar
from fpsim.videos.registration.thumbnails import (
    THUMBNAILS_PER_BATCH,
    matching_costs,
    region_weights,
    thumbnail_detail,
)
from fpsim.videos.registration.tracking import has_motion, track_warp
from fpsim.videos.video import Video

logger = logging.getLogger(__name__)

_SAMPLED_FRAMES = 6  # of the suspect, that are sought among the host's thumbnails
_MOST_REGISTERED_FRAMES = 3  # of those, that are then registered

# These values are tuned.
_PROMISING_CROP_SCORE = 0.4  # a lower `CropMatch` is not worth refining
_GOOD_CORRELATION = 0.97  # above this, no further frame is registered
_LIKELY_CROP_SCORE = 0.62  # below this, features are tried first
_CLEARLY_MORE_EVIDENCE = 1.1  # the factor by which a later alignment must beat an earlier one
_DISAGREEING_COST = 0.7  # a frame that costs this much more than the best one disagrees with a warp
_UNRELATED_COST = -1.0  # and one that costs more than this shows another picture altogether


class SpatialAligner:
    """Finds the `FrameAlignment` of a suspect with one host."""

    def __init__(self, host_frames: HostFrames) -> None:
        self._host = host_frames.host
        self._host_frames = host_frames
        self._registrar = FrameRegistrar(host_frames)
        self._feature_registrar = FeatureRegistrar(host_frames)

    def align(self, suspect: Video, among: np.ndarray) -> list[FrameAlignment]:
        """The alignments of some of the suspect's frames: none if they do not show the host.

        There is one with a fixed warp. If that does not fit all frames, the result of following the
        warp comes before it. `among` holds the rising numbers of the frames to sample from.
        """
        numbers = among[evenly_spaced(len(among), _SAMPLED_FRAMES)].tolist()
        middle = len(numbers) // 2
        logger.debug("registering the suspect's frame %d", numbers[middle])
        turns = self._host.frame_format.turns
        middle_grey = upright_grey(suspect.frame(numbers[middle]), suspect, turns)
        alignment = self._registrar.register_uncropped(middle_grey, WHOLE_AREA)
        if alignment:
            return [alignment]

        self._host_frames.prepare_for_search()
        greys = [upright_grey(frame, suspect, turns) for frame in suspect.frames_at(numbers)]
        alignment = self._search(suspect, among, greys, numbers)
        if not alignment or alignment.warp.whole_frame:
            return [alignment] if alignment else []

        area = alignment.picture_area
        pictures = [np.rot90(grey, turns - alignment.turns)[area] for grey in greys]
        consensus = self._find_consensus(alignment, pictures, numbers)
        fixed = replace(consensus, turns=alignment.turns)
        if not has_motion(self._host_frames, suspect, fixed):
            return [fixed]
        # The consensus is a compromise, and following needs a frame that fits exactly.
        return [self._followed(alignment, suspect), fixed]

    def _followed(self, alignment: FrameAlignment, suspect: Video) -> FrameAlignment:
        """The alignment with a warp for each frame, unless one warp fits all at a better time."""
        track = track_warp(self._host_frames, suspect, alignment)
        if retimed := retime_by_pan(alignment, track, self._host_frames, suspect):
            alignment = retimed
            if not has_motion(self._host_frames, suspect, alignment):
                return alignment
            track = track_warp(self._host_frames, suspect, alignment)
        return replace(alignment, motion={frame.number: frame.matrix for frame in track})

    def _search(
        self, suspect: Video, among: np.ndarray, greys: list[np.ndarray], numbers: list[int]
    ) -> FrameAlignment | None:
        """Tries thumbnails and features, the likelier first. `numbers` are those of the greys."""
        picture = greys[len(greys) // 2][find_picture_area(greys)]
        scores = [self._registrar.match_crop(np.rot90(picture, -turns)).score for turns in range(4)]
        logger.debug("thumbnails score %.2f, %.2f, %.2f, %.2f at 0, 90, 180, 270 degrees", *scores)
        likeliest_turns = int(np.argmax(scores))
        if max(scores) < _LIKELY_CROP_SCORE:
            by_features = self._align_by_features(suspect, among)
            return by_features or self._align_by_thumbnails(greys, numbers, likeliest_turns)
        alignment = self._align_by_thumbnails(greys, numbers, likeliest_turns)
        if alignment and alignment.correlation > _GOOD_CORRELATION:
            return alignment
        return _better_of(alignment, self._align_by_features(suspect, among))

    def _align_by_thumbnails(
        self, greys: list[np.ndarray], numbers: list[int], likeliest_turns: int
    ) -> FrameAlignment | None:
        """The alignment, if the host fills the greys between their bars, so turned or upright."""
        for turns in sorted({likeliest_turns, 0}, reverse=True):
            logger.info("seeking the frames %s, turned back by %d degrees", numbers, 90 * turns)
            turned = [np.ascontiguousarray(np.rot90(grey, -turns)) for grey in greys]
            alignment = self._align_upright(turned, numbers)
            if alignment:
                return replace(alignment, turns=alignment.turns + turns)
        return None

    def _align_by_features(self, suspect: Video, among: np.ndarray) -> FrameAlignment | None:
        """The alignment, wherever the host lies in some of those frames."""
        best = None
        for number in queried_frames(suspect, among):
            logger.debug("seeking the features of the suspect's frame %d", number)
            query = query_of_frame(suspect, number, self._host.frame_format.turns)
            alignment = self._feature_registrar.register(query)
            if alignment and alignment.misfit < SHOWS_HOST_MISFIT:
                best = _better_of(best, replace(alignment, suspect_number=number))
            if best and best.misfit < GOOD_MISFIT:
                break
        if not best:
            logger.info("no sampled frame shares enough features with the host")
        return best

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
                best = replace(alignment, suspect_number=numbers[index])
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
        return best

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
                alignment = replace(other, suspect_number=numbers[index])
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
        batches = in_batches(thumbnails_of(self._host), THUMBNAILS_PER_BATCH)
        by_batch = [matching_costs(detail, thumbnail_detail(batch, weights)) for batch in batches]
        costs = np.hstack(by_batch)
        return costs.argmin(axis=1).tolist(), costs.min(axis=1)


def _better_of(
    earlier: FrameAlignment | None, later: FrameAlignment | None
) -> FrameAlignment | None:
    if earlier and later:
        is_better = later.evidence > _CLEARLY_MORE_EVIDENCE * earlier.evidence
        return later if is_better else earlier
    return earlier or later

"""Tells which videos a clip or a screenshot may show.

Thumbnails of some frames find a host that fills the picture. SIFT features take longer, and find it
anywhere.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from fpsim.medium.base import IndexEntry, IndexQuery
from fpsim.pictures import Image
from fpsim.support.mapped_arrays import in_batches
from fpsim.videos.frame_sampling import evenly_spaced
from fpsim.videos.frame_statistics import thumbnails_of
from fpsim.videos.frames import still
from fpsim.videos.registration.crop_search import CropTemplates
from fpsim.videos.registration.feature_query import FeatureQuery, queried_frames, query_of_frame
from fpsim.videos.registration.frame_features import FrameFeatures, frame_features_of, index_frames
from fpsim.videos.registration.letterbox import find_picture_area, upright_grey
from fpsim.videos.registration.thumbnails import THUMBNAILS_PER_BATCH
from fpsim.videos.video import Video

# A short video keeps every frame's thumbnail. A longer one keeps at least this many in all, and
# about this many for each second.
_FEWEST_THUMBNAILS = 500
_THUMBNAILS_PER_SECOND = 3

_QUERY_FRAMES = 5  # of the suspect, that are sought in each host
# Tuned scores of a `CropMatch`: what an unrelated video usually has, and what hardly any reaches.
_CHANCE_SCORE = 0.3
_SIMILAR_SCORE = 0.66
_VERIFIED_FRAMES = 2  # of a host, for each frame of the suspect
_SIMILAR_INLIERS = 10  # tuned: unrelated videos stay below it


def entry(host: Video) -> dict[str, np.ndarray]:
    """What a campaign stores to recognise this host.

    `thumbnails` is frames x rows x columns. `form` is a frame's rows, columns and quarter turns.
    The other arrays are its `FrameFeatures`.
    """
    longest_stride = round(host.per_second / _THUMBNAILS_PER_SECOND)
    stride = max(1, min(host.length // _FEWEST_THUMBNAILS, longest_stride))
    form = np.array([host.rows, host.columns, host.frame_format.turns])
    batches = in_batches(thumbnails_of(host)[::stride], THUMBNAILS_PER_BATCH)
    arrays = {"thumbnails": np.concatenate(list(batches)), "form": form}
    return arrays | index_frames(host).as_arrays()


def completed_entry(stored: IndexEntry, open_host: Callable[[], Video]) -> IndexEntry:
    """The entry with features, which are found now if it is of campaign format 2."""
    if FrameFeatures.from_arrays(stored):
        return stored
    return {**stored, **frame_features_of(open_host()).as_arrays()}


def attach(host: Video, read_entry: Callable[[], IndexEntry]) -> None:
    """Lets the detector use the stored features, so that it need not decode the host for them."""
    host.frame_source.read_index = read_entry


def query(suspect: Video | Image) -> IndexQuery:
    """A function that gives the suspect's similarity to the host of an `entry`.

    The similarity is 0 for what chance explains, and at least 1 if the host is worth a detection.
    """
    video = still(suspect) if isinstance(suspect, Image) else suspect
    numbers = evenly_spaced(video.length, _QUERY_FRAMES)

    @cache  # Hosts of one form share the templates.
    def templates_for(rows: int, columns: int, turns: int) -> list[CropTemplates]:
        greys = [upright_grey(frame, video, turns) for frame in video.frames_at(numbers)]
        area = find_picture_area(greys)
        return [CropTemplates(grey[area], (rows, columns)) for grey in greys]

    def similarity(host: IndexEntry) -> float:
        banks = templates_for(*host["form"].tolist())
        best_score = max(templates.best_match(host["thumbnails"]).score for templates in banks)
        return max(best_score - _CHANCE_SCORE, 0) / (_SIMILAR_SCORE - _CHANCE_SCORE)

    return similarity


def wide_query(suspect: Video | Image) -> IndexQuery:
    """Like `query`, for a host that may lie anywhere in the picture."""
    video = still(suspect) if isinstance(suspect, Image) else suspect
    numbers = queried_frames(video, np.arange(video.length))

    @cache
    def query_of(number: int) -> FeatureQuery:
        return query_of_frame(video, number, host_turns=0)  # features are found at any angle

    def similarity(host: IndexEntry) -> float:
        features = FrameFeatures.from_arrays(host)
        assert features
        most_inliers = 0
        for number in numbers:
            matches = query_of(number).matches(features, _VERIFIED_FRAMES)
            most_inliers = max(most_inliers, matches[0].inliers if matches else 0)
            if most_inliers >= _SIMILAR_INLIERS:
                break
        return most_inliers / _SIMILAR_INLIERS

    return similarity

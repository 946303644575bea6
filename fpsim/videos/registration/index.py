"""Tells which videos a clip or a screenshot may show, by thumbnails of some of their frames."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from fpsim.pictures import Image
from fpsim.videos.frame_sampling import evenly_spaced
from fpsim.videos.frame_statistics import thumbnails_of
from fpsim.videos.frames import still
from fpsim.videos.registration.crop_search import CropTemplates
from fpsim.videos.registration.letterbox import find_picture_area, upright_grey
from fpsim.videos.video import Video

# A short video keeps every frame's thumbnail. A longer one keeps at least this many in all, and
# about this many for each second.
_FEWEST_THUMBNAILS = 500
_THUMBNAILS_PER_SECOND = 3

_QUERY_FRAMES = 5  # of the suspect, that are sought in each host
# Tuned scores of a `CropMatch`: what an unrelated video reaches, and what is worth a detection.
_CHANCE_SCORE = 0.3
_SIMILAR_SCORE = 0.55


def entry(host: Video) -> dict[str, np.ndarray]:
    """What a campaign stores to recognise this host.

    `thumbnails` is frames x rows x columns. `form` is a frame's rows, columns and quarter turns.
    """
    longest_stride = round(host.per_second / _THUMBNAILS_PER_SECOND)
    stride = max(1, min(host.length // _FEWEST_THUMBNAILS, longest_stride))
    form = np.array([host.rows, host.columns, host.frame_format.turns])
    return {"thumbnails": np.array(thumbnails_of(host)[::stride]), "form": form}


def query(suspect: Video | Image) -> Callable[[Mapping[str, np.ndarray]], float]:
    """A function that gives the suspect's similarity to the host of an `entry`.

    The similarity is 0 for what chance explains, and at least 1 if the host is worth a detection.
    """
    video = still(suspect) if isinstance(suspect, Image) else suspect
    numbers = evenly_spaced(video.length, _QUERY_FRAMES)

    @cache  # Hosts of one form share the templates.
    def templates_for(rows: int, columns: int, turns: int) -> list[CropTemplates]:
        greys = [upright_grey(video.frame(number), video, turns) for number in numbers]
        area = find_picture_area(greys)
        return [CropTemplates(grey[area], (rows, columns)) for grey in greys]

    def similarity(host: Mapping[str, np.ndarray]) -> float:
        banks = templates_for(*host["form"].tolist())
        best_score = max(templates.best_match(host["thumbnails"]).score for templates in banks)
        return max(best_score - _CHANCE_SCORE, 0) / (_SIMILAR_SCORE - _CHANCE_SCORE)

    return similarity

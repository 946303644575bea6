"""Tells which videos a clip or a screenshot may show, by thumbnails of some of their frames."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from fpsim.pictures import Image
from fpsim.videos.frame_statistics import thumbnails_of
from fpsim.videos.frames import still
from fpsim.videos.registration.thumbnails import Probe, grey_of, inside_bars
from fpsim.videos.video import Video

_MOST_KEPT, _KEPT_PER_SECOND = 500, 3  # a short video keeps every frame, and a long one a few
_PROBES = 5
_UNRELATED, _ALIKE = 0.3, 0.55  # scores of a guess: by chance, and worth a reading


def entry(host: Video) -> dict[str, np.ndarray]:
    every = max(1, min(host.length // _MOST_KEPT, round(host.per_second / _KEPT_PER_SECOND)))
    form = np.array([host.rows, host.columns, host.frame_format.turns])
    return {"thumbnails": np.array(thumbnails_of(host)[::every]), "form": form}


def query(suspect: Video | Image) -> Callable[[Mapping[str, np.ndarray]], float]:
    video = still(suspect) if isinstance(suspect, Image) else suspect
    numbers = sorted({(2 * n + 1) * video.length // (2 * _PROBES) for n in range(_PROBES)})

    @cache
    def probes(rows: int, columns: int, turns: int) -> list[Probe]:
        greys = [grey_of(video.frame(number), video, turns) for number in numbers]
        inner = inside_bars(greys)
        return [Probe(grey[inner], (rows, columns)) for grey in greys]

    def likeness(host: Mapping[str, np.ndarray]) -> float:
        best = max(p.guess(host["thumbnails"]).score for p in probes(*host["form"].tolist()))
        return max(best - _UNRELATED, 0) / (_ALIKE - _UNRELATED)

    return likeness

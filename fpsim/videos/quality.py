"""How far one video's luma is from another's."""

from fractions import Fraction

import numpy as np

from fpsim.pictures import Image
from fpsim.pictures import quality as pictures
from fpsim.videos.video import FrameSource, Video

_JUDGED_FRAMES = 4  # for the perceptual figures


def reference_power(host: Video) -> float:
    return float(host.frame_format.peak) ** 2


def _judged(video: Video) -> list[Image]:
    numbers = sorted(
        {(2 * n + 1) * video.length // (2 * _JUDGED_FRAMES) for n in range(_JUDGED_FRAMES)}
    )
    lumas = [video.frame(number)[0] for number in numbers]
    return [Image(y if video.frame_format.peak == 255 else y << 6) for y in lumas]  # ten bits of 16


def classic_quality(host: Video, copy: Video) -> dict[str, float]:
    return _mean(list(map(pictures.classic_quality, _judged(host), _judged(copy))))


def perceptual_quality(host: Video, copy: Video) -> dict[str, float]:
    return _mean(list(map(pictures.perceptual_quality, _judged(host), _judged(copy))))


def _mean(figures: list[dict[str, float]]) -> dict[str, float]:
    return {name: float(np.mean([own[name] for own in figures])) for name in figures[0]}


def describe_visibility(host: Video, figures: dict[str, float]) -> str:
    frames = _judged(host)
    return f"{pictures.describe_visibility(frames[len(frames) // 2], figures)}, in a still"


def comparable(host: Video, other: Video) -> Video | None:
    return other if other.sampling == host.sampling else None


def display_difference(host: Video, difference: np.ndarray) -> Video:
    lumas = [
        pictures.display_difference(Image(frame), frame).samples[:, :, 0] for frame in difference
    ]
    shown = Video(
        FrameSource(lambda start: ((y,) for y in lumas[start:])),
        host.ticks,
        Fraction(host.tick),
        host.rows,
        host.columns,
    )
    return shown.mono()

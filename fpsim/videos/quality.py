"""Measures how much a copy's luma differs from its video's, and how visible that is.

SSIM and PSNR-HVS-M are slow, so they are the means over a few frames, each taken as a picture.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from fpsim.pictures import Image
from fpsim.pictures import quality as picture_quality
from fpsim.videos.frame_format import Frame
from fpsim.videos.frame_sampling import evenly_spaced
from fpsim.videos.frame_source import FrameSource
from fpsim.videos.video import Video

_SAMPLED_FRAMES = 4
_SHIFT_FROM_10_TO_16_BITS = 6  # since a picture has either 8 bits or 16


def reference_power(host: Video) -> float:
    """The square of the peak, as in the definition of PSNR."""
    return float(host.peak) ** 2


def classic_quality(host: Video, copy: Video) -> dict[str, float]:
    return _mean_over_frames(picture_quality.classic_quality, host, copy)


def perceptual_quality(host: Video, copy: Video) -> dict[str, float]:
    return _mean_over_frames(picture_quality.perceptual_quality, host, copy)


def _mean_over_frames(
    measure: Callable[[Image, Image], dict[str, float]], host: Video, copy: Video
) -> dict[str, float]:
    """The mean of each figure that `measure` gives for a pair of sampled frames."""
    per_frame = list(map(measure, _sample_lumas(host), _sample_lumas(copy)))
    means = {}
    for name in per_frame[0]:
        means[name] = float(np.mean([figures[name] for figures in per_frame]))
    return means


def _sample_lumas(video: Video) -> list[Image]:
    """The middle frame of each of a few equal parts of the video, as a grey picture."""
    lumas = [video.frame(number)[0] for number in evenly_spaced(video.length, _SAMPLED_FRAMES)]
    if video.peak == 255:
        return [Image(luma) for luma in lumas]
    return [Image(luma << _SHIFT_FROM_10_TO_16_BITS) for luma in lumas]


def describe_visibility(host: Video, figures: dict[str, float]) -> str:
    """Compares the watermark with JPEGs of a frame from near the middle."""
    lumas = _sample_lumas(host)
    description = picture_quality.describe_visibility(lumas[len(lumas) // 2], figures)
    return f"{description}, in a still"


def comparable(host: Video, other: Video) -> Video | None:
    """`other` if it has the host's length, size and range of levels, and otherwise None."""
    return other if other.sampling == host.sampling else None


def display_difference(host: Video, difference: np.ndarray) -> Video:
    """A difference with a standard deviation of 1 as a grey video, in which 0 is middle grey."""
    pictures = [picture_quality.display_difference(Image(frame), frame) for frame in difference]

    def read(start: int) -> Iterator[Frame]:
        for picture in pictures[start:]:
            yield (picture.samples[:, :, 0],)

    luma_only = Video(FrameSource(read), host.ticks, Fraction(host.tick), host.rows, host.columns)
    return luma_only.mono()  # This adds the neutral chroma.


def amplification(host: Video, deviation: float) -> float:
    return picture_quality.amplification_at_peak(host.peak, deviation)

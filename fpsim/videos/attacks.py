"""What people do to videos. A step for pictures edits each frame, and one for sound each track."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import partial

import cv2
import numpy as np

from fpsim.errors import require
from fpsim.medium import Apply, Context, Step, StepTable
from fpsim.pictures import Image
from fpsim.recordings import Audio
from fpsim.videos.frames import as_picture, from_av, from_picture, to_av, upright
from fpsim.videos.io.files import recompress
from fpsim.videos.video import Frame, Soundtrack, Video

STEPS = StepTable(Video.medium)


@STEPS.add("fps", 30, (0.1, 240))
def fps(video: Video, rate: float, context: Context) -> Video:
    """Drops or doubles frames, to show that many each second."""
    tick = 1 / Fraction(rate).limit_denominator(1001)
    middles = (np.arange(max(1, round(video.seconds / tick))) + 0.5) * float(tick)
    shown = np.minimum(np.searchsorted(video.times, middles, "right") - 1, video.length - 1)

    def read(start: int) -> Iterator[Frame]:
        repeats = np.bincount(shown[start:] - shown[start])
        for frame, count in zip(video.frames(int(shown[start])), repeats, strict=False):
            yield from [frame] * count

    first = round(int(video.ticks[0]) * video.tick / tick)
    return video.with_frames(read, ticks=first + np.arange(len(shown) + 1), tick=tick)


@STEPS.add("frame", 0.5, (0, 1))
def frame(video: Video, share: float, context: Context) -> Image:
    """A screenshot, from that share of the way through."""
    return upright(video.frame(round(share * (video.length - 1))), video.frame_format)


@STEPS.add("mute")
def mute(video: Video, _: float, context: Context) -> Video:
    return video.with_tracks([])


def _between(video: Video, start: float, end: float) -> Video:
    """The frames and the sound between those seconds."""
    first, last = np.searchsorted(video.times[:-1], np.array([start, end]) - 1e-6).tolist()
    require(first < last, "that leaves no frame; cut less")
    begin, finish = (float(int(video.ticks[i]) * video.tick) for i in (first, last))

    def cut(track: Soundtrack) -> Soundtrack:
        a, b = (round((time - track.start) * track.audio.rate) for time in (begin, finish))
        return replace(track, audio=track.audio.joined([(a, b)]), start=0.0)

    sound = [cut(track) for track in video.sound()]
    return replace(video.joined([(first, last)]), sound=lambda: sound)


def _trim(video: Video, seconds: float, context: Context) -> Video:
    return _between(video, max(seconds, 0), video.seconds + min(seconds, 0))


def _excerpt(video: Video, seconds: float, context: Context) -> Video:
    start = context.rng.uniform(0, max(video.seconds - seconds, 0))
    return _between(video, start, start + max(seconds, 1 / video.per_second))


def scaled(video: Video, factor: float) -> Video:
    """Its sides stay even, as encoders like them."""
    rows, columns = (max(2, 2 * round(side * factor / 2)) for side in (video.rows, video.columns))
    shapes = [(rows, columns), *[video.frame_format.chroma_shape(rows, columns)] * 2]
    how = cv2.INTER_AREA if factor < 1 else cv2.INTER_LINEAR

    def read(start: int) -> Iterator[Frame]:
        for planes in video.frames(start):
            pairs = zip(planes, shapes, strict=True)
            yield tuple(cv2.resize(plane, shape[::-1], interpolation=how) for plane, shape in pairs)

    return video.with_frames(read, rows=rows, columns=columns)


def as_played(video: Video) -> Video:
    """In the one pixel format that every browser plays."""
    frame_format = replace(video.frame_format, pixels="yuv420p")

    def read(start: int) -> Iterator[Frame]:
        for planes in video.frames(start):
            yield from_av(
                to_av(planes, video.frame_format), frame_format, video.rows, video.columns
            )

    return video.with_frames(read, frame_format=frame_format)


def _fit(video: Video, width: float, context: Context) -> Video:
    shown = video.rows if video.frame_format.turns % 2 else video.columns
    return scaled(video, width / shown) if shown > width else video


def _each_frame(edit: Apply, video: Video, argument: float, context: Context) -> Video:
    """Every frame gets the same random choices."""
    (rng,) = context.rng.spawn(1)

    def edited(planes: Frame) -> Image:
        picture = edit(
            as_picture(planes, video.frame_format),
            argument,
            Context(deepcopy(rng), context.distortion),
        )
        assert isinstance(picture, Image)
        return picture

    rows, columns = (max(side - side % 2, 1) for side in edited(video.frame(0)).shape[:2])

    def read(start: int) -> Iterator[Frame]:
        return (
            from_picture(edited(f), video.frame_format, rows, columns) for f in video.frames(start)
        )

    return video.with_frames(read, rows=rows, columns=columns)


def _each_track(edit: Apply, video: Video, argument: float, context: Context) -> Video:
    require(video.tracks, "this video has no sound to edit; leave that step out")
    tracks = [edit(track, argument, context) for track in video.tracks]
    return video.with_tracks([track for track in tracks if isinstance(track, Audio)])


_OWN_WAYS: dict[str, Apply] = {
    "h264": lambda video, crf, context: recompress(video, crf),
    "resize": lambda video, factor, context: scaled(video, factor),
    "fit": _fit,
    "trim": _trim,
    "excerpt": _excerpt,
}


def adapt_step(name: str, step: Step) -> Step | None:
    if name in _OWN_WAYS:
        saves_as = ("mp4", "mov") if name == "h264" else ()
        return replace(step, apply=_OWN_WAYS[name], medium=Video.medium, saves_as=saves_as)
    ways = {Image.medium: _each_frame, Audio.medium: _each_track}
    way = ways.get(step.medium or "")
    return replace(step, apply=partial(way, step.apply)) if way else None

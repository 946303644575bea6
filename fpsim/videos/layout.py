"""Chooses where a new mark goes in a video."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from math import pi, sqrt
from typing import Any

import numpy as np
from scipy import fft

from fpsim.embedding.sizes import smooth_size
from fpsim.errors import require
from fpsim.formats.v2.videos import Layer, VideoLayout, VideoMark, pack_motion
from fpsim.keys import Key
from fpsim.medium import Digest, Style, Treatment
from fpsim.videos.survey import grid_of, survey_of
from fpsim.videos.video import Frame, Video

USUAL_DECIBELS = 42.0
SEARCHED_DECIBELS = (58.0, 56.0)  # a fainter mark does not pass the copy's own encoder
MARGIN = 3.0  # a digest shows less of a film's variety than of a song's
SMALLEST = "128 x 128 pixels for a second"

_BAND_SHARE = pi / 16  # of the grid's frequencies: those up to a quarter cycle per pixel
_SLOTS_PER_SKIPPED, _FEWEST_SKIPPED = 256, 8  # the very lowest would show as blotches, and flicker
_MOST_SLOTS = 2**17  # four times the largest default code
_HOLD, _FADE = 0.5, 0.35  # seconds for each pattern; and the share of that in which it fades
_FEWEST_HELD = 3  # frames
_EXCERPTS, _EXCERPT_PATTERNS = 3, 3  # of which a digest is made: 4.5 s in all
_ONE_COLOUR = 2 / 255  # of the peak: the most that a flat frame varies by


class VideoCarrier(VideoMark):
    @property
    def style(self) -> Style:
        return "perceptual" if self.shaped else "plain"

    def lagging(self, frame: int, lag: int) -> list[Layer]:
        """The layers of a later frame, where they lie on the picture as this frame shows it."""
        layers = self.layers(min(max(frame + lag, 0), self.layout.frames - 1))
        return [replace(layer, shift=self._shift(frame, layer.pattern)) for layer in layers]

    def in_band(self, values: np.ndarray) -> np.ndarray:
        """An array on the grid without other frequencies, and with a deviation of 1 in its own."""
        spectrum = np.where(
            self.band, fft.dctn(values, norm="ortho")[: len(self.band), : self.band.shape[1]], 0
        )
        return fft.idctn(spectrum / (spectrum[self.band].std() or 1), s=self.grid, norm="ortho")

    def mark(self, host: Video, slots: np.ndarray, key: Key) -> Video:
        def read(start: int) -> Iterator[Frame]:
            marked = self.marker(slots, key)
            for number, (luma, *chroma) in zip(count(start), host.frames(start), strict=False):
                yield marked(number, luma, host.look.peak), *chroma

        return host.with_frames(read)


def restored(host: Video, style: Style, stored: dict[str, Any]) -> VideoCarrier:
    return VideoCarrier(VideoLayout(**stored), shaped=style != "plain")


def carrier(host: Video, style: Style, decibels: float | None = None) -> VideoCarrier:
    """Format 1 had no video, so `shaped` is `perceptual` here."""
    (grid_rows, grid_columns), (black, white) = grid_of(host), host.look.black_and_white
    slots = smooth_size(int(grid_rows * grid_columns * _BAND_SHARE))
    hold = max(round(_HOLD * host.per_second), _FEWEST_HELD)
    survey = survey_of(host) if style != "plain" else None
    layout = VideoLayout(
        rows=host.rows,
        columns=host.columns,
        grid_rows=grid_rows,
        grid_columns=grid_columns,
        skipped=min(
            slots // _SLOTS_PER_SKIPPED + _FEWEST_SKIPPED, grid_rows * grid_columns - slots
        ),
        slots=slots,
        frames=host.length,
        turns=_turns(host.length, hold, slots),
        hold=hold,
        fade=round(_FADE * hold),
        black=black,
        white=white,
        motion=pack_motion(survey.steps if survey else np.zeros((host.length, 2))),
        scale=1 / sqrt(survey.power) if survey and survey.power else 1.0,
    )
    return VideoCarrier(layout, shaped=style != "plain")


def _turns(frames: int, hold: int, slots: int) -> int:
    return smooth_size(min(frames // hold, -(-_MOST_SLOTS // slots)))


def digest(host: Video, carrier: VideoCarrier, seconds: float | None = None) -> Digest:
    """Films leak as clips, so a digest stands for no more than itself."""
    layout, length = carrier.layout, _EXCERPT_PATTERNS * carrier.layout.hold
    if host.length <= (_EXCERPTS + 1) * length:
        return Digest(host, carrier)
    middles = [(2 * part + 1) * host.length // (2 * _EXCERPTS) for part in range(_EXCERPTS)]
    short = host.joined([(start := middle - length // 2, start + length) for middle in middles])
    survey = survey_of(short := short.spooled())  # each trial would else seek and decode again
    own = replace(
        layout,
        frames=short.length,
        turns=_turns(short.length, layout.hold, layout.slots),
        motion=pack_motion(survey.steps * carrier.shaped),
    )
    power = survey.power * layout.scale**2 if carrier.shaped else 1.0
    return Digest(short, VideoCarrier(own, carrier.shaped), power or 1.0)


def treatments(host: Video) -> list[Treatment]:
    return [
        Treatment("resize:0.5,h264:28", alone=True),
        Treatment("frame,jpeg:85", alone=True),
        Treatment("h264:23"),
    ]


def needs_dither(host: Video) -> bool:
    return True


def require_detail(host: Video) -> None:
    require(
        any(np.ptp(frame[0]) > _ONE_COLOUR * host.look.peak for frame in host.frames()),
        "the host is too flat: each frame is one colour, so no code can hide; use one with detail",
    )

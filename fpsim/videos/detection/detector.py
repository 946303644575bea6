"""Inner products from a suspect video or screenshot, read once from start to end."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache
from itertools import islice
from math import sqrt

import numpy as np

from fpsim.embedding import Basis, Embedding
from fpsim.extraction.correlator import TINY
from fpsim.formats.v2.videos import Layer
from fpsim.pictures import Image
from fpsim.registration import geometry
from fpsim.support.threads import serial_algebra
from fpsim.tracing import Observation
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.detection.accumulator import Tally, moved_back
from fpsim.videos.detection.residuals import Leveller
from fpsim.videos.frames import still
from fpsim.videos.host_frames import HostFrames
from fpsim.videos.registration.spatial import Framer, Framing
from fpsim.videos.registration.temporal import Run, Timeline
from fpsim.videos.video import Video

_BATCH = 48  # frames whose places are found together
_MOST_FRAMINGS, _LEFT_OVER = 4, 12  # pieces with another crop are sought in so many unread frames
_REACH, _CLEARLY = 2, 0.93  # frames each way; a neighbour is taken if it leaves this share
_MOST_RIVALS, _TRIAL_FRAMES = 600, 4
_LAGS, _KEPT_PATTERNS = 48, 16  # quarters of a pattern each way, which is 6 s
_PILOT_TELLS = 5.0  # deviations in such a trial, which none of its rivals reaches by chance
_OTHER_RATE = 0.002  # of the frame rate


class VideoDetector:
    def __init__(self, host: Video, embedding: Embedding) -> None:
        assert isinstance(embedding.carrier, VideoCarrier)
        self._host, self._carrier = host, embedding.carrier

    @serial_algebra()
    def detect(self, suspect: Video | Image, basis: Basis) -> Observation:
        host, video = self._host, still(suspect) if isinstance(suspect, Image) else suspect
        tally, framer = Tally(self._carrier, basis, host.times), Framer(host, self._carrier)
        shown, framings = np.full(video.length, -1), list[Framing]()  # the host's frame in each
        while len(framings) < _MOST_FRAMINGS:
            left = np.flatnonzero(shown < 0)
            if len(left) < min(_LEFT_OVER, video.length) or not (
                framing := framer.framing(video, left)
            ):
                break
            _Viewing(host, self._carrier, basis, framing, tally).read(video, shown)
            if (shown < 0).sum() == len(left):
                break
            framings.append(framing)
        reading = tally.reading(framings[0].warp.zoom if framings else 1.0)
        if not framings:
            return reading.observe(0.0, [], host_found=False)
        stretches, first = tally.stretches(), framings[0]
        notes = first.describe(host, video) + [f"cut into {len(stretches)} pieces"] * (
            len(stretches) > 1
        )
        if video.length > 1 and abs(video.per_second / host.per_second - 1) > _OTHER_RATE:
            notes.append(f"shown at {video.per_second:.4g} frames a second")
        seconds = min(sum(stretch.end - stretch.start for stretch in stretches), host.seconds)
        seen = reading.observe(seconds / host.seconds * float(first.warp.covered.mean()), notes)
        outline, fills = geometry.hull_corners(first.warp.covered), float((shown >= 0).mean())
        return replace(seen, stretches=stretches, outline=outline, fills=fills)


class _Viewing:
    """One pass over the frames of a suspect that one framing explains."""

    def __init__(
        self, host: Video, carrier: VideoCarrier, basis: Basis, framing: Framing, tally: Tally
    ) -> None:
        self._carrier, self._basis, self._framing, self._tally = carrier, basis, framing, tally
        self._originals, self._timeline = HostFrames(host, carrier), Timeline(host, framing.trusted)
        self._leveller = Leveller(framing.warp.covered, framing.trusted)
        self._lag = 0

    def read(self, suspect: Video, shown: np.ndarray) -> None:
        """Fills in the host's frame for those of the suspect that `shown` has none for."""
        timeline, times = self._timeline, suspect.times
        for numbers, greys in self._batches(suspect, shown < 0):
            beats = timeline.beats(times[numbers])
            for run in timeline.runs(greys, beats):
                (offset, self._lag), slips = self._likeliest(run, greys, beats), []
                for i in run.frames:
                    expected = int(timeline.frames(beats[i] + offset))
                    shown[numbers[i]] = frame = self._nearest(greys[i], expected)
                    residual = self._leveller.residual(greys[i], self._originals[frame])
                    self._tally.add(residual, frame, self._lag, float(times[numbers[i]]))
                    slips.append(frame - expected)
                timeline.offset = offset + int(np.median(slips[len(slips) // 2 :]))

    def _batches(
        self, suspect: Video, wanted: np.ndarray
    ) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            frames = suspect.frames(start, stop)
            for numbers in np.array_split(np.arange(start, stop), -(-(stop - start) // _BATCH)):
                yield (
                    numbers,
                    [self._framing.pull(f, suspect) for f in islice(frames, len(numbers))],
                )

    def _nearest(self, grey: np.ndarray, expected: int) -> int:
        near = self._originals.around(expected, _REACH)
        misses = {number: self._leveller.miss(grey, original) for number, original in near.items()}
        misses[expected] *= _CLEARLY
        return min(misses, key=lambda number: (misses[number], abs(number - expected)))

    def _likeliest(self, run: Run, greys: list[np.ndarray], beats: np.ndarray) -> tuple[int, int]:
        """A run's offset, and its lag: the pilot tells the time where the picture cannot.

        In a still scene or a loop, other offsets look as good. In a crop of a pan, a later frame
        with another crop looks the same, and then only the mark's time lags.
        """
        if run.offset == self._timeline.offset:
            return run.offset, self._lag
        spacing, rivals = max(self._carrier.layout.hold // 4, 1), dict[int, int]()
        for offset in (run.offset, *run.rivals):
            rivals.setdefault(offset // spacing, offset)
        times = [(offset, 0) for offset in sorted(islice(rivals.values(), _MOST_RIVALS))]
        if not self._framing.warp.whole_frame:
            times += [(run.offset, step * spacing) for step in range(-_LAGS, _LAGS + 1) if step]
        elif np.ptp([offset for offset, _ in times]) <= spacing:
            return run.offset, 0
        tried = run.frames[:: -(-len(run.frames) // _TRIAL_FRAMES)]
        pilot = self._pilot_test([greys[i] for i in tried], beats[list(tried)] + run.offset)
        scores = {(o, lag): pilot(beats[list(tried)] + o, lag) for o, lag in times}
        best = max(scores, key=scores.__getitem__)
        tells = scores[best] > _PILOT_TELLS and scores[run.offset, 0] < _CLEARLY * scores[best]
        return best if tells else (run.offset, 0)

    def _pilot_test(
        self, greys: list[np.ndarray], looks_like: np.ndarray
    ) -> Callable[[np.ndarray, int], float]:
        """Gives the pilot's score in these frames, if they lie at some of the host's beats."""
        carrier, basis, residuals = self._carrier, self._basis, []
        for grey, expected in zip(greys, self._timeline.frames(looks_like).tolist(), strict=True):
            original = self._originals[self._nearest(grey, expected)]
            residuals.append(carrier.in_band(self._leveller.residual(grey, original).weighted))

        @lru_cache(_KEPT_PATTERNS)
        def pattern(number: int) -> np.ndarray:
            own = carrier.pattern(basis.pilot, basis.key, number, carrier.grid)
            return own / (np.linalg.norm(own) + np.float32(TINY))

        @cache
        def found(index: int, layer: Layer) -> float:
            return float(
                np.vdot(moved_back(residuals[index], layer, carrier), pattern(layer.pattern))
            )

        def score(beats: np.ndarray, lag: int) -> float:
            frames = enumerate(self._timeline.frames(beats).tolist())
            layers = ((i, layer) for i, frame in frames for layer in carrier.lagging(frame, lag))
            total = sum(layer.weight * found(i, replace(layer, weight=1)) for i, layer in layers)
            return total / sqrt(len(greys))

        return score

"""Inner products from a suspect video or screenshot, read once from start to end."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from fpsim.embedding import Basis, Embedding
from fpsim.extraction.reading import TINY
from fpsim.pictures import Image, geometry
from fpsim.threads import serial_algebra
from fpsim.tracing import Observation
from fpsim.videos.frames import still
from fpsim.videos.framing import Framer, Framing
from fpsim.videos.layout import VideoCarrier
from fpsim.videos.reference import Originals
from fpsim.videos.residuals import Leveller
from fpsim.videos.tally import Tally, moved_back
from fpsim.videos.timeline import Run, Timeline
from fpsim.videos.video import Video

_BATCH = 48  # frames whose places are found together
_MOST_FRAMINGS, _LEFT_OVER = 4, 12  # pieces with another crop are sought in so many unread frames
_REACH, _CLEARLY = 2, 0.93  # frames each way; a neighbour is taken if it leaves this share
_MOST_RIVALS, _TRIAL_FRAMES = 600, 4
_PILOT_TELLS = 5.0  # deviations in such a trial, which none of its rivals reaches by chance
_OTHER_RATE = 0.002  # of the frame rate


class VideoReader:
    def __init__(self, host: Video, embedding: Embedding) -> None:
        assert isinstance(embedding.carrier, VideoCarrier)
        self._host, self._carrier = host, embedding.carrier

    @serial_algebra()
    def read(self, suspect: Video | Image, basis: Basis) -> Observation:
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
        outline, fills = geometry.outline(first.warp.covered), float((shown >= 0).mean())
        return replace(seen, stretches=stretches, outline=outline, fills=fills)


class _Viewing:
    """One pass over the frames of a suspect that one framing explains."""

    def __init__(
        self, host: Video, carrier: VideoCarrier, basis: Basis, framing: Framing, tally: Tally
    ) -> None:
        self._carrier, self._basis, self._framing, self._tally = carrier, basis, framing, tally
        self._originals, self._timeline = Originals(host, carrier), Timeline(host, framing.trusted)
        self._leveller = Leveller(framing.warp.covered, framing.trusted)

    def read(self, suspect: Video, shown: np.ndarray) -> None:
        """Fills in the host's frame for those of the suspect that `shown` has none for."""
        timeline, times = self._timeline, suspect.times
        for numbers, greys in self._batches(suspect, shown < 0):
            beats = timeline.beats(times[numbers])
            for run in timeline.runs(greys, beats):
                offset, slips = self._likeliest(run, greys, beats), []
                for i in run.frames:
                    expected = int(timeline.frames(beats[i] + offset))
                    shown[numbers[i]] = frame = self._nearest(greys[i], expected)
                    residual = self._leveller.residual(greys[i], self._originals[frame])
                    self._tally.add(residual, frame, float(times[numbers[i]]))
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

    def _likeliest(self, run: Run, greys: list[np.ndarray], beats: np.ndarray) -> int:
        """In a still scene or a loop, the pilot tells the time where the picture cannot."""
        spacing = max(self._carrier.layout.hold // 4, 1)
        if run.offset == self._timeline.offset or np.ptp([run.offset, *run.rivals]) <= spacing:
            return run.offset
        rivals: dict[int, int] = {}
        for offset in (run.offset, *run.rivals):
            rivals.setdefault(offset // spacing, offset)
        offsets = sorted(islice(rivals.values(), _MOST_RIVALS))
        carrier, basis, timeline = self._carrier, self._basis, self._timeline
        pattern = lru_cache(16)(lambda p: carrier.pattern(basis.pilot, basis.key, p, carrier.grid))
        tried, residuals = run.frames[:: -(-len(run.frames) // _TRIAL_FRAMES)], []
        for i in tried:
            frame = self._nearest(greys[i], int(timeline.frames(beats[i] + run.offset)))
            residuals.append(
                carrier.in_band(self._leveller.residual(greys[i], self._originals[frame]).weighted)
            )

        def score(offset: int) -> float:
            total = 0.0
            for i, residual in zip(tried, residuals, strict=True):
                for layer in carrier.layers(int(timeline.frames(beats[i] + offset))):
                    own = pattern(layer.pattern)
                    found = float(np.vdot(moved_back(residual, layer, carrier), own))
                    total += layer.weight * found / (float(np.linalg.norm(own)) + TINY)
            return total / np.sqrt(len(tried))

        scores = {offset: score(offset) for offset in offsets}
        best = max(scores, key=scores.__getitem__)
        tells = scores[best] > _PILOT_TELLS and scores[run.offset] < _CLEARLY * scores[best]
        return best if tells else run.offset

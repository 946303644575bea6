"""Follows a passage of a suspect recording frame by frame, to a fraction of a sample."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.registration.coarse import Passage
from fpsim.recordings.registration.warps import Course, sampled
from fpsim.recordings.spectra import flattened, frames, peak_offset, sine_window

FRAMES = 512  # in a course: 6 s, over which pitch and equalisation are measured
_REACH = 4  # hops each way from the guide: a stretcher's jitter, and the guide's own error
_SPARE = 24  # hops of the host past a course's ends: that reach, and 3% of error in the pitch
_LOWEST, _WIDE, _NARROW = 200, 5000, 1500  # Hz. The narrow band bears 1% of error in the pitch
_BELOW_NYQUIST = 0.35  # of the rate
_LOCKED = 0.55  # a mean match that a wrong pitch does not reach
_SAME_PITCH = 0.006  # the search's error
_STEADY = 4e-5  # an error of pitch that slips a frame's ends by a fiftieth of a sample
_WAVERS, _WAVER_FRAMES = 3e-4, 7  # an error worth following, when smoothed over that many frames
_BETTER, _BETTER_BENT = 1.003, 1.02  # the factor on the merit that a change must bring
_STEPS, _EQUALISINGS = 4, 2
_SOME_FRAMES, _RESPONSE_BINS = 3, 15  # every third measures the response, smoothed over 130 Hz
_UNFILTERED = 0.9  # the likeness of a response to a flat one
_RIDGE, _LEAST_GAIN = 1e-6, 0.1  # they keep frames that match nothing from dividing by 0
_SPARSE_WEIGHT = 0.05  # of the mean weight: where frames have less, the pitch stays as it is


class Follower:
    def __init__(self, suspect: Audio, host: Audio, hop: int) -> None:
        self._suspect, self._host, self._hop = suspect, host, hop

    def courses(self, passage: Passage) -> Iterator[Course]:
        """They run past the passage's ends, where frames then match nothing."""
        start = max(passage.span[0] - passage.reach, -self._hop)
        stop = min(passage.span[1] + passage.reach, self._suspect.length)
        pitch = passage.pace.pitch
        while (hops := int((stop - start) * pitch / self._hop)) > 1:
            count = -(-hops // -(-hops // FRAMES))  # courses of even length
            course = self.course(passage, start, count, pitch)
            yield course
            start = course.places[count * self._hop]
            if course.matches.mean() > _LOCKED:
                pitch = float(np.median(course.pitches))

    def course(self, passage: Passage, start: float, count: int, pitch: float) -> Course:
        """`count` frames from the suspect's sample `start`."""
        length = (count + 1) * self._hop
        ends = passage.guide(np.array([start, start + length / pitch]))
        first, last = int(ends[0]) - _SPARE * self._hop, int(ends[1]) + _SPARE * self._hop
        host = flattened(self._host.read(first, max(last, first + length))[:, 0], self._hop)
        attempt = _Attempts(self._suspect, passage, start, host, first, self._hop)
        unchanged = abs(pitch - 1) < _SAME_PITCH
        steps = np.full(count + 1, 1.0 if unchanged else 1 / pitch)
        best = attempt.at(steps, _WIDE)
        if best.matches.mean() < _LOCKED:
            narrow = attempt.refined(attempt.at(np.full(count + 1, 1 / pitch), _NARROW), _NARROW)
            best = max(best, attempt.at(1 / narrow.pitches, _WIDE), key=_merit)
        return attempt.refined(best, _WIDE)


def _merit(course: Course) -> float:
    return float(np.mean(course.matches**2))


class _Attempts:
    """Tries pitches for one course. `host` is flattened, and starts at the sample `first`."""

    def __init__(
        self, suspect: Audio, passage: Passage, start: float, host: np.ndarray, first: int, hop: int
    ) -> None:
        self._suspect, self._passage, self._start = suspect, passage, start
        self._host, self._first, self._hop = host, first, hop
        self._window = sine_window(hop) ** 2
        self._frames: dict[Course, np.ndarray] = {}

    def _band(self, size: int, highest: float) -> slice:
        rate = self._suspect.rate
        top = min(highest / rate, _BELOW_NYQUIST)
        return slice(round(size * min(_LOWEST / rate, top / 4)), round(size * top))

    def at(self, steps: np.ndarray, highest: float) -> Course:
        """Each frame's best place, if each hop takes `steps` samples of the suspect to one."""
        hop, span = self._hop, 2 * self._hop * (1 + _REACH)
        each = np.interp(
            np.arange(len(steps) * hop + 1), (np.arange(len(steps)) + 0.5) * hop, steps
        )
        places = self._start + np.cumsum(each) - each[0]
        theirs = frames(flattened(sampled(self._suspect, places), hop), 2 * hop, hop) * self._window
        guide = self._passage.guide(places[hop:-1:hop]) - self._first - span // 2
        lows = np.clip(guide.astype(int), 0, len(self._host) - span)

        band = self._band(span, highest)
        ours = fft.rfft(sliding_window_view(self._host, span)[lows])[:, band]
        heard = fft.rfft(theirs, span)[:, band]
        lags, heights = _lags(ours * heard.conj(), band, span, span - 2 * hop)
        # A perfect match would peak at this, since both are white.
        energies = np.sum(np.abs(heard) ** 2, axis=1) * 2 / span
        perfect = energies * self._window.sum() / np.sum(self._window**2)
        course = Course(
            places=places,
            starts=self._first + lows + lags,
            matches=np.minimum(np.abs(heights) / np.maximum(perfect, np.median(perfect) + TINY), 1),
            hop=hop,
        )
        self._frames = {course: theirs} | dict(list(self._frames.items())[:2])
        return course

    def refined(self, course: Course, highest: float) -> Course:
        """Corrects the pitch, as a whole and then as it wavers, while the frames match better."""
        for _ in range(_STEPS):
            errors, weights = self._pitch_errors(course, highest)
            overall = _weighted_median(errors, weights)
            local = _smoothed(errors - overall, weights)
            wavers = np.sqrt(np.average(local**2, weights=weights)) > _WAVERS
            corrections = (
                [(np.full_like(local, overall), _BETTER)] if abs(overall) > _STEADY else []
            )
            corrections += [(overall + local, _BETTER_BENT)] if wavers else []
            for correction, needed in corrections:
                per_hop = np.convolve(np.pad(correction, 1, mode="edge"), [0.5, 0.5], "valid")
                better = self.at(1 / (course.pitches * (1 + per_hop)), highest)
                if _merit(better) > needed * _merit(course):
                    course = better
                    break
            else:
                break
        return course

    def _pitch_errors(self, course: Course, highest: float) -> tuple[np.ndarray, np.ndarray]:
        """How much faster than the host each frame still runs, by one Gauss-Newton step."""
        hop, band = self._hop, self._band(2 * self._hop, highest)
        if course not in self._frames:
            course = self.at(1 / course.pitches, highest)
        whole = np.floor(course.starts).astype(int)
        ours = sliding_window_view(self._host, 2 * hop)[whole - self._first] * self._window
        times = np.arange(2 * hop, dtype=np.float32) - hop
        turn = (1j * np.pi / hop * np.arange(hop + 1)[band]).astype(np.complex64)
        shift = np.exp(turn * (course.starts - whole).astype(np.float32)[:, None])
        x, sloped = (fft.rfft(ours * ramp)[:, band] * shift for ramp in (np.float32(1), times))
        terms = np.stack([x, turn * x, sloped, turn * sloped], axis=1).view(np.float32)
        y = np.ascontiguousarray(fft.rfft(self._frames[course])[:, band]).view(np.float32)
        gram = (terms @ terms.swapaxes(1, 2)).astype(float)
        gram += np.eye(4) * (_RIDGE * gram + TINY)
        gain, _, _, stretch = np.linalg.solve(gram, terms @ y[:, :, None])[:, :, 0].T
        errors = stretch * gain / (gain**2 + _LEAST_GAIN**2)
        return errors, course.matches**4 + TINY


def _lags(cross: np.ndarray, band: slice, size: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where and how high each frame's correlation peaks, from frames x the band of its spectrum.

    A filter splits that peak in several, and frames would choose among them at random. So the
    response that the frames share is measured, and taken out.
    """
    turn = (2j * np.pi / size * np.arange(size)[band]).astype(np.complex64)
    spectra, rows = np.zeros((len(cross), size // 2 + 1), np.complex64), np.arange(len(cross))
    spectra[:, band] = cross
    for _ in range(_EQUALISINGS + 1):
        scores = fft.irfft(spectra)[:, :count]
        peaks = np.abs(scores[:, 1:-1]).argmax(axis=1) + 1
        lags = peaks + peak_offset(*(np.abs(scores[rows, peaks + side]) for side in (-1, 0, 1)))
        heights = scores[rows, peaks]
        some = rows[heights * heights.sum() > 0][::_SOME_FRAMES]
        shifts = np.exp(turn * lags[some, None].astype(np.float32))
        response = ndimage.uniform_filter1d((cross[some] * shifts).sum(axis=0), _RESPONSE_BINS)
        response /= np.sqrt(np.mean(np.abs(response) ** 2)) + TINY
        if abs(response.real.mean()) > _UNFILTERED or np.abs(heights).sum() == 0:
            break
        spectra[:, band] = cross * response.conj()
    return lags, heights


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A weighted moving mean, after a median has removed single strays."""
    sigma = _WAVER_FRAMES / 4
    total = ndimage.gaussian_filter1d(ndimage.median_filter(values, 3) * weights, sigma)
    return total / (ndimage.gaussian_filter1d(weights, sigma) + _SPARSE_WEIGHT * weights.mean())

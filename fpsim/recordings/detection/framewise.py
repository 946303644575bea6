"""Reads a course: takes the host out of each frame, and lays what is left on the host's cells.

Spectra are frames x the carrier's bins. Only the host is fitted, so no mark is assumed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY
from fpsim.formats.v1 import constants
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import RecordingCarrier
from fpsim.recordings.detection.accumulator import Tally
from fpsim.recordings.registration.warps import Course
from fpsim.recordings.spectra import frames, vorbis_window

_MATCHED, _MATCH_FRAMES = 0.27, 9  # a mean match, over that many frames, that chance stays under
_OTHER_PLACE = 1 / 32  # of a hop: nearer places sound too alike in a low band to be told apart
_NEIGHBOURS = 3  # frames that are searched each way for another place
_RIDGE = 1e-4  # of each term's power, for places that sound alike
_NOISE_TILE = (1.0, 4.0)  # deviations, in frames and bins, over which noise is measured
_OWN_FRAME = 0.5  # of the noise is the frame's own, since a splice spoils one frame and no other
_RESPONSE_STEPS, _SAME_RESPONSE = 4, 0.1
_BEST_FIT = 1e-3  # of the host's power nearby: about that of a usual mark
_QUIETEST = 1e-7  # of the course's mean power: 40 dB under a usual mark


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What one place in the host gets from each frame."""

    starts: np.ndarray  # (frames,): samples of the host
    spectra: np.ndarray  # the residual, times the conjugate response over the noise
    gains: np.ndarray  # frames x samples: the fade within each frame
    information: np.ndarray  # the squared response over the noise


class FrameReader:
    def __init__(
        self, suspect: Audio, host: Audio, carrier: RecordingCarrier, basis: Basis
    ) -> None:
        self._suspect, self._host, self._carrier, self._basis = suspect, host, carrier, basis
        hop = self._hop = carrier.layout.hop
        self._band = slice(carrier.layout.low, carrier.layout.high)
        self._turn = (1j * np.pi / hop * np.arange(hop + 1)[self._band]).astype(np.complex64)
        time = np.linspace(-1, 1, 2 * hop, dtype=np.float32)
        self._fades = np.stack([np.ones_like(time), time, time * time])

    def read(self, course: Course, tally: Tally) -> None:
        matched = ndimage.uniform_filter1d(course.matches, _MATCH_FRAMES) > _MATCHED
        if not matched.any():
            return
        hop, window = self._hop, vorbis_window(self._hop)
        y = fft.rfft(frames(course.pull(self._suspect), 2 * hop, hop) * window)[:, self._band]
        places = [course.starts, *(_neighbours(course.starts, hop, way) for way in (-1, 1))]
        hosts = [self._host_spectra(starts) for starts in places]
        floor = np.array(_QUIETEST * np.mean(np.abs(y) ** 2) + TINY, np.float32)
        self._lay(self._fit(y, hosts, places, matched, floor), tally)

    def _host_spectra(self, starts: np.ndarray) -> np.ndarray:
        """Frames x fades x bins. A start of NaN gives zeros."""
        spectra = np.zeros((len(starts), len(self._fades), len(self._turn)), np.complex64)
        if (used := np.isfinite(starts)).any():
            whole = np.floor(starts[used]).astype(int)
            samples = self._host.read(whole.min(), whole.max() + 2 * self._hop)[:, 0]
            pieces = sliding_window_view(samples, 2 * self._hop)[whole - whole.min()]
            faded = pieces[:, None] * (self._fades * vorbis_window(self._hop))
            spectra[used] = fft.rfft(faded)[..., self._band] * self._shift(starts[used])[:, None]
        return spectra

    def _shift(self, starts: np.ndarray) -> np.ndarray:
        return np.exp(self._turn * (starts % 1).astype(np.float32)[:, None])

    def _fit(
        self, y: np.ndarray, hosts: list[np.ndarray], places: list[np.ndarray],
        matched: np.ndarray, floor: np.ndarray,
    ) -> list[_Evidence]:  # fmt: skip
        """A stretcher fades from one place of the host to the next, so a frame holds up to three.

        Each has a quadratic fade and a linear slip. All pass through one frequency response.
        """
        terms = np.concatenate([t for x in hosts for t in (x, self._turn * x[:, :2])], axis=1)
        host = np.abs(hosts[0][:, 0])
        host = _noise(host * (np.linalg.norm(y) / (np.linalg.norm(host) + floor)), floor)
        # A band that was filtered out is quiet, but what is fitted there only leaks from others.
        floor = floor + np.float32(_BEST_FIT) * host
        weights = matched[:, None] / _noise(y, host)
        response = np.ones(y.shape[1], np.complex64)
        for _ in range(_RESPONSE_STEPS):
            fitted = _regress(y, terms * response, weights)[1]
            change = _ratio(weights * y * fitted.conj(), weights * np.abs(fitted) ** 2)
            response = response * change
            weights = matched[:, None] / _noise(y - change * fitted, floor)
            if np.abs(change - 1).mean() < _SAME_RESPONSE:
                break
        coefficients, fitted = _regress(y, terms * response, weights)
        precision = matched[:, None] / _noise(y - fitted, floor)

        spectra, found = (y - fitted) * precision * response.conj(), []
        window = vorbis_window(self._hop) ** 2
        for starts, own in zip(places, np.split(coefficients, len(places), axis=1), strict=True):
            gains = own[:, : len(self._fades)] @ self._fades
            power = (gains**2 @ window / window.sum())[:, None]
            found.append(
                _Evidence(starts, spectra, gains, power * precision * np.abs(response) ** 2)
            )
        return found

    def _lay(self, evidence: list[_Evidence], tally: Tally) -> None:
        """The transpose of taking frames from the host, and then the carrier's own analysis."""
        hop, carrier = self._hop, self._carrier
        first = int(np.nanmin([e.starts for e in evidence])) // hop - 2
        last = int(np.nanmax([e.starts for e in evidence])) // hop + 3
        signal = np.zeros((last - first + 1) * hop, np.float32)
        information = np.zeros((last - first, carrier.bins), np.float32)
        for one in evidence:
            used = np.isfinite(one.starts)
            starts, spectra = one.starts[used] - first * hop, np.zeros((used.sum(), hop + 1), "c8")
            spectra[:, self._band] = one.spectra[used] * self._shift(starts).conj()
            pieces = fft.irfft(spectra) * vorbis_window(hop) * one.gains[used]
            for start, piece, weights in zip(
                starts.tolist(), pieces, one.information[used], strict=True
            ):
                signal[int(start) : int(start) + 2 * hop] += piece
                frame, part = divmod(start / hop, 1)
                information[int(frame)] += (1 - part) * weights
                information[int(frame) + 1] += part * weights
        cells, size = carrier.analyse(signal), constants.FRAMES_PER_BLOCK
        for block in range(max(first, 0) // size, min(-(-last // size), carrier.blocks)):
            low, high = carrier.frame_range(block)
            start, stop = max(low, first), max(min(high, last), first)
            signs = carrier.cells(block, self._basis.key)[1]
            mask = np.broadcast_to(carrier.mask(block).mean(axis=0), signs.shape)
            there, here = slice(start - low, stop - low), slice(start - first, stop - first)
            tally.add(
                start, cells[here] * (mask * signs)[there], information[here] * mask[there] ** 2
            )


def _neighbours(starts: np.ndarray, hop: int, way: int) -> np.ndarray:
    """Where each frame would start on the next other place that way, or NaN if none is near."""
    lags = starts - hop * np.arange(len(starts))
    padded, others = np.pad(lags, _NEIGHBOURS, mode="edge"), np.full(len(lags), np.nan)
    for distance in range(_NEIGHBOURS, 0, -1):
        near = padded[_NEIGHBOURS + way * distance :][: len(lags)]
        others = np.where(np.abs(near - lags) > _OTHER_PLACE * hop, near, others)
    return others + starts - lags


def _regress(
    y: np.ndarray, terms: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's real coefficients for its frames x terms x bins, and their sum."""
    scale = np.sqrt(weights).astype(np.float32)
    design = np.ascontiguousarray(terms * scale[:, None]).view(np.float32)
    target = np.ascontiguousarray(y * scale).view(np.float32)
    gram = (design @ design.swapaxes(1, 2)).astype(float)
    gram += np.eye(terms.shape[1]) * (_RIDGE * gram + TINY)
    solution = np.linalg.solve(gram, design @ target[:, :, None]).astype(np.float32)[:, :, 0]
    return solution, (solution[:, None] @ terms.view(np.float32))[:, 0].view(np.complex64)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Of their sums down the first axis."""
    total = below.sum(axis=0)
    return above.sum(axis=0) / (total + np.float32(_RIDGE * total.mean() + TINY))


def _noise(residual: np.ndarray, floor: np.ndarray) -> np.ndarray:
    own = ndimage.gaussian_filter1d(np.abs(residual) ** 2, _NOISE_TILE[1], axis=1)
    near = ndimage.gaussian_filter1d(own, _NOISE_TILE[0], axis=0)
    return _OWN_FRAME * own + (1 - _OWN_FRAME) * near + floor

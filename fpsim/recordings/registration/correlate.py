"""Compares second-long probes of a suspect with the host, by their features.

A probe's place is the host's hop under its middle, and its score a mean cosine: about 0.2 at best
for other music, and from 0.5 for the host itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, log2

import numpy as np
from scipy import ndimage

from fpsim.recordings.audio import Audio
from fpsim.recordings.registration.features import BINS_PER_OCTAVE, WINDOW, features, unit_rows
from fpsim.recordings.spectra import peak_offset

SLOWEST, FASTEST = 0.7, 1.5  # the range of pitch and of tempo that is searched
FRAMES = 20  # in a probe, which is 0.93 s
STRIDE = FRAMES // 2 * WINDOW  # hops from one probe to the next

_MARGIN = ceil(BINS_PER_OCTAVE * log2(FASTEST)) + 1
_SHIFTS = np.arange(-ceil(-BINS_PER_OCTAVE * log2(SLOWEST)) - 1, _MARGIN + 1)
_TEMPOS = 1.04 ** np.arange(-9, 12)  # half a step slips a probe's ends by one hop
_FEWEST_FRAMES = 8  # a probe with less sound is scored as if it had this much
_REACH = ceil(FRAMES / 2 * WINDOW * _TEMPOS[-1])  # hops from a probe's middle to its ends
_HOPS_AT_A_TIME = 4096
_CHANCE = 0.2  # a score that unrelated sound reaches


@dataclass(frozen=True)
class Pace:
    """How much higher and faster the suspect plays than the host."""

    pitch: float = 1.0
    tempo: float = 1.0


class Probes:
    """Probe p is centred on the suspect's hop (p + 1) `STRIDE`, less half a frame."""

    def __init__(self, suspect: Audio, host: np.ndarray, hop: int) -> None:
        self._host, self._hop = host, hop
        theirs = features(suspect, hop, WINDOW, _MARGIN)
        self.count = max(ceil(len(theirs) / (FRAMES // 2)) - 1, 1)
        self._theirs = np.pad(theirs, [(0, (self.count + 1) * FRAMES // 2 - len(theirs)), (0, 0)])
        halves = self._theirs.any(axis=1).reshape(-1, FRAMES // 2).sum(axis=1)
        self._sounding = halves[:-1] + halves[1:]
        self.silent = self._sounding < min(_FEWEST_FRAMES, len(theirs))

    def middle(self, probes: np.ndarray) -> np.ndarray:
        """In samples of the suspect."""
        return ((probes + 1) * STRIDE - WINDOW / 2) * self._hop

    def _rows(self, probe: int, shift: int) -> np.ndarray:
        rows = self._theirs[probe * FRAMES // 2 :][:FRAMES, _MARGIN + shift :]
        return unit_rows(rows[:, : self._host.shape[1]]) / max(
            self._sounding[probe], _FEWEST_FRAMES
        )

    def _host_around(self, first: int, last: int) -> np.ndarray:
        """Bins x hops, for the probes placed from `first` up to `last`."""
        low, high = first - _REACH, last + _REACH
        rows = np.zeros((high - low, self._host.shape[1]), np.float32)
        inside = self._host[max(low, 0) : max(high, 0)]
        rows[max(-low, 0) :][: len(inside)] = unit_rows(inside)
        return rows.T

    def _host_chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        for first in range(0, len(self._host), _HOPS_AT_A_TIME):
            yield first, self._host_around(first, min(first + _HOPS_AT_A_TIME, len(self._host)))

    @staticmethod
    def _scores(likeness: np.ndarray, tempos: np.ndarray) -> np.ndarray:
        """Tempos x places, from a probe's frames x the hops of `_host_around`."""
        from fpsim.recordings.kernels import line_sums

        times = (np.arange(FRAMES) - (FRAMES - 1) / 2) * WINDOW
        steps = _REACH + np.rint(np.outer(tempos, times)).astype(np.int64)
        return line_sums(likeness, steps, likeness.shape[1] - 2 * _REACH)

    def _at(self, probe: int, pace: Pace, host: np.ndarray) -> np.ndarray:
        rows = self._rows(probe, round(BINS_PER_OCTAVE * log2(pace.pitch)))
        return self._scores(rows @ host, np.array([pace.tempo]))[0]

    def near(self, probe: int, pace: Pace, place: int, reach: int) -> tuple[float, int]:
        """The best score within `reach` hops of a place, and where it is."""
        scores = self._at(probe, pace, self._host_around(place - reach, place + reach + 1))
        return float(scores.max()), place - reach + int(scores.argmax())

    def peaks(
        self, probes: list[int], pace: Pace, least: float, most: int
    ) -> list[tuple[float, int, int]]:
        """(score, probe, place) for each probe's `most` best places in the whole host."""
        found: dict[int, list[tuple[float, int, int]]] = {probe: [] for probe in probes}
        for first, host in self._host_chunks():
            for probe in probes:
                scores = self._at(probe, pace, host)
                tops = (scores == ndimage.maximum_filter1d(scores, STRIDE // 2)) & (scores > least)
                found[probe] += [
                    (float(scores[j]), probe, first + int(j)) for j in np.flatnonzero(tops)
                ]
                found[probe] = sorted(found[probe], reverse=True)[:most]
        return sorted((peak for peaks in found.values() for peak in peaks), reverse=True)

    def pace(self, probes: list[int]) -> tuple[Pace, float]:
        """The pitch and tempo at which these probes match best, and the best probe's score."""
        best = np.zeros((len(probes), len(_SHIFTS), len(_TEMPOS)))
        shifted = [
            np.vstack([self._rows(probe, shift) for shift in _SHIFTS.tolist()]) for probe in probes
        ]
        for _, host in self._host_chunks():
            for table, rows in zip(best, shifted, strict=True):
                for row, likeness in zip(table, np.split(rows @ host, len(_SHIFTS)), strict=True):
                    np.maximum(row, self._scores(likeness, _TEMPOS).max(axis=1), out=row)
        votes = (np.maximum(best - _CHANCE, 0) ** 2).sum(axis=0)
        shift, tempo = np.unravel_index(votes.argmax(), votes.shape)
        around = np.pad(np.sqrt(votes[:, tempo]), 1, mode="edge")[shift : shift + 3]
        pitch = 2 ** ((_SHIFTS[shift] + float(peak_offset(*around))) / BINS_PER_OCTAVE)
        return Pace(float(pitch), float(_TEMPOS[tempo])), float(best[:, shift, tempo].max())

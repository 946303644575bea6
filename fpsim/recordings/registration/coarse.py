"""Finds the passages of the host in a suspect recording, to within a few hops."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from fpsim.recordings.registration.correlate import STRIDE, Pace, Probes
from fpsim.tracing.viterbi import best_path

# Scores of probes.
_ON_TRACK = 0.25  # goes on with a track
_SHOWS_HOST = 0.35  # starts one, and is a passage's least mean
_UNMISTAKABLE = 0.65  # at the host's own pace, needs no search for a better one
_AS_GOOD = 0.15  # less than the best may be a repeat, which falls between two hops
_SWITCH = 0.25  # the price of a jump

_OWN_TEMPO = 0.03  # the error of a short track's tempo
_MOST_PACES, _PACE_PROBES = 3, 12
_MOST_SEEDED = 1000  # probes that are sought in the whole host; tracks grow over the rest
_MOST_RIVALS = 10
_SLACK, _MISSES = 6, 2  # hops that a track may slip by at each probe; probes that it may miss
_MOST_TRACKED = 12  # tracks through each probe, on average


@dataclass(frozen=True, eq=False)
class Passage:
    """A run of the suspect that follows the host. `theirs` and `ours` pair their samples."""

    pace: Pace
    theirs: np.ndarray
    ours: np.ndarray
    reach: float  # samples from a probe's middle to its ends
    rivals: tuple["Passage", ...] = ()  # other places in the host that sound as like it

    @property
    def span(self) -> tuple[float, float]:
        """In the suspect. Its true ends lie within `reach` of these."""
        return self.theirs[0] - self.reach / 2, self.theirs[-1] + self.reach / 2

    def guide(self, places: np.ndarray) -> np.ndarray:
        """The host's samples at those of the suspect."""
        beyond = places - np.clip(places, self.theirs[0], self.theirs[-1])
        return np.interp(places, self.theirs, self.ours) + beyond * self.pace.tempo


Track = dict[int, tuple[float, int]]  # each probe's score and place


def find_passages(probes: Probes, hop: int) -> list[Passage]:
    """At the host's own pace if that explains all, and else at whatever pace fits most of it."""
    passages, left = _at_pace(probes, hop, Pace(), ~probes.silent, _UNMISTAKABLE)
    if passages and not left.any() and all(abs(p.pace.tempo - 1) < _OWN_TEMPO for p in passages):
        return passages
    passages, left = [], ~probes.silent
    for _ in range(_MOST_PACES if left.any() else 0):
        pace, score = probes.pace(_spread(np.flatnonzero(left), _PACE_PROBES))
        # The few probes that were tried may all have missed a short excerpt.
        more, left = _at_pace(
            probes, hop, pace if score > _SHOWS_HOST else Pace(), left, _SHOWS_HOST
        )
        passages += more
        if not more or not left.any():
            break
    return sorted(passages, key=lambda passage: passage.theirs[0])


def _at_pace(
    probes: Probes, hop: int, pace: Pace, left: np.ndarray, least: float
) -> tuple[list[Passage], np.ndarray]:
    """The passages among the probes that are `left`, and the probes that then still are."""
    passages, rest = [], left.copy()
    for run, tracks in _runs(_tracks(probes, pace, left), left, least):
        best, *rivals = (_passage(probes, hop, pace, run, track) for track in tracks)
        passages.append(replace(best, rivals=tuple(rivals)))
        rest[max(run[0] - 1, 0) : run[-1] + 2] = False  # the probes across its ends too
    return passages, rest


def _spread(probes: np.ndarray, most: int) -> list[int]:
    return probes[:: -(-len(probes) // most) or 1].tolist()


def _tracks(probes: Probes, pace: Pace, left: np.ndarray) -> list[Track]:
    tracks: list[Track] = []
    seeded, budget = _spread(np.flatnonzero(left), _MOST_SEEDED), _MOST_TRACKED * int(left.sum())
    for score, probe, place in probes.peaks(seeded, pace, _SHOWS_HOST, _MOST_RIVALS + 1):
        through = [track[probe] for track in tracks if probe in track]
        known = any(abs(other - place) <= _SLACK for _, other in through)
        outscored = any(other > score + _AS_GOOD for other, _ in through)
        if not known and not outscored and (budget > 0 or not through):
            tracks.append({probe: (score, place)})
            for direction in (-1, 1):
                _grow(tracks[-1], probes, pace, left, probe, direction)
            budget -= len(tracks[-1])
    return tracks


def _grow(track: Track, probes: Probes, pace: Pace, left: np.ndarray, probe: int, way: int) -> None:
    last, missed = probe, 0
    while 0 <= (probe := probe + way) < probes.count and missed <= _MISSES:
        if probes.silent[probe]:
            continue
        if not left[probe]:
            return
        expected = track[last][1] + round((probe - last) * STRIDE * pace.tempo)
        score, place = probes.near(probe, pace, expected, _SLACK + min(abs(probe - last), STRIDE))
        if score > _ON_TRACK:
            track[probe], last, missed = (score, place), probe, 0
        else:
            missed += 1


def _runs(
    tracks: list[Track], left: np.ndarray, least: float
) -> list[tuple[list[int], list[Track]]]:
    """Runs of probes on one track, each with that track and then its rivals."""
    order = np.flatnonzero(left).tolist()
    path, runs = _best_path(tracks, order), []
    starts = [i for i in range(len(path)) if i == 0 or path[i] != path[i - 1]]
    for start, stop in zip(starts, [*starts[1:], len(path)], strict=False):
        if (chosen := path[start]) is None:
            continue
        run = [probe for probe in order[start:stop] if probe in tracks[chosen]]

        def mean(track: Track, run: list[int] = run) -> float:
            return sum(track[probe][0] for probe in run if probe in track) / max(len(run), 1)

        if (score := mean(tracks[chosen])) > least:
            rivals = [t for t in tracks if t is not tracks[chosen] and mean(t) > score - _AS_GOOD]
            runs.append((run, [tracks[chosen], *rivals[:_MOST_RIVALS]]))
    return runs


def _best_path(tracks: list[Track], order: list[int]) -> list[int | None]:
    """Viterbi's choice of a track, or of none, for each probe."""
    scores = np.zeros((len(order), len(tracks) + 1), np.float32)
    scores[:, -1] = _ON_TRACK
    rows = {probe: row for row, probe in enumerate(order)}
    for column, track in enumerate(tracks):
        scores[[rows[probe] for probe in track], column] = [score for score, _ in track.values()]
    return [state if state < len(tracks) else None for state in best_path(scores, _SWITCH)]


def _passage(probes: Probes, hop: int, pace: Pace, run: list[int], track: Track) -> Passage:
    on_track = np.array([probe for probe in run if probe in track])
    theirs = probes.middle(on_track)
    ours = np.array([track[probe][1] for probe in on_track.tolist()], float) * hop
    if len(on_track) > 2 * _MISSES:  # the track knows its tempo better than the search did
        pace = replace(pace, tempo=float(np.polyfit(theirs, ours, 1)[0]))
    strays = ndimage.median_filter(ours - pace.tempo * theirs, 3, mode="nearest")
    return Passage(pace, theirs, strays + pace.tempo * theirs, reach=STRIDE * hop)

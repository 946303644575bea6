"""Tells which hosts a recording may hold, by its `triples` of spectral peaks.

Triples with equal hashes vote for a pitch and a place in the host.
"""

from dataclasses import replace

import numpy as np

from fpsim.medium.base import IndexEntry, IndexQuery
from fpsim.recordings.audio import Audio
from fpsim.recordings.excerpts import played_backwards
from fpsim.recordings.registration.triples import (
    BIN,
    DURATION,
    FRAME,
    HASH,
    HOP,
    HOPS_PER_FRAME,
    RATE,
    find_triples,
)

# The range in which one table of triples is matched.
_MOST_PITCH_BINS = 22
_LOWEST_TEMPO = 0.65
_HIGHEST_TEMPO = 1.6

_VOTING_FRAMES = 256  # a section of the suspect, whose peaks vote together
_PLACE_FRAMES = 24  # the quantisation of the place that they vote for
_MOST_EQUAL_HASHES = 64  # triples of a host with one hash: more say nothing of the place
_ENOUGH_VOTES = 26  # other music reached 22, and two seconds of the host 41

# The widths of the fields that are packed into one integer, so that votes can be counted.
_PLACE_BITS = 20
_PITCH_BITS = 6
_FRAME_BITS = 8
_BIN_BITS = 8


def entry(host: Audio) -> dict[str, np.ndarray]:
    """The host's table of triples, sorted by hash."""
    triples = find_triples(host, HOPS_PER_FRAME)
    order = np.argsort(triples[HASH], kind="stable")
    for row in triples:  # in place, since two hours of music have 70 MB of triples
        row[:] = row[order]
    return {"triples": triples}


def query(suspect: Audio) -> IndexQuery:
    """A function from a host's entry to its similarity, which is 1 or more for a likely host."""
    return _query_of(_tables(suspect.downmix(), HOPS_PER_FRAME))


def wide_query(suspect: Audio) -> IndexQuery:
    """The same for a suspect that plays backwards, or at about half or twice the speed or tempo."""
    mono = suspect.downmix()
    tables = _tables(played_backwards(mono), HOPS_PER_FRAME)
    for factor in (0.5, 2):
        tables += _tables(replace(mono, rate=round(mono.rate * factor) or 1), HOPS_PER_FRAME)
        tables += _tables(mono, round(HOPS_PER_FRAME * factor))
    return _query_of(tables)


def _query_of(tables: list[np.ndarray]) -> IndexQuery:
    def similarity(host_entry: IndexEntry) -> float:
        return max(_most_votes(host_entry["triples"], table) for table in tables) / _ENOUGH_VOTES

    return similarity


def _tables(suspect: Audio, hops_per_frame: int) -> list[np.ndarray]:
    """The suspect's triples, and those of frames that lie halfway between its own.

    Peaks move if the frames fall between the host's, as after a codec's delay.
    """
    half_frame = round(HOP * hops_per_frame / 2 * suspect.rate / RATE)
    shifted = replace(
        suspect, source=lambda start, stop: suspect.read(start + half_frame, stop + half_frame)
    )
    return [find_triples(suspect, hops_per_frame), find_triples(shifted, hops_per_frame)]


def _equal_hashes(host: np.ndarray, suspect: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two tables, whose columns pair each of the suspect's triples with each equal one."""
    starts = np.searchsorted(host[HASH], suspect[HASH], "left")
    stops = np.searchsorted(host[HASH], suspect[HASH], "right")
    counts = np.where(stops - starts <= _MOST_EQUAL_HASHES, stops - starts, 0)
    earlier_pairs = counts.cumsum() - counts
    host_columns = np.arange(counts.sum()) + np.repeat(starts - earlier_pairs, counts)
    return host[:, host_columns], np.repeat(suspect, counts, axis=1)


def _most_votes(host_triples: np.ndarray, suspect_triples: np.ndarray) -> int:
    """The most peaks of one section of the suspect that agree on a pitch and a place."""
    host, suspect = _equal_hashes(host_triples, suspect_triples)
    pitch = suspect[BIN] - host[BIN]
    tempo = host[DURATION] / suspect[DURATION]
    in_range = np.abs(pitch) <= _MOST_PITCH_BINS
    in_range &= (tempo > _LOWEST_TEMPO) & (tempo < _HIGHEST_TEMPO)
    host = host[:, in_range]
    suspect = suspect[:, in_range]
    pitch = pitch[in_range]
    tempo = tempo[in_range]

    # A pair votes for the host's frame under the middle of its section, moved to be positive.
    section, frame = np.divmod(suspect[FRAME], _VOTING_FRAMES)
    middle = host[FRAME] + tempo * (_VOTING_FRAMES / 2 - frame)
    place = (middle + _VOTING_FRAMES) // _PLACE_FRAMES
    choice = section.astype(np.int64) << _PLACE_BITS | place.astype(np.int64)
    choice = choice << _PITCH_BITS | (pitch + _MOST_PITCH_BINS)

    # A peak starts several triples, but has one vote for each choice.
    peak = frame << _BIN_BITS | suspect[BIN]
    peak_bits = _FRAME_BITS + _BIN_BITS
    votes = np.unique(choice << peak_bits | peak)
    _, counts = np.unique(votes >> peak_bits, return_counts=True)
    return int(counts.max(initial=0))

"""Decodes what the hosts of one campaign saw: each piece alone, and the pieces together.

The observations that may be traced, and each one's share of the bound, follow from content and
pilots alone (docs/guarantees.md, "Many suspects"). All later steps only remove names.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fpsim.campaign.search.common_codes import CommonCode, group_by_code
from fpsim.campaign.search.identify_host import HostMatch, marked_or_best
from fpsim.campaign.search.marked_hosts import InheritedMarks
from fpsim.codes import Code
from fpsim.tracing import Accusation, Observation
from fpsim.tracing.accusation import Verdict
from fpsim.tracing.combining.pieces import TracedObservation, merge_accusations, merge_pieces
from fpsim.tracing.combining.pooling import pool

logger = logging.getLogger(__name__)

_POOLED_SHARE = 0.5  # of the bound, since pieces that are too faint alone depend on this one trace
INHERITED = "a later host was made from a marked copy, so that copy's mark proves nothing"

# Traces an observation at a share of the bound on false accusation.
ShareTracer = Callable[[Code, Observation, float], Accusation]


@dataclass(frozen=True)
class DecodedLeak:
    """What one campaign makes of a suspect, or of several together.

    Attributes:
        code: The code of the `summary`.
        accusation: The verdict on all the pieces.
        summary: The trace that gives the leak's gain and coverage: the pooled one if there is one,
            and else the clearest piece's.
        pieces: Each piece's own trace, the clearest first.
        has_nameless_mark: Whether a mark was found in which the tracer convicted nobody.
    """

    code: Code
    accusation: Accusation
    summary: TracedObservation
    pieces: dict[HostMatch, TracedObservation]
    has_nameless_mark: bool


def decode_matches(
    matches: Sequence[HostMatch], tracer: ShareTracer, share: float, inherited: InheritedMarks
) -> DecodedLeak:
    """Traces the hosts that one campaign read, at `share` of the bound for all of them together.

    An unmarked host that only resembles another is traced too, since a faint copy of it can be in
    the blend. It counts as a piece only if it convicts someone.
    """
    shown = marked_or_best(matches)
    lookalikes = [match for match in matches if match not in shown and match.observation.host_found]
    groups = group_by_code(shown + lookalikes)
    leaks = [
        _decode_group(group, shown, tracer, share / len(groups), inherited) for group in groups
    ]
    return _merge_leaks([leak for leak in leaks if leak])


def _decode_group(
    group: CommonCode,
    all_shown: list[HostMatch],
    tracer: ShareTracer,
    share: float,
    inherited: InheritedMarks,
) -> DecodedLeak | None:
    """Traces the hosts that have one code. The result is None if none of them is a piece."""
    code = group.code
    shown = [match for match in group.observations if match in all_shown]
    pooled_share = share * _POOLED_SHARE if len(shown) > 1 else 0.0
    piece_share = (share - pooled_share) / len(group.observations)

    pieces: dict[HostMatch, TracedObservation] = {}
    for match, observation in group.observations.items():
        accusation = tracer(code, observation, piece_share)
        if match in shown or accusation.accused:
            pieces[match] = TracedObservation(observation, accusation)
    if not pieces:
        return None
    pooled = None
    if pooled_share and _may_pool(list(pieces.values())):
        observation = _pool([group.observations[match] for match in shown])
        pooled = TracedObservation(observation, tracer(code, observation, pooled_share))
    traces = [pooled, *pieces.values()] if pooled else list(pieces.values())
    has_nameless_mark = any(trace.marked and not trace.accusation.accused for trace in traces)

    # A pooled trace can convict by the mark of any piece, so its names are checked in each.
    pooled_users = pooled.accusation.users if pooled else []
    framed = {
        match: inherited.framed_users(match, sorted({*trace.accusation.users, *pooled_users}))
        for match, trace in pieces.items()
    }
    if any(framed.values()):
        pieces = _clear_framed_users(pieces, framed)
        pooled = None

    pieces = dict(sorted(pieces.items(), key=lambda item: not item[1].marked))
    clearest = next(iter(pieces.values()))
    accusation = merge_pieces(code, list(pieces.values()), pooled)
    if any(framed[match] for match in pieces):
        accusation = _as_inherited(accusation)
    summary = pooled if pooled and (pooled.marked or not clearest.marked) else clearest
    return DecodedLeak(code, accusation, summary, pieces, has_nameless_mark)


def _merge_leaks(leaks: list[DecodedLeak]) -> DecodedLeak:
    """Joins what hosts of different codes gave. The first leak has the clearest piece."""
    if len(leaks) == 1:
        return leaks[0]
    marked = [leak for leak in leaks if any(piece.marked for piece in leak.pieces.values())]
    parts = [(leak.accusation, len(leak.pieces)) for leak in marked or leaks[:1]]
    pieces = {match: trace for leak in leaks for match, trace in leak.pieces.items()}
    return replace(
        (marked or leaks)[0],
        accusation=merge_accusations(parts),
        pieces=dict(sorted(pieces.items(), key=lambda item: not item[1].marked)),
        has_nameless_mark=any(leak.has_nameless_mark for leak in leaks),
    )


def _may_pool(pieces: Sequence[TracedObservation]) -> bool:
    """Whether to trace the pooled pieces too. Without a bound, only if no piece names anyone.

    Pooling can make a coalition of more than t, which in the paper's codes can frame someone.
    """
    has_bound = pieces[0].accusation.false_accusation is not None
    return has_bound or not any(piece.accusation.accused for piece in pieces)


def _pool(observations: Sequence[Observation]) -> Observation:
    observation = pool(observations)
    logger.info(
        "%d pieces together: pilot score %.1f; noise %.3g",
        len(observations),
        observation.pilot_score,
        observation.noise,
    )
    return observation


def _clear_framed_users(
    pieces: dict[HostMatch, TracedObservation], framed: dict[HostMatch, dict[int, int]]
) -> dict[HostMatch, TracedObservation]:
    """Takes each piece's framed users off its list. `framed` has `framed_users` for each piece.

    A piece is dropped if its mark is merely that of a later host, whose own mark was found too.
    """
    found = {(match.suspect, match.host.entry.number) for match in pieces if pieces[match].marked}
    cleared = {}
    for match, trace in pieces.items():
        if not framed[match]:
            cleared[match] = trace
            continue
        accused = tuple(one for one in trace.accusation.accused if one.user not in framed[match])
        has_later_host = all((match.suspect, later) in found for later in framed[match].values())
        if accused or not has_later_host:
            accusation = _as_inherited(replace(trace.accusation, accused=accused))
            cleared[match] = TracedObservation(trace.observation, accusation)
    return cleared


def _as_inherited(accusation: Accusation) -> Accusation:
    """A framed user may also be a colluder, so the verdict cannot be `traced`."""
    verdict: Verdict = "partial" if accusation.accused else "inconclusive"
    return replace(accusation, verdict=verdict, reason=INHERITED, smallest_weight=None)

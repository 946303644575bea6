"""Decodes what the hosts of one campaign saw: each piece alone, and the pieces together.

Which traces are run, and each one's share of the bound, follow from content and pilots alone
(docs/guarantees.md, "Many suspects").
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fpsim.campaign.search.identify_host import HostMatch, main_matches
from fpsim.campaign.search.marked_hosts import InheritedMarks
from fpsim.codes import Code
from fpsim.tracing import Accusation, Observation
from fpsim.tracing.combining.pieces import TracedObservation, merge_pieces
from fpsim.tracing.combining.pooling import pool

logger = logging.getLogger(__name__)

_POOLED_SHARE = 0.5  # of the bound, since pieces that are too faint alone depend on this one trace
_INHERITED = (
    "a later host was made from a marked copy, so that copy's mark proves nothing; run fpsim check"
)

# Traces an observation at a share of the bound on false accusation.
ShareTracer = Callable[[Code, Observation, float], Accusation]


@dataclass(frozen=True)
class DecodedLeak:
    """What one campaign makes of a suspect, or of several together.

    Attributes:
        code: The campaign's code.
        accusation: The verdict on all the pieces.
        whole: The trace that describes the leak: that of the pooled pieces, or of the clearest.
        pieces: Each piece's own trace, the clearest first.
    """

    code: Code
    accusation: Accusation
    whole: TracedObservation
    pieces: dict[HostMatch, TracedObservation]


def decode_matches(
    matches: Sequence[HostMatch], tracer: ShareTracer, share: float, inherited: InheritedMarks
) -> DecodedLeak:
    """Traces the hosts that one campaign read, at `share` of the bound for all of them together.

    An unmarked host that only resembles another is traced too, since a faint copy of it can be in
    the blend. It counts as a piece only if it convicts someone.
    """
    code = matches[0].campaign.enrolled_code()
    main = main_matches(matches)
    lookalikes = [match for match in matches if match not in main and match.observation.host_found]
    pooled_share = share * _POOLED_SHARE if len(main) > 1 else 0.0
    piece_share = (share - pooled_share) / (len(main) + len(lookalikes))

    pieces: dict[HostMatch, TracedObservation] = {}
    framed_matches = []
    for match in main + lookalikes:
        accusation = tracer(code, match.observation, piece_share)
        framed = inherited.users_in(code, [match], matches, accusation.users)
        if framed:
            framed_matches.append(match)
        if match in main or accusation.accused:
            pieces[match] = TracedObservation(match.observation, _without(accusation, framed))
    pieces = _without_inherited_pieces(pieces, framed_matches, inherited)

    pooled = None
    poolable = [match for match in main if match not in framed_matches]
    if len(poolable) > 1:
        observation = _pool_matches(poolable)
        accusation = tracer(code, observation, pooled_share)
        framed = inherited.users_in(code, poolable, matches, accusation.users)
        pooled = TracedObservation(observation, _without(accusation, framed))
    return _merge(code, pieces, pooled)


def _pool_matches(matches: Sequence[HostMatch]) -> Observation:
    observation = pool([match.observation for match in matches])
    logger.info(
        "%d pieces together: pilot score %.1f; noise %.3g",
        len(matches),
        observation.pilot_score,
        observation.noise,
    )
    return observation


def _without(accusation: Accusation, framed: set[int]) -> Accusation:
    """The accusation, less the users whose words a host itself carries."""
    if not framed:
        return accusation
    accused = tuple(one for one in accusation.accused if one.user not in framed)
    return replace(
        accusation,
        verdict="partial" if accused else "inconclusive",
        accused=accused,
        reason=_INHERITED,
        smallest_weight=None,
    )


def _without_inherited_pieces(
    pieces: dict[HostMatch, TracedObservation],
    framed_matches: list[HostMatch],
    inherited: InheritedMarks,
) -> dict[HostMatch, TracedObservation]:
    """Drops a piece whose mark is only that of a later host, if a copy of that host was found."""
    marked = [match for match, trace in pieces.items() if trace.marked]
    return {
        match: trace
        for match, trace in pieces.items()
        if match not in framed_matches
        or trace.accusation.accused
        or not inherited.later_hosts(match, marked)
    }


def _merge(
    code: Code, pieces: dict[HostMatch, TracedObservation], pooled: TracedObservation | None
) -> DecodedLeak:
    pieces = dict(sorted(pieces.items(), key=lambda item: not item[1].marked))
    traces = list(pieces.values())
    whole = pooled if pooled and (pooled.marked or not traces[0].marked) else traces[0]
    # Pieces from different people are a larger coalition than any of them. Without a bound, as with
    # the paper's codes, that can frame someone.
    has_bound = traces[0].accusation.false_accusation is not None
    if not has_bound and any(trace.accusation.accused for trace in traces):
        pooled = None
    accusation = merge_pieces(code, traces, pooled)
    if accusation.accused and any(trace.accusation.reason == _INHERITED for trace in traces):
        accusation = replace(accusation, verdict="partial", reason=_INHERITED, smallest_weight=None)
    return DecodedLeak(code, accusation, whole, pieces)

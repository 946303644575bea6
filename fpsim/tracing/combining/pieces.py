"""Merges the traces of a leak's pieces, such as the tiles of a collage, into one accusation.

It names only users whom one of those traces has convicted, and reads no other user's word.
docs/guarantees.md, "Many suspects", divides the bound among the traces.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from fpsim.codes import Code
from fpsim.codes.base import SEGMENTS_KIND
from fpsim.tracing.accusation import UNEXPLAINED, UNREAD, Accusation, Accused
from fpsim.tracing.fitting.least_squares import WeightFit
from fpsim.tracing.observation import Observation
from fpsim.tracing.segments.remainder import measure_remainder


@dataclass(frozen=True, eq=False)
class TracedObservation:
    """An observation, and what a tracer made of it.

    A codeword is far stronger than the pilot, so it can convict where the pilot is too faint. The
    weights of the accused then measure the gain.
    """

    observation: Observation
    accusation: Accusation

    @property
    def marked(self) -> bool:
        """Whether the pilot or a codeword was found."""
        return bool(self.observation.marked or self.accusation.accused)

    @property
    def gain(self) -> float:
        """The share of the watermark that survived."""
        if self.observation.marked:
            return self.observation.gain
        return sum((accused.weight or 0 for accused in self.accusation.accused), 0.0)

    @property
    def accused(self) -> tuple[Accused, ...]:
        """The accused, with their weights as shares of the gain."""
        if self.observation.marked or not self.gain:
            return self.accusation.accused
        return tuple(_divide_weight(accused, self.gain) for accused in self.accusation.accused)

    @property
    def smallest_weight(self) -> float | None:
        """The least share that would have been detected, also as a share of the gain."""
        weight = self.accusation.smallest_weight
        if weight is None or self.observation.marked or not self.gain:
            return weight
        return min(weight / abs(self.gain), 1.0)


def _divide_weight(accused: Accused, gain: float) -> Accused:
    if accused.weight is None or accused.standard_error is None:
        return accused
    standard_error = accused.standard_error / abs(gain)
    return replace(accused, weight=accused.weight / gain, standard_error=standard_error)


def merge_pieces(
    code: Code, pieces: Sequence[TracedObservation], pooled: TracedObservation | None
) -> Accusation:
    """Names everyone whom a piece convicts, or the pooled pieces do.

    Args:
        code: The code that all the pieces carry.
        pieces: The trace of each piece, the clearest first.
        pooled: The trace of the pieces' pooled observation, if there was one.
    """
    traces = [pooled, *pieces] if pooled else list(pieces)
    if len(traces) == 1:
        (only,) = traces
        return replace(only.accusation, accused=only.accused, smallest_weight=only.smallest_weight)
    list_size = max(trace.accusation.list_size for trace in traces)
    error_bounds = _least_error_bounds(traces)
    if not error_bounds:
        marked = [trace for trace in traces if trace.marked]
        return replace((marked or traces)[0].accusation, list_size=list_size)

    users = sorted(error_bounds)
    fits = {trace: WeightFit(code, trace.observation, users, code.keyed) for trace in traces}
    if pooled and not any(piece.accusation.accused for piece in pieces):
        accused = pooled.accused
        smallest_weight = pooled.smallest_weight
    else:
        piece_fits = [fits[piece] for piece in pieces]
        scales = _scales_to_leak(piece_fits)
        accused = _with_shares_of_leak(error_bounds, piece_fits, scales)
        # Whoever was missed is below the smallest weight in every piece.
        piece_weights = [piece.accusation.smallest_weight or 1 for piece in pieces]
        smallest_weight = min(float(scales @ piece_weights), 1.0)
    merged = replace(traces[0].accusation, accused=accused, list_size=list_size)

    unexplained = [trace for trace in traces if not _is_explained(code, trace, fits[trace])]
    if unexplained:
        is_unread = all(trace.observation.unread for trace in unexplained)
        reason = UNREAD if is_unread else UNEXPLAINED
        return replace(merged, verdict="partial", reason=reason, smallest_weight=None)
    return replace(merged, verdict="traced", reason="", smallest_weight=smallest_weight)


def merge_accusations(parts: Sequence[tuple[Accusation, int]]) -> Accusation:
    """Names everyone whom marks of different codes name. Each comes with its number of pieces.

    A weight is the mean over those pieces. The verdict is `traced` only if all of theirs are.
    """
    accusations = [accusation for accusation, _ in parts]
    total = sum(count for _, count in parts)
    by_user: dict[int, list[Accused]] = {}
    for accusation, count in parts:
        for accused in accusation.accused:
            by_user.setdefault(accused.user, []).append(_divide_weight(accused, total / count))
    if not by_user:
        return accusations[0]

    everyone = tuple(_added_up(shares) for _, shares in sorted(by_user.items()))
    naming = [accusation for accusation in accusations if accusation.accused]
    without_bound = [accusation for accusation in naming if accusation.false_accusation is None]
    merged = replace((without_bound or naming)[0], accused=everyone)
    if any(accusation.verdict != "traced" for accusation in accusations):
        reasons = [one.reason for one in accusations if one.verdict == "partial"]
        reason = reasons[0] if reasons else UNEXPLAINED
        return replace(merged, verdict="partial", reason=reason, smallest_weight=None)
    return replace(merged, smallest_weight=max(one.smallest_weight or 1 for one in accusations))


def _added_up(shares: list[Accused]) -> Accused:
    """One user's weights in several parts of a leak, as one."""
    bounds = [share.error_bound for share in shares if share.error_bound is not None]
    return Accused(
        user=shares[0].user,
        weight=sum(share.weight or 0 for share in shares),
        standard_error=hypot(*(share.standard_error or 0 for share in shares)),
        error_bound=min(bounds, default=None),
    )


def _least_error_bounds(traces: Sequence[TracedObservation]) -> dict[int, float | None]:
    """Each accused user's least `error_bound` in any trace, or None if the traces give none."""
    bounds: dict[int, list[float]] = {}
    for trace in traces:
        for accused in trace.accusation.accused:
            own_bounds = bounds.setdefault(accused.user, [])
            if accused.error_bound is not None:
                own_bounds.append(accused.error_bound)
    return {user: min(own_bounds, default=None) for user, own_bounds in bounds.items()}


def _scales_to_leak(fits: Sequence[WeightFit]) -> np.ndarray:
    """For each piece, the factor that turns a weight in it into a share of the whole leak.

    A piece counts by its area and its gain. So four equal tiles have a quarter each, and two hosts
    that were blended have their weights in the blend.
    """
    scales = []
    total = 0.0
    for fit in fits:
        observation = fit.observation
        if observation.marked:
            scales.append(observation.fills * observation.gain)
            total += scales[-1]
        else:  # its values assume a gain of 1, so its weights add up to its gain
            scales.append(observation.fills)
            total += scales[-1] * max(float(fit.weights.sum()), 0)
    return np.array(scales) / (total or 1)


def _with_shares_of_leak(
    error_bounds: dict[int, float | None], fits: Sequence[WeightFit], scales: np.ndarray
) -> tuple[Accused, ...]:
    """The accused, each with the scaled sum of their weights in the pieces."""
    weights = scales @ [fit.weights for fit in fits]
    errors = np.sqrt(scales**2 @ [_weight_variances(fit) for fit in fits])
    rows = zip(fits[0].users, weights.tolist(), errors.tolist(), strict=True)
    return tuple(Accused(user, weight, error, error_bounds[user]) for user, weight, error in rows)


def _weight_variances(fit: WeightFit) -> np.ndarray:
    gain_error = fit.observation.gain_error if fit.observation.marked else 0
    return fit.errors**2 + (fit.weights * gain_error) ** 2


def _is_explained(code: Code, trace: TracedObservation, fit: WeightFit) -> bool:
    """Whether all the accused, whose weights `fit` has, leave nothing detectable in this trace."""
    if not trace.marked or trace.accusation.verdict == "traced":
        return True
    if trace.observation.unread:
        return False
    if code.kind == SEGMENTS_KIND:
        return not measure_remainder(code, trace.observation, fit.users).is_detected
    return fit.explains_all() and not fit.leaves_room()

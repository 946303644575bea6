"""Calibrates the watermark of a host that is marked in variants, and says how long leaks must be.

The strength is that of a personal copy, which names a few colluders from a few seconds. Each
segment can then be read nearly without error, so the code's length alone limits a trace.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log10, sqrt

import numpy as np

from fpsim.calibration.capacity import needed_score
from fpsim.calibration.fit import CalibratedMark, TreatmentResult, calibrate_mark
from fpsim.calibration.requirements import Requirements
from fpsim.calibration.segment_lengths import LengthEstimator
from fpsim.calibration.target_quality import new_carrier
from fpsim.calibration.trial import PUBLIC_KEY
from fpsim.codes import Code, Request
from fpsim.codes.building import build
from fpsim.embedding import Embedding
from fpsim.errors import warn
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.tracing import Settings

# A larger coalition needs so many segments that noise matters little, and so no stronger mark.
_MOST_COLLUDERS_FOR_STRENGTH = 3
_LEAST_USEFUL_SHARE = 0.5  # of a mark's energy; chosen as 3 dB, twice the sound's headroom
_NO_SHARE = 1e-12  # stands for 0, which has no logarithm
_MOST_NOISE = 5.0  # of a value, which stands for a mark that was lost


@dataclass(frozen=True)
class CalibratedVariants:
    """The mark of a host in variants.

    Attributes:
        mark: Its embedding and its figures.
        after: The treatment that `noise` is expected after.
        noise: The deviation of the value of one variant of one segment.
    """

    mark: CalibratedMark
    after: str
    noise: float


def calibrate_variants(
    host: Media,
    code: Code,
    starts: np.ndarray,
    requirements: Requirements,
    on_trial: Callable[[], None] = lambda: None,
) -> CalibratedVariants:
    """`code` gives the numbers of users and colluders, and `starts` the segments."""
    room = Embedding.unit(new_carrier(host, "plain")).usual_room
    colluders = min(code.colluders, code.size, _MOST_COLLUDERS_FOR_STRENGTH)
    trial_code = build("keyed", Request(code.size, colluders, PUBLIC_KEY, room), {})
    in_segments = replace(requirements, in_segments=True)
    mark = calibrate_mark(host, trial_code, PUBLIC_KEY, in_segments, 0, on_trial)
    mark = _with_losses_at_joins(mark, host, starts)

    tried = [one for one in mark.treatments if one.part == host.medium and one.spare_db is not None]
    if not tried:
        return CalibratedVariants(mark, "none", 0.0)
    hardest = _hardest_for_coalition(tried)
    segments_tried = (len(starts) - 1) * mark.trial_share
    return CalibratedVariants(
        mark, hardest.chain, _noise_of_value(hardest, trial_code, segments_tried)
    )


def _hardest_for_coalition(tried: list[TreatmentResult]) -> TreatmentResult:
    """The least margin among the largest coalition's treatments that set the strength."""
    most_colluders = max(one.colluders for one in tried)
    of_coalition = [one for one in tried if one.colluders == most_colluders]
    deciding = [one for one in of_coalition if not one.left_out] or of_coalition
    return min(deciding, key=lambda one: one.spare_db or 0)


def _noise_of_value(treatment: TreatmentResult, trial_code: Code, segments_tried: float) -> float:
    """The inverse of the score, in deviations, that a whole variant gets in one segment.

    In the trial, each of c colluders scored what convicts, plus the margin. A whole copy scores c
    times that, and a score grows with the square root of the length.
    """
    margin = 10 ** ((treatment.spare_db or 0) / 20)
    each_score = needed_score(trial_code, treatment.colluders) * margin
    score_in_segment = treatment.colluders * each_score / sqrt(segments_tried)
    return min(1 / score_in_segment, _MOST_NOISE)


def _with_losses_at_joins(mark: CalibratedMark, host: Media, starts: np.ndarray) -> CalibratedMark:
    """Takes what the joins cost the sound off its margins, and warns if that is much."""
    scheme = medium_of(host).variants
    assert scheme
    shares = zip(scheme.track_shares(host, starts), mark.embedding.tracks, strict=True)
    least_share = min((share for share, embedding in shares if embedding), default=1.0)
    if least_share < _LEAST_USEFUL_SHARE:
        warn(
            f"a soundtrack keeps {least_share:.0%} of its mark between the joins, so its sound "
            "alone may name nobody; use longer segments, or a higher sampling rate"
        )
    loss_db = -10 * log10(max(least_share, _NO_SHARE))

    def after_loss(treatment: TreatmentResult) -> TreatmentResult:
        if treatment.part == host.medium or treatment.spare_db is None:
            return treatment
        spare_db = round(treatment.spare_db - loss_db, 1)
        return replace(treatment, spare_db=spare_db, survived=treatment.survived and spare_db >= 0)

    return replace(mark, treatments=list(map(after_loss, mark.treatments)))


def needed_segments(code: Code, noise: float) -> dict[str, int]:
    """The lengths of a leak that name one leaker, one of t who swap, and all t who average."""
    estimator = LengthEstimator(code, noise, Settings.false_accusation)
    colluders = min(code.colluders, code.size)
    return {
        "one_leaker": estimator.for_one_leaker(),
        "one_who_swaps": estimator.for_one_who_swaps(colluders),
        "all_who_average": estimator.for_all_who_average(colluders),
    }

"""Calibrates the watermark of a host that is marked in variants, and says how long leaks must be.

The strength is that of a personal copy, which names a few colluders from a few seconds. Each
segment can then be read nearly without error, so the code's length alone limits a trace.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import sqrt

from fpsim.calibration.capacity import needed_score
from fpsim.calibration.fit import CalibratedMark, calibrate_mark
from fpsim.calibration.requirements import Requirements
from fpsim.calibration.segment_lengths import LengthEstimator
from fpsim.calibration.target_quality import new_carrier
from fpsim.calibration.trial import PUBLIC_KEY
from fpsim.codes import Code, Request
from fpsim.codes.building import build
from fpsim.embedding import Embedding
from fpsim.media import Media
from fpsim.tracing import Settings

# A larger coalition needs so many segments that noise matters little, and so no stronger mark.
_MOST_SIMULATED_COLLUDERS = 3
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
    requirements: Requirements,
    on_trial: Callable[[], None] = lambda: None,
) -> CalibratedVariants:
    """`code` has a position for each segment. None of its words is used."""
    room = Embedding.unit(new_carrier(host, "plain")).usual_room
    colluders = min(code.colluders, code.size, _MOST_SIMULATED_COLLUDERS)
    trial_code = build("keyed", Request(code.size, colluders, PUBLIC_KEY, room), {})
    in_segments = replace(requirements, in_segments=True)
    mark = calibrate_mark(host, trial_code, PUBLIC_KEY, in_segments, 0, on_trial)

    tried = [one for one in mark.treatments if one.part == host.medium and one.spare_db is not None]
    if not tried:
        return CalibratedVariants(mark, "none", 0.0)
    # The hardest treatment for a coalition, if there is one.
    hardest = min(tried, key=lambda one: (-one.colluders, bool(one.left_out), one.spare_db))
    each_score = needed_score(trial_code, hardest.colluders) * 10 ** ((hardest.spare_db or 0) / 20)
    score_in_segment = hardest.colluders * each_score / sqrt(code.n * mark.trial_share)
    return CalibratedVariants(mark, hardest.chain, min(1 / score_in_segment, _MOST_NOISE))


def needed_segments(code: Code, noise: float) -> dict[str, int]:
    """The lengths of a leak that name one leaker, one of t who swap, and all t who average."""
    estimator = LengthEstimator(code, noise, Settings.false_accusation)
    colluders = min(code.colluders, code.size)
    return {
        "one_leaker": estimator.for_one_leaker(),
        "one_who_swaps": estimator.for_one_who_swaps(colluders),
        "all_who_average": estimator.for_all_who_average(colluders),
    }

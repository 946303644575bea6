"""Says how much more of a leak would name someone, if a host's variants name nobody.

It reads the observation and the code's law, and no user's score. So whoever sees the answer learns
nothing of an innocent's word.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice, takewhile

import numpy as np

from fpsim.calibration.segment_lengths import LONGEST, LengthEstimator
from fpsim.codes import Code
from fpsim.support.text import describe_duration
from fpsim.tracing import Observation
from fpsim.tracing.segments.shares import estimate_shares

_MOST_CASES = 2  # that are put into words


@dataclass(frozen=True)
class MoreNeeded:
    """What a leak lacks.

    Attributes:
        seconds: The further length for the smallest coalition that could have made it.
        advice: That in words, with the next harder case.
        is_too_short: Whether even those whom the leak looks like could not have been named yet.
    """

    seconds: float
    advice: str
    is_too_short: bool


def more_needed(
    code: Code, observation: Observation, segment_seconds: float, false_accusation: float
) -> MoreNeeded | None:
    """None if no segment was read, or if no length would do."""
    deviations = observation.deviations[:: observation.modulation.width]
    is_read = np.isfinite(deviations)
    if not is_read.any():
        return None
    read = int(is_read.sum())
    estimator = LengthEstimator(code, float(np.median(deviations[is_read])), false_accusation)
    copies = round(float(estimate_shares(observation, code.law()).copies[is_read].mean()))

    in_reach = takewhile(lambda case: case[1] < LONGEST, _harder_and_harder(estimator, copies))
    cases = enumerate(in_reach)
    lacking = ((rank, who, length) for rank, (who, length) in cases if length > read)
    first_cases = list(islice(lacking, _MOST_CASES))
    if not first_cases:
        return None
    clauses = []
    for _, who, length in first_cases:
        more = describe_duration((length - read) * segment_seconds)
        beyond = " (more than the film has)" if length > code.n else ""
        clauses.append(f"about {more} more{beyond} would name {who}")
    rank, _, length = first_cases[0]
    return MoreNeeded(
        seconds=round((length - read) * segment_seconds, 1),
        advice=f"{read} segment(s) were read, and {', and '.join(clauses)}",
        is_too_short=rank == 0,
    )


def _harder_and_harder(estimator: LengthEstimator, copies: int) -> Iterator[tuple[str, int]]:
    """Who may have made a leak whose segments blend so many copies, and the length they need."""
    if copies > 1:
        yield f"{copies} who average their copies", estimator.for_all_who_average(copies)
    else:
        yield "one leaker", estimator.for_one_leaker()
    fewest_who_swap = max(estimator.code.colluders, copies + 1)
    for doublings in count():
        colluders = fewest_who_swap * 2**doublings
        if colluders > estimator.code.size:
            return
        yield f"one of {colluders} who swap segments", estimator.for_one_who_swaps(colluders)

"""The outcomes of trials, as counts that add up. Merging workers and resuming are both `+`."""

from dataclasses import dataclass, field
from typing import Any

from fpsim.tracing import Accusation

# The fields of `TrialCounts` that count trials, and those that are reported as a mean over trials.
# Both are in the order of the columns of results.csv.
COUNT_COLUMNS = (
    "exact",
    "caught_one",
    "false_accusation",
    "traced",
    "partial",
    "no_fingerprint",
    "inconclusive",
    "work_limit_hits",
)
MEAN_COLUMNS = ("recall", "list_size", "trace_seconds", "coordinates", "limit")
SHARE_METRICS = (*COUNT_COLUMNS, "recall")  # which are shown from 0 to 1, with an interval

TrialRecord = dict[str, Any]  # one trial's coalition, accused, verdict and scores, as JSON


@dataclass(frozen=True)
class TrialCounts:
    """Sums over some trials of one point. The journal stores the fields under these names.

    Attributes:
        trials: The number of trials.
        exact: Trials that named the whole coalition and nobody else.
        caught_one: Trials that named at least one colluder.
        false_accusation: Trials that named an innocent user.
        traced, partial, no_fingerprint, inconclusive: Trials with each verdict.
        work_limit_hits: Trials in which the tracer reached its work limit.
        recall: The sum of the shares of the coalition that were named.
        list_size: The sum of the sizes of the tracer's first list.
        trace_seconds: The tracer's total time.
        coordinates: The sum of the numbers of basis signals that the codes took.
        distortion: The sum of the mean square errors of one copy from each trial.
        limit: The sum of the single-user limits; see `limit.single_user_limit`.
        records: One record for each trial.
    """

    trials: int = 0
    exact: int = 0
    caught_one: int = 0
    false_accusation: int = 0
    traced: int = 0
    partial: int = 0
    no_fingerprint: int = 0
    inconclusive: int = 0
    work_limit_hits: int = 0
    recall: float = 0
    list_size: int = 0
    trace_seconds: float = 0
    coordinates: int = 0
    distortion: float = 0
    limit: float = 0
    records: list[TrialRecord] = field(default_factory=list)

    def __add__(self, other: "TrialCounts") -> "TrialCounts":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        return TrialCounts(**sums)

    @classmethod
    def of_trial(
        cls, accusation: Accusation, coalition: set[int], **measurements: Any
    ) -> "TrialCounts":
        """Counts one trial. This is the only place where an accusation meets the truth.

        `measurements` are the fields that do not follow from the accusation.
        """
        accused = set(accusation.users)
        caught = accused & coalition
        innocent = accused - coalition
        verdict_count: dict[str, Any] = {accusation.verdict.replace("-", "_"): 1}
        return cls(
            trials=1,
            exact=int(accused == coalition),
            caught_one=int(bool(caught)),
            false_accusation=int(bool(innocent)),
            work_limit_hits=int(accusation.hit_work_limit),
            recall=len(caught) / len(coalition) if coalition else 1.0,
            list_size=int(accusation.list_size),
            **verdict_count,
            **measurements,
        )

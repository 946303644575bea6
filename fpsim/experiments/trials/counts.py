"""Results as counts that add up, so that merging workers and resuming are both `+`."""

from dataclasses import dataclass, field
from typing import Any

from fpsim.tracing import Accusation


@dataclass(frozen=True)
class Counts:
    """Sums over trials."""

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
    records: list[dict[str, Any]] = field(default_factory=list)  # one for each trial

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @classmethod
    def judge(cls, found: Accusation, coalition: set[int], **measured: Any) -> "Counts":
        """One trial. This is the only place where an accusation meets the truth."""
        named = set(found.users)
        verdict: dict[str, Any] = {found.verdict.replace("-", "_"): 1}
        return cls(
            trials=1,
            exact=int(named == coalition),
            caught_one=int(bool(named & coalition)),
            false_accusation=int(bool(named - coalition)),
            work_limit_hits=int(found.hit_work_limit),
            recall=len(named & coalition) / len(coalition) if coalition else 1.0,
            list_size=int(found.list_size),
            **verdict,
            **measured,
        )


MEANS = ("recall", "list_size", "trace_seconds", "coordinates", "limit")
RATES = tuple(
    name for name in vars(Counts()) if name not in ("trials", "distortion", "records", *MEANS)
)


def wilson_interval(successes: float, trials: float, z: float = 1.959964) -> tuple[float, float]:
    """Wilson's 95% score interval for a probability.

    >>> [round(end, 3) for end in wilson_interval(20, 20)]
    [0.839, 1.0]
    """
    centre = (successes + z * z / 2) / (trials + z * z)
    half = z * (successes * (trials - successes) / trials + z * z / 4) ** 0.5 / (trials + z * z)
    return max(centre - half, 0), min(centre + half, 1)

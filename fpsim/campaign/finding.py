"""The result of tracing one file against a campaign."""

from dataclasses import asdict, dataclass
from typing import Any

from fpsim.tracing.accusation import Verdict


@dataclass(frozen=True)
class Culprit:
    """An accused recipient. `issued` is False if the manifest shows no copy for them."""

    user: int
    name: str | None
    weight: float | None
    standard_error: float | None
    error_bound: float | None
    issued: bool


@dataclass(frozen=True)
class Finding:
    """`false_accusation` is the bound that holds for this trace, or None if the code has none."""

    verdict: Verdict
    tracer: str
    accused: list[Culprit]
    list_size: int
    reason: str
    smallest_weight: float | None
    false_accusation: float | None
    guarantee: str
    undone: list[str]
    marked: bool
    gain: float
    coverage: float
    suspect: str
    suspect_sha256: str
    host: str
    host_sha256: str

    @property
    def users(self) -> list[int]:
        return sorted(culprit.user for culprit in self.accused)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

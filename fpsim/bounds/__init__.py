"""The paper's rate theorems. Pure mathematics."""

from fpsim.bounds.rates import (
    best_two_stage,
    constant_list_rate,
    hld_rate,
    qary_rate,
    scld_rate,
    separable_rate,
    two_stage,
)
from fpsim.bounds.tables import paper_tables

__all__ = [
    "best_two_stage",
    "constant_list_rate",
    "hld_rate",
    "paper_tables",
    "qary_rate",
    "scld_rate",
    "separable_rate",
    "two_stage",
]

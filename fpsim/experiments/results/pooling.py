"""Results pooled over hosts, or any other axes, with intervals that allow for their differences."""

from fpsim.errors import require
from fpsim.experiments.trials.counts import RATES, wilson_interval
from fpsim.experiments.results.table import Row, axes, grouped


def pooled(rows: list[Row], columns: list[str]) -> list[Row]:
    """Counts add up and other figures are averaged. Each rate gains `_low` and `_high` ends."""
    for column in columns:
        require(column in axes(rows), f"{column} is no axis, so it cannot be pooled over; try host")
    kept = [axis for axis in axes(rows) if axis not in columns]
    return [_pool(parts, kept) for parts in grouped(rows, kept).values()]


def _pool(parts: list[Row], kept: list[str]) -> Row:
    trials = [part["trials"] for part in parts]
    row = {axis: parts[0].get(axis) for axis in kept} | {
        "trials": sum(trials),
        "pooled": len(parts),
    }
    for name in list(parts[0])[list(parts[0]).index("trials") + 1 :]:
        values = [part.get(name) for part in parts]
        if name in RATES:
            row[name] = sum(part[name] for part in parts)
            row[f"{name}_low"], row[f"{name}_high"] = clustered_interval(
                [p[name] for p in parts], trials
            )
        elif all(value == values[0] for value in values):
            row[name] = values[0]
        elif all(isinstance(value, int | float) for value in values):
            row[name] = sum(part[name] * part["trials"] for part in parts) / sum(trials)
    return row


def clustered_interval(successes: list[int], trials: list[int]) -> tuple[float, float]:
    """A 95% interval for the mean over all such hosts: Wilson's, on an effective number of trials.

    That number is what would give the variance seen between the hosts (Kish's design effect).
    Where every trial went one way nothing measures it, and each host counts as one trial.

    >>> [round(end, 2) for end in clustered_interval([100, 100, 100, 0], [100] * 4)]
    [0.13, 0.98]
    """
    from scipy.special import stdtrit

    hosts, total = len(trials), sum(trials)
    rate = sum(successes) / total
    if hosts == 1 or rate in (0, 1):
        effective = float(total if hosts == 1 else hosts)
        return wilson_interval(rate * effective, effective)
    strays = sum((s - rate * n) ** 2 for s, n in zip(successes, trials, strict=True))
    variance = max(hosts / (hosts - 1) * strays / total**2, rate * (1 - rate) / total)
    effective = rate * (1 - rate) / variance
    return wilson_interval(rate * effective, effective, float(stdtrit(hosts - 1, 0.975)))

"""Measures time, memory and visibility for the benchmarks, and formats their rows."""

import json
import os
import subprocess
import sys
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from fpsim.media import Media
from fpsim.pictures.io.files import to_pillow

Work = Callable[[], object]

# A small parent starts the command, since a fork inherits its parent's peak.
_PRINT_PEAK_MEMORY = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Ratio:
    """One row of the table: a measurement beside its baseline.

    Attributes:
        work: What was measured.
        baseline: What it is compared with.
        target: The largest ratio of the two that is acceptable.
        work_value: The measurement.
        baseline_value: That of the baseline.
        unit: Of both values: "s", "MB", or "" for a plain number.
    """

    work: str
    baseline: str
    target: float
    work_value: float
    baseline_value: float
    unit: str = "s"

    def row(self) -> str:
        ratio = self.work_value / self.baseline_value
        cells = [
            self.work,
            self._with_unit(self.work_value),
            self.baseline,
            self._with_unit(self.baseline_value),
            f"{ratio:.2f}" if ratio <= self.target else f"**{ratio:.2f}, missed**",
            f"{self.target:g}",
        ]
        return f"| {' | '.join(cells)} |"

    def _with_unit(self, value: float) -> str:
        if not self.unit:
            return f"{value:.2f}"
        if self.unit == "MB":
            return f"{value:,.0f} MB"
        return f"{value:.2f} s" if value >= 1 else f"{value * 1000:.3g} ms"


def wall_seconds(work: Work, repeats: int = 1) -> float:
    """The median time of a call. With repeats, an untimed first call warms the caches."""
    warm_ups = 1 if repeats > 1 else 0
    times = timeit.repeat(work, number=1, repeat=warm_ups + repeats)
    return median(times[warm_ups:])


def compare(work: Work, baseline: Work, repeats: int = 7) -> tuple[float, float]:
    """The `wall_seconds` of each."""
    return wall_seconds(work, repeats), wall_seconds(baseline, repeats)


def cpu_seconds(work: Work) -> float:
    """The user and system time of all threads, and of the processes that the work waits for."""
    before = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - before


def peak_megabytes(command: str) -> float:
    """The peak resident memory of an fpsim command."""
    printed = python("-c", _PRINT_PEAK_MEMORY, sys.executable, "-m", "fpsim", *command.split())
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return int(printed) * bytes_per_unit / 1e6


def butteraugli(host: Media, copy: Media) -> float:
    """The 3-norm of Butteraugli's distance, by `butteraugli_main` from Debian's libjxl-devtools."""
    with TemporaryDirectory() as folder:
        for name, picture in (("a.ppm", host), ("b.ppm", copy)):
            to_pillow(picture).convert("RGB").save(Path(folder, name))
        command = ["butteraugli_main", "a.ppm", "b.ppm"]
        process = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    _, _, after_label = process.stdout.partition("3-norm:")
    return float(after_label.split()[0])


def python(*arguments: str) -> str:
    """Runs a new Python process, and returns what it printed."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def cli(command: str) -> str:
    """Runs an fpsim command in a new process, and returns what it printed."""
    return python("-m", "fpsim", *command.split())


def shell(script: str, folder: Path) -> None:
    """Runs outside programs quietly. If one fails, the error quotes its own message."""
    process = subprocess.run(["sh", "-ec", script], cwd=folder, capture_output=True, text=True)
    if process.returncode:
        raise RuntimeError(f"an outside program failed: {process.stderr.strip()}")


def expect(accused: list[int], guilty: list[int]) -> None:
    """Stops the benchmark if a trace is wrong, since its time would then mean nothing."""
    if accused != guilty:
        raise RuntimeError(f"a timed trace named {accused}, not {guilty}")


def cli_trace(campaign: str, suspect: str, guilty: list[int]) -> None:
    """Runs `fpsim trace`, which must accuse exactly these users."""
    finding = json.loads(cli(f"trace {campaign} {suspect} --json"))
    expect([accused["user"] for accused in finding["accused"]], guilty)

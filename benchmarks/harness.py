"""Timing, processes and test files for the benchmarks."""

import os
import subprocess
import sys
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from PIL import Image as Pillow

import fpsim
from fpsim.experiments.config import AttackConfig, EmbeddingConfig
from fpsim.experiments.trials.channels import SignalChannel
from fpsim.media import Media
from fpsim.pictures.io.files import to_pillow
from fpsim.recordings import Audio

KEY = fpsim.Key.from_seed("benchmark")
Work = Callable[[], object]


@dataclass(frozen=True)
class Ratio:
    work: str
    baseline: str
    target: float
    ours: float
    theirs: float
    unit: str = "s"

    def row(self) -> str:
        ratio = self.ours / self.theirs
        shown = f"{ratio:.2f}" if ratio <= self.target else f"**{ratio:.2f}, missed**"
        cells = [self.work, self._amount(self.ours), self.baseline, self._amount(self.theirs)]
        return f"| {' | '.join(cells)} | {shown} | {self.target:g} |"

    def _amount(self, value: float) -> str:
        if not self.unit:
            return f"{value:.2f}"
        if self.unit == "MB":
            return f"{value:,.0f} MB"
        return f"{value:.2f} s" if value >= 1 else f"{value * 1000:.3g} ms"


def compare(ours: Work, theirs: Work, repeats: int = 7) -> tuple[float, float]:
    """Median seconds of each. With repeats, an untimed first call warms the caches."""

    def seconds(work: Work) -> float:
        return median(timeit.repeat(work, number=1, repeat=repeats + (repeats > 1))[-repeats:])

    return seconds(ours), seconds(theirs)


def cpu_seconds(work: Work) -> float:
    """Of all threads, and of the processes that it waits for."""
    before = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - before


def python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def cli(command: str) -> str:
    return python("-m", "fpsim", *command.split())


def peak_megabytes(command: str) -> float:
    """A command's peak resident memory. A small parent starts it, as a fork inherits the peak."""
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(python("-c", script, sys.executable, "-m", "fpsim", *command.split()))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


@cache
def photograph(width: int = 4000, height: int = 3000) -> str:
    """A camera-size JPEG: a sample, enlarged, with grain."""
    sample = fpsim.load("sample:chelsea").samples
    large = cv2.resize(sample, (width, height), interpolation=cv2.INTER_CUBIC)
    grain = 3 * KEY.rng("grain").standard_normal((height, width, 1), np.float32)
    name = f"photo-{width}x{height}.jpg"
    Pillow.fromarray(np.clip(large + grain, 0, 255).astype(np.uint8)).save(name, quality=92)
    return name


@cache
def recording(frames: int) -> str:
    """A stereo WAV file: a sample, looped."""
    loop = fpsim.load("sample:loop_garzul").samples
    audio = Audio(lambda a, b: loop[np.arange(a, b) % len(loop)], frames, 2, 44_100)
    fpsim.save(audio, name := f"music-{frames}.wav")
    return name


@cache
def campaign(host: str) -> str:
    """A campaign with default settings, and user 7's copy in the host's own format."""
    name, users = Path(host).stem.removeprefix("sample:"), 10**6
    made = fpsim.Campaign.create(name, host, users=users, capacity=users, colluders=5, seed=1)
    made.embed([7], f"{name}-out", format=Path(host).suffix or None)
    return name


def soft_trace(users: int, size: int) -> Work:
    """Traces the inner products of an average with `noise:0` on 512 x 512 pixels."""
    code = fpsim.build_code("keyed", users, size, KEY)
    guilty = np.sort(KEY.rng("coalition").choice(users, size, replace=False))
    attack = AttackConfig(collusion="average", then="noise:0")
    seen, _ = SignalChannel(512**2, EmbeddingConfig()).observe(
        code, code.words(guilty), attack, KEY
    )
    return lambda: expect(fpsim.trace(code, seen, "soft").users, guilty.tolist())


def butteraugli(host: Media, copy: Media) -> float:
    """Its 3-norm. It needs `butteraugli_main`, from Debian's libjxl-devtools."""
    with TemporaryDirectory() as folder:
        for name, picture in (("a.ppm", host), ("b.ppm", copy)):
            to_pillow(picture).convert("RGB").save(Path(folder, name))
        command = ["butteraugli_main", "a.ppm", "b.ppm"]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return float(printed.stdout.partition("3-norm:")[2].split()[0])


def expect(found: list[int], guilty: list[int]) -> None:
    if found != guilty:
        raise RuntimeError(f"a timed trace named {found}, not {guilty}")


def experiment(trials: int, coalition: int = 5) -> str:
    Path(name := f"e-{trials}-{coalition}.toml").write_text(
        f'trials = {trials}\nhost.files = "sample:astronaut"\nattack.coalition = {coalition}\n'
    )
    return name

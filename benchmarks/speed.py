"""Each piece of work beside its baseline."""

import json
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from types import ModuleType

import numpy as np
from harness import (
    KEY,
    Ratio,
    campaign,
    cli,
    compare,
    expect,
    experiment,
    photograph,
    python,
    recording,
    soft_trace,
)
from PIL import Image as Pillow
from scipy import fft

import fpsim
from fpsim.codes import descendant
from fpsim.experiments.config import load_config
from fpsim.experiments.planning import plan
from fpsim.experiments.trials.trial import run_trials
from fpsim.formats.v1.pictures import luma


def algorithm_1() -> Iterator[Ratio]:
    code, guilty = fpsim.build_code("scld", 10**6, 5, KEY, length=2048), [1, 22, 333, 4444, 555_555]
    evidence = descendant(code.words(np.array(guilty)))
    times = compare(lambda: expect(fpsim.trace(code, evidence).users, guilty), code.columns.sum)
    yield Ratio("Algorithm 1, M = 1e6, n = 2,048", "a sum over the packed codebook", 1, *times)


def soft() -> Iterator[Ratio]:
    # A twentieth of the users, scored twenty times: 410 MB instead of 8 GB, and far past any cache.
    matrix = KEY.rng("dense").random((50_000, 2048), np.float32)
    times = compare(soft_trace(10**6, 20), lambda: [matrix @ matrix[0] for _ in range(20)], 21)
    yield Ratio("Soft trace, M = 1e6, 20 colluders", "a dense product, n = 2,048", 0.1, *times)
    times = compare(soft_trace(10**9, 10), soft_trace(10**6, 10))
    yield Ratio("Soft trace, M = 1e9, 10 colluders", "the same at M = 1e6", 30, *times)


def marking() -> Iterator[Ratio]:
    made = fpsim.Campaign(campaign(photograph()))
    grey = luma(made.host.samples, 255)
    times = compare(lambda: made.mark(1), lambda: fft.dctn(grey, workers=1))
    yield Ratio("One more copy of 12 megapixels", "one float32 `dctn` of its luma", 3, *times)

    picture, hundred = Pillow.open(photograph()), " ".join(f"--user {j}" for j in range(100))
    times = compare(
        lambda: cli(f"embed {made.folder} {hundred} --format jpg --quality 95 --out copies"),
        lambda: [picture.save(f"copies/plain-{j}.jpg", quality=95) for j in range(100)],
        repeats=1,
    )
    shutil.rmtree("copies")
    yield Ratio("`fpsim embed`, 100 JPEG copies", "Pillow encoding 100 files", 4, *times)


def rival() -> Iterator[Ratio]:
    sys.modules.setdefault("torch", ModuleType("torch"))  # only its neural method needs that
    from imwatermark import WatermarkEncoder

    encoder, folder = WatermarkEncoder(), campaign(photograph())
    encoder.set_watermark("bytes", b"user")
    samples = fpsim.load(photograph()).samples[:, :, ::-1].copy()
    times = compare(
        lambda: fpsim.Campaign(folder).mark(1), lambda: encoder.encode(samples, "dwtDct"), 3
    )
    yield Ratio("Open the campaign and mark a first copy", "`invisible-watermark`", 0.3, *times)


def tracing() -> Iterator[Ratio]:
    host = photograph()
    folder = campaign(host)
    fpsim.Campaign(folder).embed([7], f"{folder}-out")
    for kind, suspect in (("PNG", f"{folder}-out/7.png"), ("JPEG", f"{folder}-out/7.jpg")):
        baseline = (
            "import numpy, scipy.fft; from PIL import Image;"
            f"a, b = (numpy.asarray(Image.open(f)) for f in {(suspect, host)});"
            "scipy.fft.dctn(a[:, :, 1].astype('f4') - b[:, :, 1])"
        )

        def trace(suspect: str = suspect) -> None:
            found = json.loads(cli(f"trace {folder} {suspect} --json"))
            expect([accused["user"] for accused in found["accused"]], [7])

        times = compare(trace, lambda script=baseline: python("-c", script), 5)
        yield Ratio(f"`fpsim trace` of a {kind} copy", "import, decode both, one `dctn`", 3, *times)


def searching() -> Iterator[Ratio]:
    for host, kind, hardest, other in (
        (photograph(1200, 800), "png", "flip,page:430,jpeg:80", "sample:astronaut"),
        (recording(30 * 44_100), "wav", "pitch:1,wow:0.5,mp3:128", "sample:loop_tabla"),
    ):
        folder = campaign(host)
        (copy,) = fpsim.Campaign(folder).embed([7], f"{folder}-out", format=kind)
        fpsim.attack([copy.file], f"hard.{kind}", then=hardest, seed=1)
        unrelated = fpsim.load(other)
        fpsim.save(unrelated.with_samples(np.concatenate([unrelated.samples] * 3)), f"other.{kind}")

        def trace(suspect: str, guilty: list[int], folder: str = folder) -> None:
            found = json.loads(cli(f"trace {folder} {suspect} --json"))
            expect([accused["user"] for accused in found["accused"]], guilty)

        for what, suspect, guilty in (
            (f"`{hardest}`", "hard", [7]),
            ("an unrelated file", "other", []),
        ):
            times = compare(
                partial(trace, f"{suspect}.{kind}", guilty), partial(trace, copy.file, [7]), 2
            )
            yield Ratio(f"`fpsim trace` of {what}", f"an unedited {kind.upper()}", 10, *times)


def experiments() -> Iterator[Ratio]:
    many, few = (plan(load_config(experiment(10, size)))[0].setup for size in (50, 5))
    times = compare(lambda: run_trials([many], 9, 10), lambda: run_trials([few], 9, 10))
    yield Ratio("A trial with 50 colluders", "the same with 5", 6, *times)
    config = experiment(1000, 10)
    times = compare(
        lambda: cli(f"run {config} --jobs 2 --out two"),
        lambda: cli(f"run {config} --jobs 1 --out one"),
        repeats=1,
    )
    yield Ratio("`fpsim run`, 1,000 trials, two cores", "one core", 0.6, *times)


def start_up() -> Iterator[Ratio]:
    times = compare(lambda: cli("--help"), lambda: python("-c", "import numpy"), 15)
    yield Ratio("`fpsim --help`", "`import numpy`", 2, *times)


ALL = [algorithm_1, soft, marking, rival, tracing, searching, experiments, start_up]

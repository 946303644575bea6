"""The speed of tracers, of marking and tracing a picture, of experiments, and of starting."""

import shutil
import sys
from collections.abc import Iterator
from functools import partial
from time import perf_counter
from types import ModuleType

import numpy as np
from harness import Ratio, cli, cli_trace, compare, expect, python
from inputs import KEY, SAMPLE_RATE, default_campaign, experiment, photograph, recording, soft_trace
from PIL import Image as Pillow
from scipy import fft

import fpsim
from fpsim.codes import descendant
from fpsim.experiments.config import load_config
from fpsim.experiments.planning import plan
from fpsim.experiments.trials.trial import run_trials
from fpsim.formats.v1.pictures import luma
from fpsim.support.threads import single_threaded_blas


def algorithm_1() -> Iterator[Ratio]:
    code = fpsim.build_code("scld", 10**6, 5, KEY, length=2048)
    guilty = [1, 22, 333, 4444, 555_555]
    evidence = descendant(code.words(np.array(guilty)))
    times = compare(lambda: expect(fpsim.trace(code, evidence).users, guilty), code.columns.sum)
    yield Ratio("Algorithm 1, M = 1e6, n = 2,048", "a sum over the packed codebook", 1, *times)


def soft_tracer() -> Iterator[Ratio]:
    # A twentieth of the users, scored twenty times: 410 MB instead of 8 GB, and far past any cache.
    matrix = KEY.rng("dense").random((50_000, 2048), np.float32)
    times = compare(
        soft_trace(10**6, 20), lambda: [matrix @ matrix[0] for _ in range(20)], repeats=21
    )
    yield Ratio("Soft trace, M = 1e6, 20 colluders", "a dense product, n = 2,048", 0.1, *times)

    times = compare(soft_trace(10**9, 10), soft_trace(10**6, 10))
    yield Ratio("Soft trace, M = 1e9, 10 colluders", "the same at M = 1e6", 30, *times)


def marking() -> Iterator[Ratio]:
    campaign = fpsim.Campaign(default_campaign(photograph()))
    grey = luma(campaign.host.samples, 255)
    times = compare(lambda: campaign.mark(1), lambda: fft.dctn(grey, workers=1))
    yield Ratio("One more copy of 12 megapixels", "one float32 `dctn` of its luma", 3, *times)

    picture = Pillow.open(photograph())
    users = " ".join(f"--user {user}" for user in range(100))
    times = compare(
        lambda: cli(f"embed {campaign.folder} {users} --format jpg --quality 95 --out copies"),
        lambda: [picture.save(f"copies/plain-{user}.jpg", quality=95) for user in range(100)],
        repeats=1,
    )
    shutil.rmtree("copies")
    yield Ratio("`fpsim embed`, 100 JPEG copies", "Pillow encoding 100 files", 4, *times)


def invisible_watermark() -> Iterator[Ratio]:
    sys.modules.setdefault("torch", ModuleType("torch"))  # only its neural method needs that
    from imwatermark import WatermarkEncoder

    encoder = WatermarkEncoder()
    encoder.set_watermark("bytes", b"user")
    folder = default_campaign(photograph())
    bgr = fpsim.load(photograph()).samples[:, :, ::-1].copy()
    times = compare(
        lambda: fpsim.Campaign(folder).mark(1), lambda: encoder.encode(bgr, "dwtDct"), repeats=3
    )
    yield Ratio("Open the campaign and mark a first copy", "`invisible-watermark`", 0.3, *times)


def tracing() -> Iterator[Ratio]:
    host = photograph()
    folder = default_campaign(host)
    fpsim.Campaign(folder).embed([7], f"{folder}-out")
    for kind, suspect in (("PNG", f"{folder}-out/7.png"), ("JPEG", f"{folder}-out/7.jpg")):
        baseline = (
            "import numpy, scipy.fft; from PIL import Image;"
            f"a, b = (numpy.asarray(Image.open(f)) for f in {(suspect, host)});"
            "scipy.fft.dctn(a[:, :, 1].astype('f4') - b[:, :, 1])"
        )
        trace = partial(cli_trace, folder, suspect, [7])
        times = compare(trace, partial(python, "-c", baseline), repeats=5)
        yield Ratio(f"`fpsim trace` of a {kind} copy", "import, decode both, one `dctn`", 3, *times)


def registration() -> Iterator[Ratio]:
    """Suspects for which the detector must try many registrations."""
    picture = photograph(1200, 800)
    music = recording(30 * SAMPLE_RATE)
    yield from _hard_suspects(picture, "png", "flip,page:430,jpeg:80", "sample:astronaut")
    yield from _hard_suspects(music, "wav", "pitch:1,wow:0.5,mp3:128", "sample:loop_tabla")


def _hard_suspects(host: str, extension: str, chain: str, other_sample: str) -> Iterator[Ratio]:
    folder = default_campaign(host)
    (copy,) = fpsim.Campaign(folder).embed([7], f"{folder}-out", format=extension)
    edited = f"hard.{extension}"
    fpsim.attack([copy.file], edited, then=chain, seed=1)
    unrelated = f"other.{extension}"
    other = fpsim.load(other_sample)
    fpsim.save(other.with_samples(np.concatenate([other.samples] * 3)), unrelated)

    trace_unedited = partial(cli_trace, folder, copy.file, [7])
    baseline = f"an unedited {extension.upper()}"
    times = compare(partial(cli_trace, folder, edited, [7]), trace_unedited, repeats=2)
    yield Ratio(f"`fpsim trace` of `{chain}`", baseline, 10, *times)
    times = compare(partial(cli_trace, folder, unrelated, []), trace_unedited, repeats=2)
    yield Ratio("`fpsim trace` of an unrelated file", baseline, 10, *times)


def experiments() -> Iterator[Ratio]:
    many = plan(load_config(experiment(10, coalition=50)))[0].setup
    few = plan(load_config(experiment(10, coalition=5)))[0].setup
    times = compare(lambda: run_trials([many], 9, 10), lambda: run_trials([few], 9, 10))
    yield Ratio("A trial with 50 colluders", "the same with 5", 6, *times)

    config = experiment(1000, coalition=10)
    times = compare(
        lambda: cli(f"run {config} --jobs 2 --out two"),
        lambda: cli(f"run {config} --jobs 1 --out one"),
        repeats=1,
    )
    yield Ratio("`fpsim run`, 1,000 trials, two cores", "one core", 0.6, *times)


def start_up() -> Iterator[Ratio]:
    times = compare(lambda: cli("--help"), lambda: python("-c", "import numpy"), repeats=15)
    yield Ratio("`fpsim --help`", "`import numpy`", 2, *times)


def signal_trials() -> Iterator[Ratio]:
    """A whole trial includes drawing the code and the forgery, and measuring all the scores."""
    noisy_average = {"then": "noise:0"}
    orthogonal = {
        "host": {"files": "signal", "samples": 10_000},
        "code": {"kind": "orthogonal", "users": 10_000, "colluders": 25},
        "attack": noisy_average,
        "tracer": {"kind": "correlation", "false_accusation": 1e-3},
    }
    tardos = {
        "code": {"kind": "tardos", "users": 1000, "length": 4096},
        "attack": {"collusion": "interleaving"},
        "tracer": {"kind": "symmetric"},
    }
    rows = {"orthogonal, N = M = 10,000": orthogonal, "Tardos, M = 1,000": tardos}
    for name, users in (("10,000", 10**4), ("1e6", 10**6)):
        keyed = {"kind": "keyed", "users": users, "colluders": 10}
        rows[f"keyed, M = {name}"] = {"code": keyed, "attack": noisy_average}

    trials = 100
    for name, config in rows.items():
        (point,) = plan(load_config({"host": {"files": "signal"}} | config))
        with single_threaded_blas():  # as in a worker
            run_trials([point.setup], 0, 1)
            start = perf_counter()
            (counts,) = run_trials([point.setup], 0, trials)
            seconds = perf_counter() - start
        if not counts.caught_one:
            raise RuntimeError(f"no timed trial of {name} named a colluder")
        work = f"A trial on `signal`: {name}"
        yield Ratio(work, "its tracer", 3, seconds / trials, counts.trace_seconds / trials)


GROUPS = [
    signal_trials,
    algorithm_1,
    soft_tracer,
    marking,
    invisible_watermark,
    tracing,
    registration,
    experiments,
    start_up,
]

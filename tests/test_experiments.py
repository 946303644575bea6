import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scipy import stats

import fpsim
from fpsim.experiments.config import bundled_experiments, load_config
from fpsim.experiments.planning import plan
from fpsim.experiments.results.table import largest_coalitions, read_results
from fpsim.experiments.trials.counts import wilson_interval

# The noise is strong enough that outcomes vary from trial to trial.
CONFIG = """
trials = 12
host = { files = "host.png", mono = true }
code = { users = 200, colluders = 3 }
[attack]
coalition = [2, 7]
then = "noise:-11"
"""


@pytest.fixture
def config(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    Path("e.toml").write_text(CONFIG)
    return Path("e.toml")


def counts(folder):
    return [
        {k: v for k, v in row.items() if k not in ("trace_seconds", "host")}
        for row in read_results(Path(folder))
    ]


def journal(folder):
    lines = Path(folder, "trials.jsonl").read_text().splitlines()
    return [(e["point"], e["start"], e["stop"]) for e in map(json.loads, lines)]


def wait_for_a_batch(folder, process):
    path = Path(folder, "trials.jsonl")
    while not (path.exists() and path.stat().st_size):
        assert process.poll() is None
        time.sleep(0.01)


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # A test run in the background ignores Ctrl-C, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_a_run_writes_everything_and_is_the_same_at_any_jobs(cli, config):
    assert "a/accuracy.png" in cli("run e.toml --out a --jobs 1")
    config.write_bytes(b"\xef\xbb\xbf" + CONFIG.replace("\n", "\r\n").encode())
    cli("run e.toml --out b --jobs 2")
    cli("run a/resolved.toml --out c --jobs 1")
    assert counts("a") == counts("b") == counts("c")
    easy, hard = counts("a")
    assert easy["exact"] == 12 and 0 < hard["recall"] < 1 and abs(easy["quality_db"] - 42) < 0.2
    assert (
        "Wilson" in Path("a/accuracy.svg").read_text()
        and len(list(Path("a/samples").iterdir())) == 5
    )
    cli("plot a b --x coalition --metric recall --out both.pdf")
    assert Path("both.pdf").read_bytes().startswith(b"%PDF")
    cli.refuses("plot a --metric recal", saying="'recall'")


def test_more_trials_add_only_the_new_ones_and_changes_never_mix(cli, config):
    cli("run e.toml --out a --jobs 1")
    config.write_text(CONFIG.replace("12", "20"))
    cli("run e.toml --out a --jobs 1")
    cli("run e.toml --out fresh --jobs 1")
    assert sum(stop - start for _, start, stop in journal("a")) == 40
    assert counts("a") == counts("fresh")
    fpsim.save(fpsim.process(fpsim.load("host.png"), "flip"), "host.png")
    cli("run e.toml --out a --jobs 1")
    assert sum(stop - start for _, start, stop in journal("a")) == 80
    assert [row["trials"] for row in counts("a")] == [20, 20]


@pytest.mark.parametrize("signals", [[signal.SIGKILL], [signal.SIGINT] * 2])
def test_a_stopped_run_goes_on(cli, config, signals):
    config.write_text(CONFIG.replace("12", "40"))
    process = start("fpsim", "run", "e.toml", "--out", "a", "--jobs", "2")
    wait_for_a_batch("a", process)
    for number in signals:
        process.send_signal(number)
        time.sleep(0.002)
    assert process.wait(60) != 0
    assert not Path("a/results.csv").exists()
    with open("a/trials.jsonl", "a") as file:
        file.write('{"point": "cut sh')
    cli("run e.toml --out a --jobs 1")
    cli("run e.toml --out fresh --jobs 1")
    assert counts("a") == counts("fresh")
    assert len(Path("a/trials.jsonl").read_text().splitlines()) == 17


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_counts(cli, config, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    config.write_text(CONFIG.replace("12", "60"))
    elsewhere = tmp_path_factory.mktemp("workers")  # where host.png does not exist
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        command = [
            sys.executable,
            "-m",
            "dask",
            "worker",
            address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
        ]
        processes = [
            subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            cluster.wait_for_workers(2, timeout=120)
            processes.append(
                run := start("fpsim", "run", "e.toml", "--out", "a", "--scheduler", address)
            )
            wait_for_a_batch("a", run)
            processes[0].kill()
            assert run.wait(200) == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    cli("run e.toml --out local --jobs 1")
    assert counts("a") == counts("local") and sorted(journal("a")) == sorted(journal("local"))


def test_the_signal_host_agrees_with_media_under_gaussian_noise(cli):
    Path("e.toml").write_text("""
        trials = 60
        host = { files = ["sample:chelsea", "signal"], mono = true, samples = 135300 }
        code = { kind = "keyed", users = 1000, q = 64, positions = 128 }
        attack = { coalition = 10, then = "noise:-15" }
    """)
    media, model = fpsim.run("e.toml", jobs=1).rows
    assert 0.2 < model["recall"] < 0.8
    assert media["recall"] == pytest.approx(model["recall"], abs=0.1)


def test_early_stops_and_bisection(cli):
    base = 'trials = 1000\nhost.files = "signal"\ncode = { users = 50, colluders = 2 }\ntracer.kind = "scld"\n'

    def run(extra):
        Path("e.toml").write_text(base + extra)
        shutil.rmtree("results", ignore_errors=True)
        return fpsim.run("e.toml", jobs=1).rows

    assert [r["trials"] for r in run("attack.coalition = [2, 3]\nstop.errors = 150")] == [1000, 200]
    assert [r["trials"] for r in run("stop.width = 0.015")] == [300]
    rows = run("attack.coalition = [1, 2, 3, 4, 5, 6, 7]\nstop.bisect = 0.95")
    assert [r["coalition"] for r in rows] == [2, 3, 4]
    assert largest_coalitions(rows, 0.95)[0]["largest"] == 2


def test_two_stages_on_two_hosts(cli, config):
    config.write_text("""
        trials = 5
        host.files = "host.png"
        code = { kind = "hld", users = 3000, colluders = 3, length = 60 }
        stage2.host = "sample:chelsea"
        tracer.kind = "scld"
    """)
    (row,) = fpsim.run(config, jobs=1).rows
    assert row["exact"] == 5 and row["list_size"] > 3 and row["coordinates"] > 60


def test_a_codebook_of_ones_own_with_a_dense_basis(cli, config):
    cli("code build plane order=2 --out mine.txt")
    config.write_text("""
        trials = 3
        host.files = "host.png"
        code = { kind = "file", file = "mine.txt", users = 21, colluders = 2 }
        embedding.basis = "dense"
    """)
    assert fpsim.run(config, jobs=1).rows[0]["exact"] == 3


@pytest.mark.parametrize(
    "old, new, saying",
    [("coalition", "coalitoin", "'attack.coalition'"), ("trials", "trails", "'trials'"),
     ("users", "usres", "'users'"), ("12", '"12"', "integer"), ("host.png", "gone.png", "cannot read"),
     ("host.png", "e.toml", "no picture"), ("[2, 7]", "2\nweights = [0.5, 0.6]", "sum to 1"),
     ("[2, 7]", "300", "more users"), ("noise:-11", "mp3:64", "does not apply"), ("[attack]", "[attack", "TOML"),
     ("users = 200", 'kind = "orthogonal", users = 20000', "holds a code of length"),
     ("mono = true", 'prepare = "brightness:0"', "too flat"), ("mono = true", 'prepare = "resize:0.1"', "too small"),
     ("[attack]", '[tracer]\nkind = "algebraic"\n[attack]', "cubic"), ("[2, 7]", "[]", "empty"),
     ("trials = 12", 'plot.x = "size"', "column"), ("trials = 12", "psnr = 40", "embedding.psnr")],
)  # fmt: skip
def test_bad_configs_stop_before_any_work(cli, config, old, new, saying):
    config.write_text(CONFIG.replace(old, new))
    cli.refuses("run e.toml --out a", saying=saying)
    assert not Path("a").exists()


@pytest.mark.parametrize("name", bundled_experiments())
def test_bundled_experiments_are_valid(cli, name):
    config = load_config(name)
    assert config.extras.title and name in cli("run --list")
    config.points[:] = config.points[:1]
    assert plan(config)


def test_the_interval_is_wilsons():
    for successes in (0, 3, 40):
        expected = stats.binomtest(successes, 40).proportion_ci(method="wilson")
        assert wilson_interval(successes, 40) == pytest.approx(tuple(expected), abs=1e-6)

"""A run's counts depend on its config alone: not on its workers, nor on interruptions."""

import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers.files import size_limit

import fpsim
from fpsim.experiments.outputs.results_csv import read_results
from fpsim.experiments.outputs.rows import largest_coalitions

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


def test_a_run_under_a_size_limit_fails_and_then_goes_on(cli):
    Path("e.toml").write_text(
        'trials = 300\nhost.files = "signal"\ncode = { kind = "keyed", users = 20, colluders = 2, q = 8 }'
    )
    cli("run e.toml --jobs 1 --out whole")
    for size in (500, 5000, 30_000):
        with size_limit(size):
            assert cli.run("run e.toml --jobs 1 --out r") == 1
    assert fpsim.run("e.toml", "r", jobs=1).rows[0]["exact"] == 300

"""A run's counts depend on its config alone: not on its workers, nor on interruptions."""

import codecs
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers.experiments import PICTURE_CONFIG, write_picture_experiment
from helpers.files import size_limit

import fpsim
from fpsim.experiments.outputs.results_csv import read_results
from fpsim.experiments.outputs.rows import largest_coalitions

# The paper's tracer always names two colluders with this code, and never three.
DESIGNED_FOR_TWO = """
trials = 1000
host.files = "signal"
code = { users = 50, colluders = 2 }
tracer.kind = "scld"
"""


def set_trials(trials):
    Path("e.toml").write_text(PICTURE_CONFIG.replace("trials = 12", f"trials = {trials}"))


def run_12_trials():
    write_picture_experiment()
    fpsim.run("e.toml", "a", jobs=1)


def run_20_trials():
    write_picture_experiment()
    set_trials(20)
    fpsim.run("e.toml", "a", jobs=1)


def run_40_trials():
    write_picture_experiment()
    set_trials(40)
    fpsim.run("e.toml", "a", jobs=1)


def outcomes(folder):
    """The rows of results, without the time and the host's path, which differ between runs."""
    rows = read_results(Path(folder))
    for row in rows:
        del row["trace_seconds"]
        del row["host"]
    return rows


def saved_batches(folder):
    lines = Path(folder, "trials.jsonl").read_text().splitlines()
    entries = [json.loads(line) for line in lines]
    return [(entry["point"], entry["start"], entry["stop"]) for entry in entries]


def saved_trials(folder):
    return sum(stop - start for _, start, stop in saved_batches(folder))


def wait_for_a_batch(folder, process):
    journal = Path(folder, "trials.jsonl")
    while not (journal.exists() and journal.stat().st_size):
        assert process.poll() is None
        time.sleep(0.01)


def start_fpsim(command):
    return subprocess.Popen(
        [sys.executable, "-m", "fpsim", *command.split()],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # A test run in the background ignores Ctrl-C, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_a_run_writes_its_results_plot_and_samples(prepared):
    folder = prepared.get(run_12_trials) / "a"
    two_colluders, seven_colluders = outcomes(folder)
    assert two_colluders["exact"] == 12
    assert abs(two_colluders["quality_db"] - 42) < 0.2
    assert 0 < seven_colluders["recall"] < 1
    assert "Wilson" in (folder / "accuracy.svg").read_text()
    assert len(list((folder / "samples").iterdir())) == 5


def test_two_jobs_a_config_from_windows_and_the_resolved_config_give_the_same_counts(
    cli, config, prepared
):
    windows_text = PICTURE_CONFIG.replace("\n", "\r\n")
    config.write_bytes(codecs.BOM_UTF8 + windows_text.encode())
    assert "b/accuracy.png" in cli("run e.toml --out b --jobs 2")
    one_job = prepared.get(run_12_trials) / "a"
    assert outcomes("b") == outcomes(one_job)
    cli("run b/resolved.toml --out c --jobs 1")
    assert outcomes("c") == outcomes(one_job)

    cli("plot --x coalition --metric recall --out both.pdf", one_job, "b")
    assert Path("both.pdf").read_bytes().startswith(b"%PDF")
    cli.refuses("plot b --metric recal", saying="'recall'")


def test_more_trials_add_only_the_new_ones_and_changes_never_mix(cli, prepared):
    prepared.copy(run_12_trials)
    set_trials(20)
    cli("run e.toml --out a --jobs 1")
    assert saved_trials("a") == 40
    assert outcomes("a") == outcomes(prepared.get(run_20_trials) / "a")

    flipped_host = fpsim.process(fpsim.load("host.png"), "flip")
    fpsim.save(flipped_host, "host.png")
    cli("run e.toml --out a --jobs 1")
    assert saved_trials("a") == 80
    assert [row["trials"] for row in outcomes("a")] == [20, 20]


@pytest.mark.parametrize(
    "signals", [[signal.SIGKILL], [signal.SIGINT, signal.SIGINT]], ids=["kill", "ctrl-c twice"]
)
def test_a_stopped_run_goes_on(cli, config, prepared, signals):
    set_trials(40)
    process = start_fpsim("run e.toml --out a --jobs 2")
    wait_for_a_batch("a", process)
    for number in signals:
        process.send_signal(number)
        time.sleep(0.002)
    assert process.wait(60) != 0
    assert not Path("a/results.csv").exists()

    with open("a/trials.jsonl", "a") as journal:
        journal.write('{"point": "cut sh')
    cli("run e.toml --out a --jobs 1")
    assert outcomes("a") == outcomes(prepared.get(run_40_trials) / "a")
    lines = Path("a/trials.jsonl").read_text().splitlines()
    assert len(lines) == 17  # eight batches of each point, and the line that was cut short


def start_dask_worker(scheduler_address, folder):
    options = ["--nthreads=1", "--no-nanny", "--no-dashboard"]
    command = [sys.executable, "-m", "dask", "worker", scheduler_address, *options]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_counts(cli, config, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    set_trials(60)
    folder_without_host = tmp_path_factory.mktemp("workers")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        processes = [start_dask_worker(address, folder_without_host) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            run = start_fpsim(f"run e.toml --out a --scheduler {address}")
            processes.append(run)
            wait_for_a_batch("a", run)
            processes[0].kill()
            assert run.wait(200) == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    cli("run e.toml --out local --jobs 1")
    assert outcomes("a") == outcomes("local")
    assert sorted(saved_batches("a")) == sorted(saved_batches("local"))


def run_with_stop_rule(keys):
    Path("e.toml").write_text(DESIGNED_FOR_TWO + keys)
    return fpsim.run("e.toml", jobs=1).rows


def test_a_point_stops_after_enough_errors(cli):
    rows = run_with_stop_rule("attack.coalition = [2, 3]\nstop.errors = 150")
    assert [row["trials"] for row in rows] == [1000, 200]


def test_a_point_stops_once_its_interval_is_narrow(cli):
    rows = run_with_stop_rule("stop.width = 0.015")
    assert [row["trials"] for row in rows] == [300]


def test_bisection_runs_only_the_coalitions_that_it_needs(cli):
    rows = run_with_stop_rule("attack.coalition = [1, 2, 3, 4, 5, 6, 7]\nstop.bisect = 0.95")
    assert [row["coalition"] for row in rows] == [2, 3, 4]
    (summary,) = largest_coalitions(rows, 0.95)
    assert summary["largest"] == 2


def test_a_run_under_a_size_limit_fails_and_then_goes_on(cli):
    keys = 'host.files = "signal"\ncode = { kind = "keyed", users = 20, colluders = 2, q = 8 }'
    # A first run lets libraries write their caches, so that the limit hits only the run's files.
    Path("e.toml").write_text(f"trials = 1\n{keys}")
    cli("run e.toml --jobs 1 --out first")
    Path("e.toml").write_text(f"trials = 300\n{keys}")
    for size in (500, 5000, 30_000):
        with size_limit(size):
            assert cli.run("run e.toml --jobs 1 --out r") == 1
    (row,) = fpsim.run("e.toml", "r", jobs=1).rows
    assert row["exact"] == 300

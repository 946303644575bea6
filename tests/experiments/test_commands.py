"""Outside programs as steps."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from helpers.paths import ROOT

import fpsim
from fpsim.attacks.chain import all_steps
from fpsim.attacks.commands import Command
from fpsim.medium import Context

SMALL = {
    "trials": 2,
    "host": {"files": "sample:camera", "prepare": "resize:0.4"},
    "code": {"users": 50, "colluders": 2},
    "attack": {"then": "mine"},
}
COPY = "import shutil, sys; shutil.copy(*sys.argv[1:3])"


def python(script, *more):
    return [sys.executable, "-c", script, "{in}", "{out}", *more]


def write_config(words, path="e.toml", **keys):
    Path(path).write_text(tomli_w.dumps(SMALL | {"commands": {"mine": words}} | keys))


def apply(words, media, argument=0):
    step = Command("mine", tuple(words), 60).as_step()
    return step.apply(media, argument, Context(np.random.default_rng(0)))


def test_imagemagick_in_a_config_with_an_argument_and_a_format(cli, tool):
    tool("convert -version")
    words = ["convert", "{in}", "-quality", "{arg}", "{out.jpg}"]
    write_config(words, attack={"then": ["mine:90", "mine:50", "jpeg:50"]})
    fine, coarse, our_own = fpsim.run("e.toml", jobs=2).rows
    assert fine["exact"] == 2
    assert fine["forgery_db"] > coarse["forgery_db"] + 3
    assert coarse["forgery_db"] == pytest.approx(our_own["forgery_db"], abs=0.3)
    assert "mine" not in all_steps()


def test_sox_and_ffmpeg(tool, music):
    tool("sox --version")
    tool("ffmpeg -version")
    quieter = apply(["sox", "-D", "{in.wav}", "{out}", "vol", "{arg}"], music, 0.5)
    assert quieter.samples == pytest.approx(music.samples / 2, abs=1e-4)
    clip = fpsim.process(fpsim.load("sample:screener"), "trim:-4.5")
    mirrored = apply(["ffmpeg", "-i", "{in}", "-vf", "hflip", "-c:v", "ffv1", "{out}"], clip)
    assert np.array_equal(mirrored.samples, clip.samples[:, :, ::-1])


def test_the_format_of_the_input_says_which_hosts_a_command_is_for(cli):
    words = [sys.executable, "-c", COPY, "{in.png}", "{out}"]
    host = {"files": ["sample:camera", "sample:loop_tabla", "signal"]}
    write_config(words, trials=1, host=host, attack={"then": ["none", "mine"]})
    rows = fpsim.run("e.toml", jobs=1).rows
    assert [row["host"] for row in rows if row["then"] == "mine"] == ["sample:camera"]


def test_words_reach_the_program_as_they_are(tmp_path, small_photo):
    text = "$(echo a); b > c * {other} {{x}}"
    record = tmp_path / "arguments.txt"
    script = f"{COPY}; open(sys.argv[3], 'w').write('|'.join(sys.argv[4:]))"
    copy = apply(python(script, str(record), text, "{arg}x{arg}", "{seed}"), small_photo, 2.5)
    assert np.array_equal(copy.samples, small_photo.samples)
    assert record.read_text() == f"{text}|2.5x2.5|{np.random.default_rng(0).integers(2**31)}"


def test_a_script_beside_the_config_is_found_and_a_change_to_it_is_noticed(cli):
    Path("study").mkdir()
    Path("study/edit.py").write_text(COPY)
    write_config([sys.executable, "edit.py", "{in}", "{out}"], "study/e.toml")
    assert fpsim.run("study/e.toml", "r", jobs=1).reused == 0
    assert fpsim.run("r/resolved.toml", "r", jobs=1).reused == 2
    Path("study/edit.py").write_text(f"{COPY}  # changed")
    assert fpsim.run("study/e.toml", "r", jobs=1).reused == 0


@pytest.mark.parametrize(
    "words, saying",
    [
        (
            python("import sys; print('first'); sys.exit('no such codec')"),
            "mine failed with status 1; mend it. Its last line: no such codec",
        ),
        (python("print('done')"), "mine wrote no {out}; mend it. Its last line: done"),
        (
            python("import sys; open(sys.argv[2], 'w').write('text')"),
            "the output of the command mine",
        ),
        (["no-such-program", "{in}", "{out}"], "cannot start 'no-such-program'"),
        (["cp", "{in}"], "{out}"),
        (["cp", "{in.xyz}", "{out}"], "'xyz'"),
        ("cp {in} {out}", "list of words"),
        ([], "at least 1"),
    ],
)
def test_a_failure_is_one_line_before_any_trial(cli, words, saying):
    write_config(words)
    cli.refuses("run e.toml", saying=saying)
    assert not Path("results").exists()


@pytest.mark.parametrize("chain", ["before", "then"])
def test_noise_keeps_its_strength_after_a_command_that_writes_16_bits(cli, tool, chain):
    tool("convert -version")
    words = ["convert", "{in}", "-depth", "16", "-define", "png:bit-depth=16", "{out}"]
    attack = {"then": ["noise:-10", "mine,noise:-10"]}
    if chain == "before":
        attack = {"before": ["none", "mine"], "then": "noise:-10"}
    write_config(words, attack=attack)
    plain, deepened = fpsim.run("e.toml", jobs=1).rows
    assert deepened["forgery_db"] == pytest.approx(plain["forgery_db"], abs=0.3)


def test_a_step_takes_a_number_exactly_if_its_command_does(cli):
    write_config(python(COPY), attack={"then": "mine:50"})
    cli.refuses("run e.toml", saying="mine takes no number")
    write_config(python(COPY, "{arg}"))
    cli.refuses("run e.toml", saying="mine needs a number")


def test_a_script_beside_the_config_as_the_program(cli):
    Path("edit.sh").write_text('#!/bin/sh\ncp "$1" "$2"\n')
    Path("edit.sh").chmod(0o755)
    write_config(["edit.sh", "{in}", "{out}"])
    cli.refuses("run e.toml", saying="write ./edit.sh")
    write_config(["./edit.sh", "{in}", "{out}"])
    assert fpsim.run("e.toml", jobs=1).rows[0]["exact"] == 2


def is_running(process_id):
    status = Path(f"/proc/{process_id}/stat")
    return status.exists() and status.read_text().split()[2] != "Z"


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="needs /proc")
def test_the_time_limit_ends_the_program_and_its_children(cli):
    record = Path("child.txt").absolute()
    words = [
        "sh",
        "-c",
        'sleep 600 & echo $! > "$0"; echo waiting; wait',
        str(record),
        "{in}",
        "{out}",
    ]
    write_config(words, command_seconds=1)
    cli.refuses(
        "run e.toml", saying="mine ran for over 1 s; raise command_seconds. Its last line: waiting"
    )
    deadline = time.monotonic() + 30
    while is_running(int(record.read_text())):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
def test_a_command_and_a_plugins_watermark_on_a_cluster(cli):
    distributed = pytest.importorskip("distributed")
    Path("qim.py").write_bytes((ROOT / "examples/qim.py").read_bytes())
    write_config(python(COPY), plugins=["qim.py"], embedding={"kind": "qim"})
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster:
        (row,) = fpsim.run("e.toml", "a", scheduler=cluster.scheduler_address).rows
    (local,) = fpsim.run("e.toml", "b", jobs=1).rows
    assert row["exact"] == 2
    assert row | {"trace_seconds": 0} == local | {"trace_seconds": 0}

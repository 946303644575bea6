"""The example plugin's code, attack and tracer work in configs, campaigns and other processes."""

import json
import subprocess
import sys

import pytest
from helpers.experiments import SIGNAL_CONFIG
from helpers.paths import ROOT

import fpsim

PLUGIN = ROOT / "examples" / "plugin.py"
CONFIG = SIGNAL_CONFIG | {"trials": 5, "plugins": [str(PLUGIN)], "attack": {"coalition": 3}}


def test_a_config_sweeps_a_tracers_parameters(cli):
    config = CONFIG | {"tracer": {"kind": "nnls", "share": [0.5, 2]}}
    results = fpsim.run(config, jobs=1)
    assert [(row["tracer_share"], row["exact"]) for row in results.rows] == [(0.5, 5), (2, 0)]
    assert len(fpsim.figure(results, kind="scores").axes) == 2


@pytest.mark.parametrize(
    "tracer, saying",
    [({"kind": "nnls", "shar": 1}, "'share'"), ({"kind": "joint", "most": "x"}, "integer")],
)
def test_a_tracers_parameters_are_checked(cli, tracer, saying):
    with pytest.raises(fpsim.InputError, match=saying):
        fpsim.run(CONFIG | {"tracer": tracer})


def test_a_campaign_made_with_a_plugin_traces_without_it_and_keeps_its_bound(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    with_plugin = ("--plugin", PLUGIN)
    design = "--users 300 --colluders 3 --code biased:bias=0.2 --survive posterize"
    cli(f"init c --host host.png {design}", *with_plugin)
    cli("embed c --user 1 --user 2 --out .")
    attack = "--collusion first-half --campaign c --then posterize"
    cli(f"attack 1.png 2.png {attack} --out leak.png", *with_plugin)
    assert cli.accused("c", "leak.png", *with_plugin, "--tracer", "nnls:share=0.4") == [1, 2]

    # This process has loaded the plugin, so the trace without it needs a new one.
    command = [sys.executable, "-m", "fpsim", "trace", "c", "leak.png", "--json"]
    finding = json.loads(subprocess.check_output(command))
    assert [accused["user"] for accused in finding["accused"]] == [1, 2]
    assert finding["false_accusation"] == 1e-6


def test_code_commands_take_a_plugin(cli):
    cli("code build biased users=30 colluders=2 length=200 --out r.json --plugin", PLUGIN)
    assert cli.json("code verify r.json --colluders 2 --plugin", PLUGIN)["n"] == 200
    cli.refuses("code build plane --out x --plugin gone.py", saying="cannot read")


def test_a_plugin_runs_in_other_processes(cli):
    rows = fpsim.run(ROOT / "examples" / "plugin.toml", jobs=2).rows
    assert [row["resolved_code"] for row in rows] == ["constant-weight", "constant-weight"]
    assert [row["exact"] for row in rows] == [10, 10]

"""The example plugin's code, attack and tracer work in configs, campaigns and other processes."""

import json
import subprocess
import sys

import pytest
from helpers.paths import ROOT

import fpsim

PLUGIN = ROOT / "examples" / "plugin.py"
CONFIG = {
    "trials": 40,
    "host": {"files": "signal", "samples": 4096},
    "code": {"kind": "keyed", "users": 300, "colluders": 3, "q": 16, "positions": 64},
    "attack": {"coalition": [3, 7], "then": "noise:0"},
    "tracer": {"kind": ["soft", "scld"], "false_accusation": [1e-6, 1e-2]},
}


def test_a_config_sweeps_a_tracers_parameters(cli):
    config = CONFIG | {"trials": 5, "plugins": [str(PLUGIN)], "attack": {"coalition": 3}}
    rows = fpsim.run(config | {"tracer": {"kind": "nnls", "share": [0.5, 2]}}, jobs=1).rows
    assert [(row["tracer_share"], row["exact"]) for row in rows] == [(0.5, 5), (2, 0)]
    for tracer, saying in (
        ({"kind": "nnls", "shar": 1}, "'share'"),
        ({"kind": "joint", "most": "x"}, "integer"),
    ):
        with pytest.raises(fpsim.InputError, match=saying):
            fpsim.run(config | {"tracer": tracer})


def test_a_campaign_made_with_a_plugin_traces_without_it_and_keeps_its_bound(cli):
    cli(
        f"init c --host sample:chelsea --users 300 --colluders 3 --code biased:bias=0.2 --plugin {PLUGIN}"
    )
    cli("embed c --user 1 --user 2 --out .")
    cli(
        f"attack 1.png 2.png --collusion first-half --campaign c --then posterize --plugin {PLUGIN} --out leak.png"
    )
    assert cli.accused("c", "leak.png", "--plugin", PLUGIN, "--tracer", "nnls:share=0.4") == [1, 2]
    command = [sys.executable, "-m", "fpsim", "trace", "c", "leak.png", "--json"]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert ([a["user"] for a in found["accused"]], found["false_accusation"]) == ([1, 2], 1e-6)


def test_code_commands_take_a_plugin(cli):
    cli(f"code build biased users=30 colluders=2 length=200 --plugin {PLUGIN} --out r.json")
    assert cli.json(f"code verify r.json --colluders 2 --plugin {PLUGIN}")["n"] == 200
    cli.refuses("code build plane --out x --plugin gone.py", saying="cannot read")


def test_a_plugin_runs_in_other_processes(cli):
    rows = fpsim.run(ROOT / "examples/plugin.toml", jobs=2).rows
    assert [(row["resolved_code"], row["exact"]) for row in rows] == [("constant-weight", 10)] * 2

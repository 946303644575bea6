"""Small experiments that several test modules run, and readers for what a run writes."""

import csv
from pathlib import Path

import fpsim

# Two points on a small picture. The noise is strong enough that outcomes vary from trial to trial.
PICTURE_CONFIG = """
trials = 12
host = { files = "host.png", mono = true }
code = { users = 200, colluders = 3 }
[attack]
coalition = [2, 7]
then = "noise:-11"
"""

# Eight points without media. Their rows vary by coalition, then by tracer, then by setting.
SIGNAL_CONFIG = {
    "trials": 40,
    "host": {"files": "signal", "samples": 4096},
    "code": {"kind": "keyed", "users": 300, "colluders": 3, "q": 16, "positions": 64},
    "attack": {"coalition": [3, 7], "then": "noise:0"},
    "tracer": {"kind": ["soft", "scld"], "false_accusation": [1e-6, 1e-2]},
}


def write_picture_experiment():
    """Writes e.toml and its host, a photograph of 205 x 205 pixels."""
    photo = fpsim.load("sample:astronaut")
    fpsim.save(fpsim.process(photo, "resize:0.4"), "host.png")
    Path("e.toml").write_text(PICTURE_CONFIG)


def read_csv(*path):
    lines = Path(*path).read_text().splitlines()
    return list(csv.DictReader(lines))

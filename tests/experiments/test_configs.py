"""What a config can ask for, and the bad ones that are refused before any work."""

from dataclasses import replace
from pathlib import Path

import pytest
from helpers.experiments import PICTURE_CONFIG

import fpsim
from fpsim.attacks.chain import parse_chain
from fpsim.experiments.config import EmbeddingConfig, bundled_experiments, load_config
from fpsim.experiments.planning import plan

ONE_SIGNAL_TRIAL = 'trials = 1\nhost.files = "signal"\n'
HUGE_NUMBER = "9" * 5000


def test_two_stages_on_two_hosts(config):
    config.write_text("""
        trials = 5
        host.files = "host.png"
        code = { kind = "hld", users = 3000, colluders = 3, length = 60 }
        stage2.host = "sample:chelsea"
        tracer.kind = "scld"
    """)
    (row,) = fpsim.run(config, jobs=1).rows
    assert row["exact"] == 5
    assert row["list_size"] > 3
    assert row["coordinates"] > 60


def test_a_codebook_of_ones_own_with_a_dense_basis(cli, config):
    cli("code build plane order=2 --out mine.txt")
    config.write_text("""
        trials = 3
        host = { files = "host.png", prepare = "resize:0.5" }
        code = { kind = "file", file = "mine.txt", users = 21, colluders = 2 }
        embedding.basis = "dense"
    """)
    (row,) = fpsim.run(config, jobs=1).rows
    assert row["exact"] == 3


def test_the_signal_host_skips_the_steps_of_a_medium(config):
    config.write_text("""
        host.files = ["host.png", "signal"]
        code = { users = 200, colluders = 3 }
        attack.then = ["noise:0", "jpeg:75"]
    """)
    points = [planned.setup.point for planned in plan(load_config(config))]
    kept = [(point.host.files, point.attack.then) for point in points]
    assert kept == [("host.png", "noise:0"), ("host.png", "jpeg:75"), ("signal", "noise:0")]


@pytest.mark.parametrize(
    "old, new, saying",
    [
        ("coalition", "coalitoin", "'attack.coalition'"),
        ("trials", "trails", "'trials'"),
        ("users", "usres", "'users'"),
        ("12", '"12"', "integer"),
        ("host.png", "gone.png", "cannot read"),
        ("host.png", "e.toml", "no picture"),
        ("[2, 7]", "2\nweights = [0.5, 0.6]", "sum to 1"),
        ("[2, 7]", "300", "more users"),
        ("noise:-11", "mp3:64", "does not apply"),
        ("[attack]", "[attack", "TOML"),
        ("users = 200", 'kind = "orthogonal", users = 20000', "holds a code of length"),
        ("mono = true", 'prepare = "brightness:0"', "too flat"),
        ("mono = true", 'prepare = "resize:0.1"', "too small"),
        ("[attack]", '[tracer]\nkind = "algebraic"\n[attack]', "cubic"),
        ("[2, 7]", "[]", "empty"),
        ("trials = 12", 'plot.x = "size"', "column"),
        ("trials = 12", "psnr = 40", "embedding.psnr"),
    ],
)
def test_bad_configs_stop_before_any_work(cli, config, old, new, saying):
    config.write_text(PICTURE_CONFIG.replace(old, new))
    cli.refuses("run e.toml --out a", saying=saying)
    assert not Path("a").exists()


@pytest.mark.parametrize("name", bundled_experiments())
def test_bundled_experiments_are_valid(name):
    config = load_config(name)
    assert config.options.title
    for point in config.points:
        parse_chain(point.attack.steps)
    first = config.points[0]
    if first.embedding.kind == "calibrated":  # which takes seconds, and has a test of its own
        first = first.model_copy(update={"embedding": EmbeddingConfig(kind="perceptual")})
    assert plan(replace(config, points=[first]))


def test_every_bundled_experiment_is_listed(cli):
    lines = cli("run --list").splitlines()
    assert [line.split()[0] for line in lines] == list(bundled_experiments())


# 300 x 300 points, in each of 50 schemes.
HUGE_GRID = f"seed = {list(range(300))}\ncode.users = {list(range(9, 309))}\n"
HUGE_GRID += '[[scheme]]\nname = "a"\n' * 50


@pytest.mark.parametrize(
    "keys, saying",
    [
        (HUGE_GRID, "too many points"),
        ("code = { users = 1000000000, colluders = 100000000 }", "at most 10,000"),
        ("code.colluders = 100000000\nattack.coalition = 2", "at most 1,048,576"),
        ("embedding.psnr = 1e300", "out of range"),
        ("embedding.pilot_share = 1.0", "less than 1"),
        ("title = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a" + ".a" * 3000 + " = 1", "nested"),
        (f"seed = {HUGE_NUMBER}", "too large"),
        (f"seed = 0x{HUGE_NUMBER}", "too large"),
        ('attack.then = "jpeg:75"', "does not apply to signal"),
    ],
    ids=lambda text: text[:24],
)
def test_absurd_configs(cli, keys, saying):
    Path("e.toml").write_text(ONE_SIGNAL_TRIAL + keys)
    cli.refuses("run e.toml", saying=saying)


def test_a_name_that_looks_like_a_number_stays_a_name(cli):
    names = ["007", "1e3", "nan", "'quoted", "=1", "7"]
    schemes = [f'[[scheme]]\nname = "{name}"\n' for name in names]
    Path("e.toml").write_text(ONE_SIGNAL_TRIAL + "".join(schemes))
    rows = fpsim.run("e.toml", "r", jobs=1).rows
    assert [str(row["scheme"]) for row in rows] == names
    assert "<td>007</td>" in Path("r/report.html").read_text()

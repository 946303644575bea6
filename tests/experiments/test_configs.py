"""What a config can ask for, and the bad ones that are refused before any work."""

from pathlib import Path

import pytest

import fpsim
from fpsim.experiments.config import bundled_experiments, load_config
from fpsim.experiments.planning import plan

# The noise is strong enough that outcomes vary from trial to trial.
CONFIG = """
trials = 12
host = { files = "host.png", mono = true }
code = { users = 200, colluders = 3 }
[attack]
coalition = [2, 7]
then = "noise:-11"
"""
SIGNAL = 'trials = 1\nhost.files = "signal"\n'
HUGE = "9" * 5000


@pytest.fixture
def config(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    Path("e.toml").write_text(CONFIG)
    return Path("e.toml")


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
    assert config.options.title and name in cli("run --list")
    config.points[:] = config.points[:1]
    assert plan(config)


@pytest.mark.parametrize(
    "config, saying",
    [(SIGNAL + f"seed = {list(range(300))}\ncode.users = {list(range(9, 309))}\n" + '[[scheme]]\nname = "a"\n' * 50, "too many points"),
     (SIGNAL + "code = { users = 1000000000, colluders = 100000000 }", "at most 10,000"),
     (SIGNAL + "code.colluders = 100000000\nattack.coalition = 2", "at most 1,048,576"),
     (SIGNAL + "embedding.psnr = 1e300", "out of range"), (SIGNAL + "embedding.pilot_share = 1.0", "less than 1"),
     (SIGNAL + "title = " + "[" * 5000 + "]" * 5000, "nested"), (SIGNAL + "a" + ".a" * 3000 + " = 1", "nested"),
     (SIGNAL + f"seed = {HUGE}", "too large"), (SIGNAL + f"seed = 0x{HUGE}", "too large")],
    ids=range(9),
)  # fmt: skip
def test_absurd_configs(cli, config, saying):
    Path("e.toml").write_text(config)
    cli.refuses("run e.toml", saying=saying)


def test_a_name_that_looks_like_a_number_stays_a_name(cli):
    names = ["007", "1e3", "nan", "'quoted", "=1", "7"]
    Path("e.toml").write_text(SIGNAL + "".join(f'[[scheme]]\nname = "{n}"\n' for n in names))
    assert [str(row["scheme"]) for row in fpsim.run("e.toml", "r", jobs=1).rows] == names
    assert "<td>007</td>" in Path("r/report.html").read_text()

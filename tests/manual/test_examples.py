"""Runs what the README and the manual tell a reader to type."""

import csv
import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from helpers.browser import check_in_a_browser
from helpers.paths import ROOT

import fpsim


def code_blocks(page, language):
    text = (ROOT / page).read_text("utf-8")
    blocks = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert blocks
    return blocks


def shell(script, folder="."):
    """Runs a script with this environment's programs, and returns what it printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow_the_readme():
    setup, *commands = code_blocks("README.md", "sh")
    assert re.findall(r"^make \w+", setup, re.MULTILINE) == ["make run", "make test"]
    recipe = shell("make -n --no-print-directory run", ROOT).splitlines()
    make_run = recipe[-1].removeprefix(".venv/bin/")
    printed = shell("\n".join([make_run, *commands]))
    Path("printed.txt").write_text(printed, "utf-8")


def follow_the_tutorial():
    printed = shell("\n".join(code_blocks("docs/tutorial.md", "sh")))
    Path("printed.txt").write_text(printed, "utf-8")


def test_the_readme(prepared):
    folder = prepared.get(follow_the_readme)
    printed = (folder / "printed.txt").read_text("utf-8")
    assert "Plot: results/quickstart/accuracy.png" in printed
    assert "Verdict: traced" in printed
    accused = re.findall(r"^ *(\d+) +0\.\d", printed.partition("Verdict")[2], re.MULTILINE)
    assert sorted(map(int, accused)) == [17, 42, 9001]
    assert (folder / "sheet.png").exists()


def test_the_quickstart_report_in_a_browser(prepared):
    folder = prepared.get(follow_the_readme)
    check_in_a_browser(folder / "results/quickstart/report.html", images=6, sounds=5)


def test_the_readme_shows_the_config_of_its_plot():
    (shown,) = code_blocks("README.md", "toml")
    quickstart = tomllib.loads((ROOT / "experiments/quickstart.toml").read_text("utf-8"))
    del quickstart["title"]
    assert tomllib.loads(shown) == quickstart


def test_the_tutorial(prepared):
    printed = (prepared.get(follow_the_tutorial) / "printed.txt").read_text("utf-8")
    verdicts = re.findall(r"Verdict: (\S+)", printed)
    assert verdicts == ["traced"] * 2 + ["no-fingerprint"] + ["traced"] * 4
    assert len(re.findall(r"^found/[ab].* traced +1 South Desk$", printed, re.MULTILINE)) == 2
    assert re.findall(r"from the copy of (\d+)", printed) == ["7", "8", "7", "9"]
    assert len(re.findall(r"^\d +(North Desk|Archive|Printer) +0\.", printed, re.MULTILINE)) == 6


def test_the_tutorial_report_in_a_browser(prepared):
    folder = prepared.get(follow_the_tutorial)
    check_in_a_browser(folder / "report.html", images=1, sounds=0)


def test_the_paper_page(tmp_path):
    script = "\n".join(code_blocks("docs/paper.md", "sh"))
    assert "Accused    0, 2" in shell(script, tmp_path)


def test_the_python_page(cli):
    scope = {}
    for block in code_blocks("docs/python.md", "python"):
        exec(block, scope)


def test_the_laboratory_page(cli, tool):
    scope = {}
    for block in code_blocks("docs/laboratory.md", "python"):
        exec(block, scope)
    tool("convert -version")
    (config,) = code_blocks("docs/laboratory.md", "toml")
    Path("e.toml").write_text(f"trials = 1\n{config}")
    assert [row["exact"] for row in fpsim.run("e.toml", jobs=1).rows] == [1, 1, 1]


def test_the_python_page_has_every_public_name():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    for name in fpsim.__all__:
        assert hasattr(fpsim, name)
        assert f"`{name}" in page or f"`@{name}" in page


def test_the_config_page(cli):
    config = code_blocks("docs/configs.md", "toml")[0]
    Path("e.toml").write_text(config.replace("trials = 100", "trials = 1"))
    assert len(fpsim.run("e.toml", jobs=1).rows) == 8


def test_the_length_search_of_the_config_page(cli):
    config = code_blocks("docs/configs.md", "toml")[1]
    Path("e.toml").write_text(config.replace("trials = 100", "trials = 20"))
    folder = fpsim.run("e.toml", jobs=1).folder
    two, three = csv.DictReader((folder / "shortest.csv").read_text("utf-8").splitlines())
    assert int(two["shortest"]) < int(three["shortest"])


def test_the_page_on_variants(cli, tmp_path):
    (script,) = code_blocks("docs/variants.md", "sh")
    printed = shell(script, tmp_path)
    assert re.findall(r"^(\d+) .*\+/-", printed, re.MULTILINE) == ["7", "8"]
    (config,) = code_blocks("docs/variants.md", "toml")
    Path("e.toml").write_text(config.replace("trials = 10", "trials = 1"))
    assert [row["exact"] for row in fpsim.run("e.toml", jobs=1).rows] == [1, 1]


def test_the_page_on_dynamic_tracing(cli):
    for block in code_blocks("docs/dynamic.md", "python"):
        exec(block, {})
    for config in code_blocks("docs/dynamic.md", "toml"):
        Path("e.toml").write_text(config.replace("trials = 10", "trials = 2"))
        assert {row["exact"] for row in fpsim.run("e.toml", jobs=1).rows} == {2}


def test_the_notebook(cli):
    notebook = json.loads((ROOT / "examples/laboratory.ipynb").read_text("utf-8"))
    scope = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
    assert scope["roc"]._repr_png_().startswith(b"\x89PNG")
    assert Path("roc.pdf").exists()
    assert sum(row["exact"] for row in scope["results"].rows) > 0

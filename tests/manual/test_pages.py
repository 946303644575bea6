"""Runs what the README and the manual tell a reader to type."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.browser import check_in_a_browser
from helpers.paths import ROOT

import fpsim


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M)
    assert found
    return found


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=os.environ | {"PATH": path},
        capture_output=True, text=True, timeout=400,
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readme(tmp_path):
    first, *others = blocks("README.md", "sh")
    assert re.findall(r"^make \w+", first, re.M) == ["make run", "make test"]
    command = (
        shell("make -n --no-print-directory run", ROOT).splitlines()[-1].removeprefix(".venv/bin/")
    )
    printed = shell("\n".join([command, *others]), tmp_path)
    assert "Plot: results/quickstart/accuracy.png" in printed and "Verdict: traced" in printed
    check_in_a_browser(tmp_path / "results/quickstart/report.html", images=6, sounds=5)


def test_the_tutorial(tmp_path):
    printed = shell("\n".join(blocks("docs/tutorial.md", "sh")), tmp_path)
    assert re.findall(r"Verdict: (\S+)", printed) == [
        "traced",
        "traced",
        "no-fingerprint",
        *["traced"] * 4,
    ]
    assert len(re.findall(r"^found/[ab].* traced +1 South Desk$", printed, re.M)) == 2
    assert re.findall(r"from the copy of (\d+)", printed) == ["7", "8", "7", "9"]
    assert len(re.findall(r"^\d +(North Desk|Archive|Printer) +0\.", printed, re.M)) == 6
    check_in_a_browser(tmp_path / "report.html", images=1, sounds=0)


def test_the_paper_page(tmp_path):
    assert "Accused    0, 2" in shell("\n".join(blocks("docs/paper.md", "sh")), tmp_path)


def test_the_python_page(cli):
    scope = {}
    for block in blocks("docs/python.md", "python"):
        exec(block, scope)
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [
        name for name in fpsim.__all__ if f"`{name}" not in page and f"`@{name}" not in page
    ] == []
    assert all(hasattr(fpsim, name) for name in fpsim.__all__)


def test_the_config_page(cli):
    Path("e.toml").write_text(
        blocks("docs/configs.md", "toml")[0].replace("trials = 100", "trials = 1")
    )
    assert len(fpsim.run("e.toml", jobs=1).rows) == 8


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_notebook(cli):
    scope = {}
    for cell in json.loads((ROOT / "examples/laboratory.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
    assert scope["roc"]._repr_png_().startswith(b"\x89PNG") and Path("roc.pdf").exists()
    assert sum(row["exact"] for row in scope["results"].rows) > 0

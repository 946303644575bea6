"""A report can be handed on: it keeps private things back, and says how to repeat its finding."""

import html
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers.browser import check_in_a_browser, printed_pages
from helpers.campaign_folders import build_tiles

import fpsim


@pytest.fixture
def leaks(cli, prepared):
    """Desk 1's cat, Desk 2's cat in a sub-folder, and a file that cannot be read, in `found`."""
    prepared.copy(build_tiles)
    cli("embed c --user 1 --user 2 --out sent")
    fpsim.attack(["sent/1/cat.png"], "found/it's.jpg")
    fpsim.attack(["sent/2/cat.png"], "found/deep/it's.jpg")
    Path("found/cut.jpg").write_bytes(Path("found/it's.jpg").read_bytes()[:900])


def text_of(page):
    """A page's text, without the embedded media, in which any letters may turn up."""
    return html.unescape(re.sub(r"base64,[^\"]*", "", Path(page).read_text()))


def command_in(page):
    """The arguments of the command that a report gives."""
    (command,) = re.findall(r"<pre.*>fpsim (.*)</pre>", text_of(page))
    return shlex.split(command)


def test_only_the_name_and_the_address_are_shown_unless_columns_are_given(cli, leaks):
    cli("trace c sent/1/cat.png --report r.html")
    assert "desk1@example.org" in text_of("r.html")
    assert "owes us" not in text_of("r.html")
    assert "boss@" not in text_of("r.html")

    cli("trace c sent/1/cat.png --columns Notes phone --report r.html")
    assert "owes us money" in text_of("r.html")
    assert "desk1@" not in text_of("r.html")
    assert "column 'phone'" in cli.err

    cli("trace c sent/1/cat.png --columns name --report r.html")
    assert "@example" not in text_of("r.html")
    assert not cli.err
    cli.refuses("trace c sent/1/cat.png --columns email", saying="--report")
    cli.refuses("trace c found --report r.html --columns email sent/1/cat.png", saying="is a file")


@pytest.mark.parametrize("heading, is_shown", [("E-Mail_Address", True), ("manager email", False)])
def test_an_address_under_another_heading_may_be_someone_elses(cli, leaks, heading, is_shown):
    cli("recipients c add Late --column", f"{heading}=someone@example.org")
    cli("embed c --user Late --host cat --out sent")
    cli("trace c sent/12/cat.png --report r.html")
    assert ("someone@" in text_of("r.html")) == is_shown


@pytest.mark.parametrize("options", ["", "--together"])
def test_no_path_of_the_owners_machine_is_shown(cli, leaks, tmp_path, options):
    cli(f"trace {tmp_path}/c {tmp_path}/found {tmp_path}/sent/1/face.png --report r.html {options}")
    assert tmp_path.name not in text_of("r.html")
    assert "sent/" not in text_of("r.html")
    assert "found/deep/it's.jpg" in text_of("r.html")


def test_each_suspect_can_have_a_report_that_shows_nobody_else(cli, leaks):
    assert "Reports: 3 in each" in cli("trace c found --reports each")
    pages = {name: text_of(f"each/{name}") for name in os.listdir("each")}
    named = {name: set(re.findall(r"Desk \d+", page)) for name, page in pages.items()}
    assert named == {"cut.jpg.html": set(), "it's.jpg.html": {"Desk 2"}, "it's.jpg (2).html": {"Desk 1"}}  # fmt: skip
    assert "deep" not in pages["it's.jpg (2).html"]
    assert "cut.jpg" not in pages["it's.jpg.html"]
    cli.refuses("trace c found --together --reports each", saying="one finding")


@pytest.mark.parametrize("options", ["", "--together --thorough --tracer soft"])
def test_the_command_in_a_report_repeats_its_findings(cli, leaks, tmp_path, options):
    os.remove("found/cut.jpg")
    first = cli.json(f"trace c found {options} --false-accusation 1e-4 --report r.html")
    assert cli.json(*command_in("r.html")) == first
    assert f"fpsim {fpsim.__version__}" in text_of("r.html")
    assert f"numpy {np.__version__}" in text_of("r.html")


def test_the_command_for_one_suspect_has_its_share_of_the_bound(cli, leaks):
    cli("trace c found --false-accusation 0.003 --reports each")
    finding = cli.json(*command_in("each/it's.jpg.html"))
    assert finding["accused"][0]["name"] == "Desk 2"
    assert finding["false_accusation"] == 0.001


def test_people_are_named_beside_a_videos_stretches(cli):
    fpsim.attack(["sample:screener"], "host.mkv", then="trim:-3,resize:0.4,mute")
    Path("people.csv").write_text("name\nNorth\nSouth")
    cli("init c --host host.mkv --recipients people.csv --colluders 2 --psnr 40")
    cli("embed c --all --out out")
    cli("attack out/0.mp4 out/1.mp4 --collusion segments:1.5 --out leak.mp4")
    cli("trace c leak.mp4 --report r.html")
    assert set(re.findall(r" s</td><td>([A-Za-z]+)</td>", text_of("r.html"))) == {"North", "South"}


def test_a_collages_report_in_a_browser_and_on_paper(cli, leaks):
    left, right = fpsim.load("sent/1/cat.png"), fpsim.load("sent/2/face.png")
    fpsim.save(left.with_samples(np.hstack([left.samples, right.samples])), "collage.png")
    shutil.rmtree("sent")
    cli("trace c collage.png --report r.html")
    assert re.search(r"cat.png</td>\s*<td>Desk 1 \(", text_of("r.html"))
    assert re.search(r"face.png</td>\s*<td>Desk 2 \(", text_of("r.html"))
    check_in_a_browser(Path("r.html").absolute(), images=1, sounds=0)
    last_page = printed_pages(Path("r.html").absolute())[-1]
    assert last_page.lstrip().startswith("The method")
    assert "fpsim trace c collage.png" in last_page

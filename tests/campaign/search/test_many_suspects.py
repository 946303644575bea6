"""Searching many suspects for the hosts of one campaign or several."""

import json
import shutil
from contextlib import redirect_stdout
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from helpers.browser import check_in_a_browser
from helpers.campaign_folders import accused_users, build_four_hosts
from helpers.paths import FIXTURES

import fpsim
from fpsim.campaign.search import search
from fpsim.campaign.storage.host import StoredHost
from fpsim.cli import main


def make_mixed_suspects():
    """Fills `found` with three leaks, an original, two strangers and a file that was cut short."""
    fpsim.Campaign("c").embed(None, "out")
    fpsim.attack(["out/0/frames/1.png"], "found/a.jpg", then="resize:0.8,jpeg:85")
    two_copies = ["out/1/frames/2.png", "out/2/frames/2.png"]
    fpsim.attack(two_copies, "found/b.png", then="flip,crop:0.7", seed=1)
    fpsim.attack(["out/2/song.wav"], "found/deep/c.mp3", then="tempo:1.1,mp3:128")
    shutil.copy("kit/frames/2.png", "found/d.png")
    fpsim.attack(["sample:camera"], "found/e.png")
    fpsim.attack(["sample:guit_em9"], "found/f.wav", then="trim:-5")
    Path("found/g.jpg").write_bytes(Path("found/a.jpg").read_bytes()[:2000])


@pytest.fixture
def mixed_search(cli, prepared):
    """Copies in the mixed suspects, and the results of one search of them."""

    def build_mixed_search():
        prepared.copy(build_four_hosts)
        make_mixed_suspects()
        spy = mock.patch.object(
            StoredHost, "observe", autospec=True, side_effect=StoredHost.observe
        )
        with spy as observe, open("findings.json", "w") as file, redirect_stdout(file):
            assert main(["trace", "c", "found", "--json", "--report", "report.html"]) == 0
        hosts_read = [call.args[0].entry.name for call in observe.call_args_list]
        Path("hosts_read.json").write_text(json.dumps(hosts_read))

    prepared.copy(build_mixed_search)


def test_one_search_tells_leaks_from_originals_strangers_and_rubbish(mixed_search):
    findings = json.loads(Path("findings.json").read_text())["findings"]
    outcomes = [
        (finding["suspect"], finding["host"], finding["verdict"], accused_users(finding))
        for finding in findings
    ]
    assert outcomes == [
        ("a.jpg", "1.png", "traced", [0]),
        ("b.png", "2.png", "traced", [1, 2]),
        ("d.png", "2.png", "no-fingerprint", []),
        ("c.mp3", "song.wav", "traced", [2]),
        ("e.png", None, "no-fingerprint", []),
        ("f.wav", None, "no-fingerprint", []),
        ("g.jpg", None, "inconclusive", []),
    ]
    assert [finding["suspect"] for finding in findings if "error" in finding] == ["g.jpg"]
    assert findings[0]["campaign"] == "c"


def test_a_search_reads_only_the_hosts_that_a_suspect_resembles(mixed_search):
    hosts_read = json.loads(Path("hosts_read.json").read_text())
    assert "cat.jpg" not in hosts_read
    assert hosts_read.count("song.wav") == 1


def test_the_report_of_a_search_shows_its_leaks_in_a_browser(mixed_search):
    check_in_a_browser(Path("report.html").absolute(), images=2, sounds=1)


def test_a_damaged_suspect_is_an_error_only_if_it_is_alone(cli, mixed_search):
    assert "unreadable" in cli("trace c found/g.jpg found/e.png")
    cli.refuses("trace c found/g.jpg", saying="damaged")


def test_a_folder_of_campaigns_of_both_formats(cli, four_hosts):
    format_1 = FIXTURES / "format-1"
    shutil.copytree(format_1 / "picture", "all/2025/old")
    shutil.move("c", "all/new")
    cli("embed all/new --user 1 --out out")
    new, old = cli.json("trace all out/1/song.wav", format_1 / "picture-leak.jpg")["findings"]
    assert new["campaign"] == "all/new"
    assert accused_users(new) == [1]
    assert old["campaign"] == "all/2025/old"
    assert accused_users(old) == [2, 3, 7]


def test_a_collage_names_the_leakers_of_all_its_pictures(four_hosts):
    campaign = fpsim.Campaign("c")
    left = campaign.mark(0, "cat")
    right = campaign.mark(2, "frames/2.png")
    collage = left.with_samples(np.hstack([left.samples, right.samples]))
    finding = campaign.trace(collage)
    assert finding.users == [0, 2]
    assert {piece.host for piece in finding.pieces} == {"cat.jpg", "2.png"}


def test_pieces_that_are_too_weak_alone_convict_together(cli, photo):
    """A user is convicted here at a score of 6.4 standard deviations.

    In noise of 12 grey levels the quarters score 2.3 to 4.8 alone, and 7.0 together. In noise of 16
    they score 3.1, 1.5, 3.7 and 1.4. Even the best weights would make only 5.2 of those, the root
    of the sum of their squares, so the claim cannot hold there.
    """
    cli("init c --host sample:astronaut --users 1000 --colluders 1 --psnr 57 --seed 1")
    copy = fpsim.Campaign("c").mark(777)
    rng = np.random.default_rng(0)
    for number, (top, left) in enumerate(product((0, 256), repeat=2)):
        quarter = copy.samples[top : top + 256, left : left + 256]
        noise = rng.normal(0, 12, (256, 256, 1))
        fpsim.save(photo.with_samples(quarter + noise), f"crops/{number}.png")
    apart = cli.json("trace c crops")["findings"]
    assert not any(finding["accused"] for finding in apart)

    together = cli.json("trace c crops sample:astronaut sample:camera --together --report r.html")
    assert accused_users(together) == [777]
    assert "camera was left out" in cli.err
    assert "Taken together" in Path("r.html").read_text()


def test_the_setting_covers_all_the_suspects_of_a_command(cli, four_hosts):
    cli("embed c --user 1 --out out")
    with mock.patch.object(search, "trace", wraps=search.trace) as trace:
        findings = cli.json("trace c out --false-accusation 0.01")["findings"]
    shares = [call.kwargs["false_accusation"] for call in trace.call_args_list]
    assert len(shares) == 6  # each frame of the burst is also traced against the other frame
    assert sum(shares) == pytest.approx(0.01)
    assert [finding["false_accusation"] for finding in findings] == [0.01] * 4

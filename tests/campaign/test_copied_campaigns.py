"""A campaign that was copied, or restored from a backup, never gives one word to two people."""

import shutil
import warnings
from pathlib import Path

import pytest
from helpers.campaign_folders import accused_names, copy_format

import fpsim


@pytest.fixture
def two_copies(cli, one_host):
    """The copy `a` has added Night Desk and `b` Day Desk. Both are user 6, and have their files."""
    for folder, name in (("a", "Night Desk"), ("b", "Day Desk")):
        shutil.copytree("c", f"all/{folder}")
        cli(f"recipients all/{folder} add", name)
        assert not cli.err
        cli(f"embed all/{folder} --user 6 --user 1 --out from-{folder}")


def test_a_copy_that_lacks_the_name_finds_a_mark_and_names_nobody(cli, two_copies):
    assert Path("from-a/6.png").read_bytes() != Path("from-b/6.png").read_bytes()
    for folder in ("all/b", "c"):  # the other copy, and the backup
        finding = cli.json("trace", folder, "from-a/6.png")
        assert finding["verdict"] == "inconclusive"
        assert finding["marked"]
        assert finding["accused"] == []
        assert "added to another copy of this campaign" in finding["reason"]


def test_enrolling_the_name_again_recovers_the_trace(cli, two_copies):
    campaign = fpsim.Campaign("all/b")
    assert not campaign.trace("from-a/6.png").accused
    cli("recipients all/b add", " Night  Desk")
    (accused,) = campaign.trace("from-a/6.png").accused
    assert (accused.user, accused.name, accused.issued) == (7, "Night Desk", False)


def test_a_blend_with_a_missing_name_is_partial(two_copies):
    leak = fpsim.average([fpsim.load("from-a/1.png"), fpsim.load("from-a/6.png")])
    finding = fpsim.Campaign("all/b").trace(leak)
    assert (finding.verdict, finding.users) == ("partial", [1])


def test_a_search_of_both_copies_leads_with_the_one_that_knows_the_name(two_copies):
    for suspect, name in (("from-a/6.png", "Night Desk"), ("from-b/6.png", "Day Desk")):
        (finding,) = fpsim.search("all", suspect)
        assert (finding.verdict, accused_names(finding)) == ("traced", [name])
        assert [other.accused for other in finding.other_campaigns] == [[]]


@pytest.mark.parametrize("number", [1, 2])
def test_an_older_format_warns_that_it_cannot_bind_names(cli, number):
    copy_format(number)
    cli("recipients c add Late")
    assert f"format {number}" in cli.err
    assert "only one copy" in cli.err


def test_a_code_without_a_key_warns_too(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    cli("init c --host host.png --users 5 --capacity 9 --colluders 2 --psnr 42 --code orthogonal")
    cli("recipients c add Late")
    assert "a code without a key" in cli.err


def test_a_search_warns_if_two_copies_of_an_older_format_share_a_word(cli):
    with warnings.catch_warnings(action="ignore"):
        for name in ("Night", "Day"):
            campaign = copy_format(2, f"all/{name}")
            campaign.add(name)
    Path("leak.png").write_bytes(campaign.issue("Day", "picture"))
    cli("trace all leak.png")
    assert "gave user 5's word to different people" in cli.err


def test_the_ledger_of_another_campaign_is_refused(cli, one_host):
    Path("others.csv").write_text("name\nA\nB\nC\nD\nE\nF")
    cli("init d --host host.png --recipients others.csv --colluders 2 --psnr 42")
    cli("embed c --user 1 --out out")
    shutil.copy("d/recipients.db", "c")
    cli.refuses("trace c out/1.png", saying="may be another campaign's")

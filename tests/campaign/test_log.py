"""What `--verbose` shows of a campaign's stages, and what it keeps secret."""

import re
from pathlib import Path

from helpers.campaign_folders import SET_STRENGTH


def assert_in_order(log, *patterns):
    assert re.search(".*".join(patterns), log, re.DOTALL), log


def test_a_trace_shows_the_hosts_considered_why_it_stopped_and_the_verdict(cli, four_hosts):
    cli("embed c --user South --out out")
    cli("--verbose trace c out/1/cat.png")
    assert_in_order(
        cli.err,
        r"out/1/cat.png: similarity [\d.]+ to cat.jpg",
        r"similarity [\d.]+ to frames/",
        "reading cat.jpg",
        "pilot score",
        "noise",
        "stopped",
        r"verdict traced: accused the users \[1\]",
        "the whole trace took",
    )
    for secret in (Path("c/key").read_text(), "North", "East"):
        assert secret not in cli.err


def test_a_trace_shows_why_no_host_was_read(cli, four_hosts):
    cli("--verbose trace c sample:camera")
    assert_in_order(cli.err, r"its similarity of [\d.]+ is below 1.00", "verdict no-fingerprint")


def test_init_and_embed_show_their_stages_and_no_recipient(cli, one_host):
    cli(f"--verbose init d --host host.png --users 5 --colluders 1 {SET_STRENGTH}")
    assert_in_order(cli.err, "opening 1 host", "code", "host.png: calibrating", "created d")
    assert Path("d/key").read_text() not in cli.err

    cli("--verbose embed c --user Zoë --out out --name {name}")
    assert_in_order(cli.err, "to write", "wrote and recorded 1 of 1", "writing the copies took")
    assert "Zoë" not in cli.err

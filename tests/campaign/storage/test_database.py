"""The ledger's SQLite file: lost rows, a journal that a kill left, and a lock that is held."""

import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from helpers.campaign_folders import copy_format
from helpers.files import snapshot
from helpers.permissions import run_within_permissions

import fpsim
from fpsim.campaign.storage.database import connect_to_write

PAGE_BYTES = 4096
FILE_HEADER_BYTES = 100  # which come before the first page's own header
PAGE_HEADER_BYTES = 8


def everything_in(folder):
    campaign = fpsim.Campaign(folder)
    people = list(campaign.recipients())
    with campaign.storage.read_ledger() as ledger:
        lookups = [(ledger.find(person.name), ledger.issues(person.user)) for person in people]
    return people, campaign.manifest(), lookups


@pytest.mark.parametrize("number", [2, 3])
def test_no_flipped_bit_of_a_page_header_loses_a_name_or_a_copy(cli, request, number):
    if number == 2:
        copy_format(2)
    else:
        request.getfixturevalue("tiles")
        cli("embed c --user 1 --user 2 --out out")
    path = Path("c/recipients.db")
    intact = path.read_bytes()
    expected = everything_in("c")
    refusals = 0
    for page in range(0, len(intact), PAGE_BYTES):
        start = page or FILE_HEADER_BYTES
        for bit in range(8 * start, 8 * (start + PAGE_HEADER_BYTES)):
            flipped = bytearray(intact)
            flipped[bit // 8] ^= 1 << bit % 8
            path.write_bytes(flipped)
            try:
                assert everything_in("c") == expected
            except fpsim.InputError as error:
                assert "damaged" in str(error)
                refusals += 1
    assert refusals > 300


@pytest.mark.parametrize("number", [2, 3])
@pytest.mark.parametrize("row", ["people WHERE user = 2", "copies WHERE number = 1"])
def test_a_deleted_row_is_damage(cli, request, number, row):
    if number == 2:
        copy_format(2)
    else:
        request.getfixturevalue("one_host")
    campaign = fpsim.Campaign("c")
    leak = campaign.issue(2, campaign.hosts()[0]["path"])
    if number == 2:  # as fpsim 1.2 left it, without a count of the people
        os.rename("c", "changed")
        campaign = copy_format(2)
    with closing(sqlite3.connect("c/recipients.db")) as database, database:
        database.execute(f"DELETE FROM {row}")
    with pytest.raises(fpsim.InputError, match="damaged"):
        campaign.trace(leak)
    for command in ("recipients c list", "embed c --user 1 --out out", "check c"):
        cli.refuses(command, saying="damaged")


KILLED_WRITER = """
import os, sqlite3
database = sqlite3.connect("c/recipients.db", isolation_level=None)
database.execute("PRAGMA cache_size = 1")
database.execute("BEGIN")
database.execute("DELETE FROM people")
database.execute("INSERT INTO addresses VALUES (?, 0)", ["x" * 200_000])
os._exit(0)
"""


def test_a_read_only_campaign_with_a_journal_traces(cli, one_host):
    cli("embed c --user 0 --out out")
    subprocess.run([sys.executable, "-c", KILLED_WRITER], check=True)
    assert Path("c/recipients.db-journal").stat().st_size
    for path in [Path("c"), *Path("c").rglob("*")]:
        path.chmod(0o500 if path.is_dir() else 0o400)
    before = snapshot("c")
    process = run_within_permissions("trace", "c", "out/0.png")
    assert "Zoë" in process.stdout, process.stderr
    assert snapshot("c") == before


def test_a_command_that_waits_for_the_ledger_says_so_and_stops_at_ctrl_c(one_host):
    command = [sys.executable, "-m", "fpsim", "recipients", "c", "add", "Late"]

    def heed_ctrl_c():  # a shell has its background jobs ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with closing(sqlite3.connect("c/recipients.db", isolation_level=None)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": heed_ctrl_c}
        with subprocess.Popen(command, **options) as stopped, subprocess.Popen(command, **options) as patient:  # fmt: skip
            assert "waiting for another process" in stopped.stderr.readline()
            stopped.send_signal(signal.SIGINT)
            assert stopped.wait(60) == 1
            assert "interrupted" in stopped.stderr.read()
            holder.execute("ROLLBACK")
            assert patient.wait(60) == 0
    assert list(fpsim.Campaign("c").recipients())[-1].name == "Late"


def test_a_commit_is_synced_with_its_folder(one_host):
    extra = 3
    with connect_to_write(Path("c/recipients.db")) as database:
        assert database.execute("PRAGMA synchronous").fetchone() == (extra,)

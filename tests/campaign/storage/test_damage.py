"""A damaged campaign folder is refused, and never gives a wrong name."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers.files import snapshot


def with_one_byte_changed(data):
    place = max(data.find(b"1"), 0)
    return data[:place] + b"0" + data[place + 1 :]


def test_damage_to_any_file_is_detected(cli, one_host):
    files = snapshot("c")
    del files["manifest.csv"]  # a view of the ledger, which is never read
    for name, data in files.items():
        path = Path("c", name)
        path.write_bytes(with_one_byte_changed(data))
        cli.refuses("trace c host.png", saying="damaged")
        path.unlink()
        cli.refuses("trace c host.png", saying="damaged")
        path.write_bytes(data)


def test_a_newer_format_is_refused_by_name(cli, one_host):
    path = Path("c/campaign.json")
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"format": 7}))
    cli.refuses("trace c host.png", saying="format 7")


def test_damage_to_a_host_stops_a_search(cli, four_hosts):
    cli("embed c --user 1 --out out")
    Path("c/hosts/0/samples.raw").write_bytes(b"")
    assert cli.accused("c", "out/1/song.wav") == [1]
    cli.refuses("trace c out", saying="damaged")


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE people SET content = replace(content, 'South', 'North') WHERE user = 1",
        "UPDATE people SET user = 7 WHERE user = 1; UPDATE people SET user = 1 WHERE user = 0",
    ],
)
def test_a_changed_row_never_puts_one_name_for_another(cli, four_hosts, change):
    cli("embed c --user 1 --out out")
    with closing(sqlite3.connect("c/recipients.db")) as database:
        database.executescript(change)
    cli.refuses("trace c out/1/cat.png", saying="damaged")

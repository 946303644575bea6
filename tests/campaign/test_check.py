"""`fpsim check`, and a `Campaign` object while the world around it changes."""

import hashlib
import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers.campaign_folders import copy_format, files_in, made_folder
from helpers.files import snapshot

import fpsim


def test_an_intact_campaign_passes_and_is_not_changed(cli, four_hosts):
    cli("embed c --user 1 --out out")
    before = snapshot("c")
    assert "intact" in cli("check c")
    assert cli.json("check c") == {
        "campaign": "c", "ok": True, "problems": [], "format": 3, "hosts": 4, "recipients": 3, "copies": 4
    }  # fmt: skip
    assert snapshot("c") == before
    cli.refuses("check kit", saying="not a campaign")


@pytest.mark.parametrize("number", [1, 2])
def test_stored_campaigns_pass(cli, number):
    copy_format(number)
    assert cli.json("check c")["format"] == number


def test_damage_to_any_file_of_any_host_is_named(cli, tiles):
    files = snapshot("c")
    del files["manifest.csv"], files["recipients.db"]
    for name, data in files.items():
        path = Path("c", name)
        path.write_bytes(data[:-2] + bytes([data[-2] ^ 1]) + data[-1:])
        cli.refuses("check c", saying=str(path))
        path.write_bytes(data)


def test_json_lists_every_problem(cli, tiles):
    os.remove("c/hosts/1/original.png")
    os.remove("c/hosts/3/index.npz")
    assert cli.run("check c --json") == 2
    outcome = json.loads(cli.out)
    assert not outcome["ok"]
    first, second = outcome["problems"]
    assert "c/hosts/1/original.png is missing" in first
    assert "c/hosts/3/index.npz is missing" in second


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE copies SET content = replace(content, 'cat', 'dog')",
        "UPDATE copies SET sha256 = 'x'",
        "UPDATE people SET name = 'Other' WHERE user = 5",
        "DELETE FROM addresses WHERE user = 5",
        "DELETE FROM former_names",
    ],
)
def test_damage_within_the_ledger_is_found(cli, tiles, change):
    cli("embed c --user 1 --host cat --out out")
    cli("recipients c rename 2 Second")
    with closing(sqlite3.connect("c/recipients.db")) as database, database:
        database.execute(change)
    cli.refuses("check c", saying="recipients.db")


def test_a_first_name_that_was_changed_with_its_checksum_is_found(cli, tiles):
    content = json.dumps({"user": 1, "name": "Scapegoat"})
    with closing(sqlite3.connect("c/recipients.db")) as database, database:
        database.execute("DELETE FROM addresses WHERE user = 1")
        row = (content, hashlib.sha256(content.encode()).hexdigest())
        database.execute("UPDATE people SET name = 'Scapegoat', content = ?, checksum = ? WHERE user = 1", row)  # fmt: skip
    cli.refuses("check c", saying="not those of its commitment")


def test_a_record_that_was_changed_with_its_checksum_is_found(cli, tiles):
    path = Path("c/campaign.json")
    record = json.loads(path.read_text())
    del record["checksum"], record["hosts"][2]
    record["checksum"] = hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps(record))
    cli.refuses("check c", saying="does not fit the records")


def test_a_campaign_object_survives_a_change_of_directory(tiles, tmp_path, monkeypatch):
    campaign = fpsim.Campaign("c")
    shutil.copytree(
        "c", made_folder("elsewhere") / "c"
    )  # another campaign at the same relative path
    monkeypatch.chdir("elsewhere")
    campaign.add("Late")
    campaign.embed(["Late"], "out")
    finding = campaign.trace("out/12/cat.png")
    fpsim.write_report(None, finding, "out/12/cat.png", "r.html")
    assert finding.users == [12]
    assert Path(finding.campaign) == campaign.folder == tmp_path / "c"
    assert len(list(fpsim.Campaign("c").recipients())) == 12


def test_a_campaign_object_sees_hosts_that_another_has_added(cli, one_host):
    campaign = fpsim.Campaign("c")
    fpsim.attack(["sample:camera"], "more.png", then="resize:0.3")
    cli("hosts c add more.png")
    campaign.embed([1], "out")
    assert files_in("out") == ["1/host.png", "1/more.png"]
    assert campaign.trace("out/1/more.png").users == [1]

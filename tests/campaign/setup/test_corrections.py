"""Renaming and retiring recipients, and replacing and retiring hosts. What was issued still traces."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers.campaign_folders import accused_names, copy_format, files_in
from helpers.files import snapshot
from helpers.paths import FIXTURES

import fpsim


def test_a_renamed_recipients_earlier_copy_traces_to_the_new_name(cli, tiles):
    cli("recipients c add Lat")
    cli("embed c --user Lat --user 3 --host cat --out out")
    cli("recipients c rename Lat Late")
    cli("recipients c rename desk3@example.org Third")
    assert not cli.err
    for user, name, former in ((12, "Late", "Lat"), (3, "Third", "Desk 3")):
        (accused,) = cli.json(f"trace c out/{user}/cat.png")["accused"]
        assert (accused["name"], accused["former_names"]) == (name, [former])
        assert accused["issued"]
    assert "Late was earlier listed as Lat" in cli("trace c out/12/cat.png")

    cli("embed c --user Lat --host cat --out again")  # a script may still have the old name
    assert snapshot("again/12") == snapshot("out/12")
    cli("check c")


def test_an_address_can_be_corrected(cli, tiles):
    cli("recipients c rename 3", "Desk 3", "--column", "email=new@example.org")
    (copy,) = cli.json("embed c --user new@example.org --host cat --out out")["copies"]
    assert copy["user"] == 3
    cli.refuses("embed c --user desk3@example.org --out out", saying="unknown recipient")
    person = cli.json("recipients c list")["recipients"][3]
    assert (person["former_names"], list(person["columns"])) == ([], ["email", "notes"])
    cli("check c")


def test_a_name_stays_with_the_person_who_had_it(cli, tiles):
    cli("recipients c add Ann")
    cli("recipients c rename Ann Anne")
    before = snapshot("c")
    cli.refuses("recipients c add Ann", saying="former name of user 12 (Anne)")
    cli.refuses("recipients c rename 0 Ann", saying="former name")
    cli.refuses("recipients c rename 0 Anne", saying="already a recipient")
    cli.refuses("recipients c rename 0", " ", saying="empty")
    cli.refuses("recipients c rename 0", saying="rename ID NAME")
    cli.refuses("recipients c retire 0 Nobody", saying="Nobody")
    assert snapshot("c") == before

    word = fpsim.Campaign("c").code[12]
    cli("recipients c rename Anne Ann")
    assert fpsim.Campaign("c").code[12].tolist() == word.tolist()


def test_a_retired_recipient_gets_nothing_more_and_is_still_named(cli, one_host):
    cli("embed c --user 1 --out out")
    cli("recipients c retire 1 CON")
    assert [copy["user"] for copy in cli.json("embed c --all --out new")["copies"]] == [0, 2, 3, 5]
    assert not cli.err
    cli("embed c --all --out out")
    assert "out/1.png is still there" in cli.err
    cli.refuses("embed c --user 1 --out new", saying="is retired")
    cli.refuses("recipients c add CON", saying="reinstate")
    assert cli("recipients c list").count("(retired)") == 2
    (accused,) = cli.json("trace c out/1.png")["accused"]
    assert (accused["user"], accused["retired"]) == (1, True)

    cli("recipients c reinstate 1")
    cli("embed c --user 1 --out new")
    assert Path("new/1.png").read_bytes() == Path("out/1.png").read_bytes()


def test_numbered_recipients_can_be_retired_and_named(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    cli("init c --host host.png --users 4 --colluders 1 --psnr 42")
    cli("embed c --user 2 --out out")
    cli("recipients c retire 0")
    cli("recipients c rename 2 Ann")
    assert "keeps the word of their number" in cli.err
    people = cli.json("recipients c list")["recipients"]
    assert [(person["name"], person["retired"]) for person in people] == [
        (None, True), (None, False), ("Ann", False), (None, False)
    ]  # fmt: skip
    assert accused_names(fpsim.Campaign("c").trace("out/2.png")) == ["Ann"]
    cli("check c")


def test_a_replaced_host_keeps_its_name_and_both_versions_trace(cli, tiles):
    cli("embed c --user 1 --out out")
    shutil.copy("out/1/cat.png", "old.png")
    fpsim.attack(["kit/cat.png"], "retouched.jpg", then="gamma:1.2")
    assert "Commitment" in cli("hosts c replace cat retouched.jpg --psnr 40")
    cli("embed c --user 1 --out out")
    assert files_in("out/1") == ["cat.png", "face.png", "suit.png", "tripod.png"]

    for leak, original in (("old.png", "kit/cat.png"), ("out/1/cat.png", "retouched.jpg")):
        finding = cli.json("trace c", leak, "--report", "r.html")
        assert finding["verdict"] == "traced"
        assert finding["host_sha256"] == fpsim.inspect(original)["sha256"]
        (accused,) = finding["accused"]
        assert accused["name"] == "Desk 1"
        assert [copy["sha256"] for copy in accused["copies"]] == [finding["suspect_sha256"]]

    (again,) = cli.json("hosts c replace cat kit/cat.png")["hosts"]
    assert again["quality"]["psnr"] == pytest.approx(40, abs=0.3)  # as the host that it replaced
    cli("check c")


def test_a_retired_host_is_not_issued_and_still_traces(cli, tiles):
    cli("embed c --user 1 --out out")
    cli("hosts c retire cat face.png")
    assert cli("hosts c list").count("(retired)") == 2
    cli("embed c --user 1 --user 2 --out out")
    assert files_in("out/2") == ["suit.png", "tripod.png"]
    assert "out/1/cat.png is a copy of a retired host" in cli.err
    assert cli.accused("c", "out/1/cat.png") == [1]
    cli.refuses("embed c --user 1 --host cat --out out", saying="is retired")
    cli.refuses("hosts c add kit", saying="added already")

    cli("hosts c retire suit tripod")
    cli.refuses("embed c --all --out out", saying="every host of c is retired")
    cli("hosts c add kit/cat.png")
    cli("embed c --user 3 --out out")
    assert files_in("out/3") == ["cat.png"]
    assert cli.accused("c", "out/3/cat.png") == [3]


def test_a_new_host_can_have_its_own_options(cli, one_host):
    for name in ("chelsea", "camera"):
        fpsim.attack([f"sample:{name}"], f"{name}.png", then="resize:0.4")
    (own,) = cli.json("hosts c add chelsea.png --psnr 47 --embedding plain --survive jpeg:95")["hosts"]  # fmt: skip
    (usual,) = cli.json("hosts c add camera.png")["hosts"]
    assert (round(own["quality"]["psnr"]), own["style"]) == (47, "plain")
    assert [treatment["chain"] for treatment in own["treatments"]] == ["jpeg:95"]
    assert (round(usual["quality"]["psnr"]), usual["style"]) == (42, "perceptual")


@pytest.mark.parametrize(
    "command, saying",
    [
        ("hosts c add sample:camera --snr 30", "snr"),
        ("hosts c add sample:camera --embedding wavy", "unknown embedding"),
        ("hosts c list --psnr 40", "`add` or `replace`"),
        ("hosts c replace dog sample:camera", "unknown host"),
        ("hosts c replace cat kit", "is a folder"),
        ("hosts c replace cat people.csv", "no picture"),
        ("hosts c retire cat dog", "unknown host"),
        ("hosts c retire", "retire NAME"),
    ],
)
def test_a_bad_correction_changes_nothing(cli, tiles, command, saying):
    before = snapshot("c")
    cli.refuses(command, saying=saying)
    assert snapshot("c") == before


def test_a_stored_campaign_of_format_2_can_be_corrected(cli):
    campaign = copy_format(2)
    word = campaign.code[2].tolist()
    cli("recipients c rename 2 Second")
    cli("recipients c retire 3")
    fpsim.attack(["sample:chelsea"], "new.png", then="resize:0.4")
    cli("hosts c replace picture new.png")
    cli("hosts c retire video recording")
    cli("embed c --all --out out")
    assert files_in("out") == [f"{user}/picture.png" for user in (0, 1, 2, 4)]
    assert campaign.code[2].tolist() == word

    leak = min((FIXTURES / "format-2/leaks").iterdir())  # the picture
    finding = campaign.trace(leak)
    assert accused_names(finding) == ["Second", "Desk 3"]
    assert [copy["file"] for copy in finding.accused[0].copies] == ["picture.png"]
    assert accused_names(campaign.trace("out/2/picture.png")) == ["Second"]
    assert cli.json("check c")["format"] == 2

    with closing(sqlite3.connect("c/recipients.db")) as database, database:
        database.execute("DELETE FROM people WHERE user = 0")
    cli.refuses("recipients c list", saying="damaged")


def test_format_1_can_correct_its_recipients_but_not_its_host(cli):
    campaign = copy_format(1)
    campaign.rename(2, "Second")
    campaign.retire(3)
    finding = campaign.trace(FIXTURES / "format-1/picture-leak.jpg")
    assert [(accused.user, accused.retired) for accused in finding.accused] == [
        (2, False), (3, True), (7, False)
    ]  # fmt: skip
    assert finding.accused[0].name == "Second"
    cli.refuses("hosts c retire", campaign.hosts()[0]["path"], saying="format 1")

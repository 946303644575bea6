import csv
import errno
import hashlib
import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import fpsim
from fpsim.campaign.setup.recipients_csv import read_roster

NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]


@pytest.fixture
def campaign(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    with open("people.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["Name", "Team"], *([name, "@desk"] for name in NAMES)])
    cli("init c --host host.png --recipients people.csv --colluders 3 --psnr 42 --seed 1")
    return Path("c")


def snapshot(folder):
    files = (p for p in Path(folder).rglob("*") if p.is_file() and p.name != ".lock")
    return {str(p.relative_to(folder)): p.read_bytes() for p in files}


def test_from_marking_to_a_report(cli, campaign):
    cli("embed c --user Zoe\u0308 --user 3 --out out")
    fpsim.save(fpsim.Campaign("c").mark(5), "out/5.png")
    cli(
        "attack out/0.png out/3.png out/5.png --weights 0.5,0.3,1/5 --then noise:6 --campaign c --out leak.png"
    )
    found = cli.json("trace c leak.png --report r.html")
    assert (found["verdict"], found["false_accusation"]) == ("traced", 1e-6)
    assert [(a["user"], a["name"], a["issued"]) for a in found["accused"]] == [
        (0, "Zoë", True), (3, NAMES[3], True), (5, "[bold]x", False),
    ]  # fmt: skip
    assert [a["weight"] for a in found["accused"]] == pytest.approx([0.5, 0.3, 0.2], abs=0.03)
    assert "never issued" in cli.err and "[bold]x" in cli("trace c leak.png")
    page, key = Path("r.html").read_text(), (campaign / "key").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and "=1+1" not in page
    assert hashlib.sha256(Path("leak.png").read_bytes()).hexdigest() in page
    assert page.count("<img") == 1 and key not in page + cli.out + cli.err
    cli("trace c leak.png --report r.html --include-host")
    assert Path("r.html").read_text().count("<img") == 2
    cli("trace c host.png --report r.html")
    assert "<img" not in Path("r.html").read_text()


def test_names_stay_text_in_file_names_and_the_manifest(cli, campaign):
    copies = cli.json("embed c --all --out out --name {name}")["copies"]
    assert sorted(os.listdir("out")) == sorted(Path(copy["file"]).name for copy in copies)
    assert {"Zoë.png", "_.._.._up.png", "_CON.png"} < set(os.listdir("out"))
    rows = list(csv.DictReader((campaign / "manifest.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[2]["name"], rows[2]["Team"]) == ("'=1+1", "'@desk")
    assert all(
        hashlib.sha256(Path(r["file"]).read_bytes()).hexdigest() == r["sha256"] for r in rows
    )
    cli.refuses("embed c --all --out o2 --name {Team}", saying="same file name")


def test_people_can_be_added_and_the_folder_moved(cli, campaign):
    cli("recipients c add late 2")
    cli("embed c --user late --user name:2 --out out")
    cli.refuses("embed c --user 2 --out out", saying="both a number and a name")
    cli.refuses("recipients c add new late", saying="already")
    assert len(cli.json("recipients c list")["recipients"]) == 8
    shutil.move("c", "elsewhere")
    os.remove("host.png")
    assert cli.accused("elsewhere", "out/6.png") == [6]


def test_only_the_owner_can_read_it_and_keys_differ(cli, campaign):
    assert "simulation only" in cli.err
    cli("embed c --user 0 --out out")
    assert all(path.stat().st_mode & 0o077 == 0 for path in [campaign, *campaign.rglob("*")])
    for name in "ab":
        cli(f"init {name} --host host.png --users 5 --colluders 2 --psnr 42")
    assert Path("a/key").read_text() != Path("b/key").read_text() and not cli.err


def test_damage_to_any_file_is_detected(cli, campaign):
    for name, data in snapshot(campaign).items():
        if name != "manifest.csv":  # a view of the ledger, which is never read
            place = max(data.find(b"1"), 0)
            (campaign / name).write_bytes(data[:place] + b"0" + data[place + 1 :])
            cli.refuses("trace c host.png", saying="damaged")
            (campaign / name).unlink()
            cli.refuses("trace c host.png", saying="damaged")
            (campaign / name).write_bytes(data)


def test_a_newer_format_is_refused_by_name(cli, campaign):
    record = json.loads((campaign / "campaign.json").read_text())
    (campaign / "campaign.json").write_text(json.dumps(record | {"format": 7}))
    cli.refuses("trace c host.png", saying="format 7")


def test_a_full_disk_leaves_the_earlier_state_whole(cli, campaign, monkeypatch):
    before = snapshot(campaign)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for command in (
        "embed c --all --out out",
        "recipients c add x",
        "init d --host host.png --users 5 --colluders 2",
    ):
        assert cli.run(command) == 1 and "No space" in cli.err
    assert snapshot(campaign) == before and not os.listdir("out")
    assert sorted(os.listdir()) == ["c", "host.png", "out", "people.csv"]


def test_concurrent_and_killed_embeds_leave_no_copy_unrecorded(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    cli("init c --host host.png --users 150 --colluders 2 --psnr 42 --seed 1")
    command = [sys.executable, "-m", "fpsim", "embed", "c", "--all", "--out"]
    runs = [subprocess.Popen([*command, out], stdout=subprocess.DEVNULL) for out in "abk"]
    while not list(Path("k").glob("*.png")) and runs[2].poll() is None:
        pass
    runs[2].kill()
    assert [run.wait(120) for run in runs][:2] == [0, 0]
    recorded = {Path(issue.file) for issue in fpsim.Campaign("c").manifest()}
    written = {path.absolute() for path in Path().glob("[abk]/*.png")}
    assert len(written) > 300 and written <= recorded


@pytest.mark.parametrize("code", ["scld", "reed-solomon", "cubic", "keyed:q=16,locator=40"])
def test_other_codes_say_what_they_guarantee(cli, small_photo, code):
    fpsim.save(small_photo, "host.png")
    printed = cli(f"init c --host host.png --users 99 --colluders 2 --code {code} --seed 94")
    assert ("no bound" in printed) == (":" not in code)
    cli("embed c --user 0 --user 98 --out .")
    cli("attack 0.png 98.png --out leak.png")
    for tracer in ("auto", "scld"):
        found = cli.json(f"trace c leak.png --tracer {tracer}")
        assert [a["user"] for a in found["accused"]] == [0, 98]
        assert (
            (found["false_accusation"] is None)
            == ("no bound" in found["guarantee"])
            == (":" not in code)
        )


def test_inspect(cli, campaign):
    cli("embed c --user 0 --out .")
    facts = cli.json("inspect 0.png --campaign c --out sheet.png")
    assert (
        facts["marked"] and facts["psnr"] == pytest.approx(42, abs=0.2) and 0.9 < facts["ssim"] < 1
    )
    assert fpsim.load("sheet.png").shape[1] > 1000
    facts = cli.json("inspect host.png --campaign c --out sheet.png")
    assert (facts["marked"], facts["psnr"]) == (False, None)


@pytest.mark.parametrize(
    "command, saying",
    [("init c --host host.png --users 5 --colluders 2", "already exists"),
     ("init d --host host.png --users 999 --colluders 900 --survive none", "can bear about"),
     ("init d --host host.png --users 5000 --colluders 30 --code scld", "holds a code of length"),
     ("init d --host host.png --users 5 --colluders 2 --snr 30", "psnr"),
     ("init d --host none.png --users 5 --colluders 2", "cannot read"),
     ("init d --host people.csv --users 5 --colluders 2", "no picture"),
     ("init d --host host.png --colluders 2", "--users"),
     ("init d --host host.png --users many --colluders 2", "--users"),
     ("embed c --user 6 --out o", "no user 6"), ("embed c --user Zoe --out o", "did you mean 'Zoë'"),
     ("embed c --user 0 --out o --format mp3", "format"), ("embed c --user 0 --out c", "input"),
     ("embed c --user 0 --out . --name host", "exists"), ("embed c --user 0 --out host.png", "folder"),
     ("embed c --user 0 --out o --name ../x", "plain file name"),
     ("attack host.png --out host.png", "input"), ("inspect host.png --out host.png", "input"),
     ("attack host.png host.png --weights 0.5,0.6 --out x.png", "sum to 1"),
     ("attack host.png sample:camera --out x.png", "differ"),
     ("trace c sample:loop_tabla", "recording"), ("trace host.png host.png", "not a campaign"),
     ("trace c host.png --false-accusation 2", "probability"), ("trace c host.png --tracer sfot", "'soft'"),
     ("trace c host.png --thresholds 0.9,0.1", "LO <= HI")],
)  # fmt: skip
def test_bad_input_changes_nothing(cli, campaign, command, saying):
    before = snapshot(campaign), sorted(os.listdir()), Path("host.png").read_bytes()
    cli.refuses(command, saying=saying)
    assert (snapshot(campaign), sorted(os.listdir()), Path("host.png").read_bytes()) == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    ['name,team\nCafé Nord,a\n"Desk, East",b\n', "Recipients;\r\n;\r\nteam;Name\r\na;Café Nord\r\n;\r\nb;Desk, East\r\n",
     "sep=|\nNAME|team\nCafé Nord|a\nDesk, East|b", "Press list, May\n\nname\tteam\n Café Nord \ta\nDesk, East\tb\t\n"],
)  # fmt: skip
def test_rosters_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "r.csv").write_bytes(text.encode(encoding))
    assert read_roster(tmp_path / "r.csv").people == [
        ("Café Nord", {"team": "a"}),
        ("Desk, East", {"team": "b"}),
    ]


@pytest.mark.parametrize(
    "text, message",
    [("name\na\nb\na\n", "line 4 repeats"), ("name,team\n,x\n", "line 2 has no name"),
     ("x,y\n1,2\n", "no name column"), ("name\n", "nobody")],
)  # fmt: skip
def test_ambiguous_rosters_are_refused(tmp_path, text, message):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(fpsim.InputError, match=message):
        read_roster(tmp_path / "r.csv")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_sees_work_going_on_and_the_json_stays_whole(cli, campaign):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "fpsim", "trace", campaign, "host.png", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while more := os.read(screen, 4096):
                shown += more
        os.close(screen)
        assert json.load(run.stdout)["verdict"] == "no-fingerprint"
    assert b"Tracing" in shown

"""The ledger of recipients and issued copies, and the manifest that mirrors it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers.campaign_folders import AWKWARD_NAMES, manifest_rows

import fpsim


def test_people_can_be_added_and_the_folder_moved(cli, one_host):
    cli("recipients c add late 2")
    cli("embed c --user late --user name:2 --out out")
    cli.refuses("embed c --user 2 --out out", saying="both a number and a name")
    cli.refuses("recipients c add new late", saying="already")
    assert len(cli.json("recipients c list")["recipients"]) == 8
    shutil.move("c", "elsewhere")
    os.remove("host.png")
    assert cli.accused("elsewhere", "out/6.png") == [6]


def test_people_come_with_columns_and_the_manifest_mends_itself(cli, four_hosts):
    Path("more.csv").write_text("Name;Team\nWest;night\nFar West;day\n")
    cli("recipients c add Late --column email=late@example.org --column desk=a=b")
    cli("embed c --user late@example.org --out out")
    cli("recipients c add more.csv")
    cli.refuses("recipients c add New --recipients more.csv", saying="already")

    manifest = Path("c/manifest.csv")
    manifest.write_bytes(manifest.read_bytes()[:-9])  # as a kill may leave it
    cli("embed c --user West --out out")
    cells = [(row["name"], row["desk"], row["Team"]) for row in manifest_rows()]
    assert cells == [("Late", "a=b", "")] * 4 + [("West", "", "night")] * 4
    assert len(cli.json("recipients c list")["recipients"]) == 6


def run_in_the_c_locale(*arguments):
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-m", "fpsim", *arguments], env=environment, check=True)


def test_accents_survive_the_c_locale(one_host):
    run_in_the_c_locale("recipients", "c", "add", "Zoë Desk")
    run_in_the_c_locale("embed", "c", "--user", "Zoë Desk", "--out", "é", "--name", "{name}")
    names = [person.name for person in fpsim.Campaign("c").recipients()]
    assert names == [*AWKWARD_NAMES, "Zoë Desk"]
    assert os.listdir("é") == ["Zoë Desk.png"]

"""A recipient's folder or archive holds their own copies, under safe names, and nothing else."""

import os
import shutil
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from helpers.campaign_folders import files_in, made_folder
from helpers.files import snapshot

import fpsim
from fpsim.campaign.issuing import copies


def test_another_campaigns_copies_in_the_folder_are_named(cli, tiles):
    cli("init d --host sample:camera --host sample:chelsea --users 3 --colluders 1 --psnr 42")
    cli("embed d --user 0 --out o")
    Path("o/0/embargo.txt").write_text("Not before May")
    cli("embed c --user 0 --user 1 --out o")
    (warning,) = cli.err.splitlines()
    assert "user 0 (Desk 0) include o/0/camera.png, o/0/chelsea.png, which" in warning


@pytest.mark.parametrize("place", ["o/0/extra.png", "o/0/deep/.hidden", "o/0.jpg"])
@pytest.mark.parametrize(
    "source, saying",
    [("kit/cat.png", "an unmarked original"), ("theirs/1/cat.png", "the copy of user 1 (Desk 1)")],
)
def test_an_original_or_someone_elses_copy_is_refused(cli, tiles, place, source, saying):
    cli("embed c --user 1 --host cat --out theirs")
    made_folder(Path(place).parent)
    shutil.copy(source, place)
    before = snapshot(".")
    cli.refuses("embed c --user 0 --out o", saying=f"{place} is {saying}")
    assert snapshot(".") == before


@pytest.mark.parametrize("second", ["--format jpg", "--zip"])
@pytest.mark.parametrize("add_host", [False, True])
def test_two_people_cannot_share_a_name_in_different_formats(cli, one_host, second, add_host):
    if add_host:
        fpsim.attack(["sample:camera"], "more.png", then="resize:0.3")
        cli("hosts c add more.png")
    cli("embed c --user 0 --out o --name {Team}")
    cli.refuses(f"embed c --user 1 --out o --name {{Team}} {second}", saying="the copy of user 0")
    cli(f"embed c --user 0 --out o --name {{Team}} {second}")
    assert not cli.err


@pytest.mark.parametrize("second_campaign", ["c", "d"])
def test_of_two_commands_that_race_for_a_name_one_is_refused(one_host, monkeypatch, second_campaign):  # fmt: skip
    """Each waits before it renames its file, for as long as the other could take to get there."""
    shutil.copytree("c", "d")
    both_are_renaming = threading.Barrier(2)
    real_replace = os.replace

    def replace_late(source, target):
        if Path(target).name == "kit.zip":
            with suppress(threading.BrokenBarrierError):
                both_are_renaming.wait(timeout=1.5)
        real_replace(source, target)

    monkeypatch.setattr(copies.os, "replace", replace_late)
    with ThreadPoolExecutor(2) as pool:
        runs = [
            pool.submit(fpsim.Campaign(folder).embed, [user], "o", name="kit", zip=True)
            for user, folder in enumerate(("c", second_campaign))
        ]
    (refused,) = [run for run in runs if run.exception()]
    assert isinstance(refused.exception(), fpsim.InputError)
    ((issue,),) = [run.result() for run in runs if run is not refused]
    assert os.listdir("o") == ["kit.zip"]
    with zipfile.ZipFile("o/kit.zip") as archive:
        assert fpsim.Campaign("c").trace(archive.read("host.png")).users == [issue.user]


def test_hosts_names_are_safe_in_folders_and_archives(cli):
    safe_names = {
        "x\\..\\..\\up.png": "x_.._.._up.png",
        "C:a.png": "C_a.png",
        "CON.png": "_CON.png",
        "aux/bell\a.png": "_aux/bell_.png",
        "dot./a?b.png": "dot._/a_b (4).png",
        "dot./a*b.png": "dot._/a_b (3).png",
        "v1.2 final": "v1.2 final.png",
    }
    photo = fpsim.process(fpsim.load("sample:camera"), "resize:0.2")
    for name in safe_names:
        fpsim.save(photo, Path("kit", name), format="png")
    cli("init c --host kit --users 2 --colluders 1 --psnr 42")
    cli("embed c --user 0 --out o")
    cli("embed c --user 1 --out o --zip")
    assert files_in("o/0") == sorted(safe_names.values())
    with zipfile.ZipFile("o/1.zip") as archive:
        assert sorted(archive.namelist()) == files_in("o/0")


def test_some_hosts_go_to_the_places_that_they_have_among_all(cli, tiles):
    fpsim.attack(["sample:camera"], "cat.jpg", then="resize:0.3")
    cli("hosts c add cat.jpg")
    cli("embed c --host cat.jpg face --user 0 --out some")
    cli("embed c --user 0 --out all")
    assert files_in("some") == ["0/cat.jpg.png", "0/face.png"]
    assert snapshot("some").items() < snapshot("all").items()
    cli.refuses("embed c --user 0 --host dog --out some", saying="unknown host")


def test_a_quality_of_zero_is_not_the_default(cli, four_hosts):
    campaign = fpsim.Campaign("c")
    campaign.embed([0], "o", hosts="song", format="ogg")
    usual_size = Path("o/0/song.ogg").stat().st_size
    campaign.embed([0], "o", hosts="song", format="ogg", quality=0)
    assert Path("o/0/song.ogg").stat().st_size < usual_size


def test_an_archive_that_loses_a_host_is_named(cli, tiles):
    cli("embed c --user 0 --host cat face --zip --out o")
    cli("embed c --user 0 --host cat face --zip --out o --format jpg")
    assert not cli.err
    cli("embed c --user 0 --host cat --zip --out o")
    assert "o/0.zip is replaced by an archive that lacks face.jpg" in cli.err

"""Which files become hosts: those of folders as people keep them, and none that is marked."""

import os
import shutil
from pathlib import Path

import pytest
from helpers.campaign_folders import files_in, made_folder
from helpers.files import snapshot

import fpsim

DESIGN = "--users 3 --colluders 1 --psnr 42"


def host_paths(cli):
    return [host["path"] for host in cli.json("hosts c list")["hosts"]]


def save_small(sample, path):
    fpsim.save(fpsim.process(fpsim.load(f"sample:{sample}"), "resize:0.3"), path, format="png")


@pytest.mark.parametrize("edit", ["none", "resize:0.8,jpeg:90"])
def test_a_marked_copy_is_refused_as_a_host(cli, tiles, edit):
    cli("embed c --user 0 --host cat --out out")
    fpsim.attack(["out/0/cat.png"], "more/again.png", then=edit)
    save_small("camera", "more/harmless.png")
    before = snapshot("c")
    for command in ("add more/again.png", "add more", "replace face more/again.png"):
        cli.refuses(f"hosts c {command}", saying="already carries this campaign's mark")
    assert snapshot("c") == before


def test_a_marked_recording_is_refused_too(cli, four_hosts):
    cli("embed c --user 0 --host song --out out --format mp3")
    cli.refuses("hosts c add out/0/song.mp3", saying="from a copy of song.wav")


def test_files_that_cannot_be_marked_may_share_a_name(cli):
    for folder, sample in (("a", "camera"), ("b", "chelsea")):
        save_small(sample, f"{folder}/{sample}.png")
        Path(folder, "Thumbs.db").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    cli(f"init c --host a --host b {DESIGN}")
    assert cli.err.count("Thumbs.db is left out") == 2
    assert host_paths(cli) == ["camera.png", "chelsea.png"]


def test_adding_a_folder_again_adds_only_its_new_files(cli, tiles):
    save_small("camera", "kit/late.png")
    assert [host["path"] for host in cli.json("hosts c add kit")["hosts"]] == ["late.png"]
    cli.refuses("hosts c add kit", saying="added already")
    save_small("chelsea", "kit/late.png")
    cli.refuses("hosts c add kit", saying="hosts replace")


def test_a_real_folder_is_taken_before_a_link_to_it(cli):
    save_small("camera", "kit/real/a.png")
    save_small("chelsea", "elsewhere/b.png")
    os.symlink("real", "kit/latest")
    os.symlink("../elsewhere", "kit/linked")
    os.symlink("..", "kit/real/loop")
    cli(f"init c --host kit {DESIGN}")
    assert host_paths(cli) == ["linked/b.png", "real/a.png"]


def test_a_host_too_small_for_the_coalition_is_accepted_with_a_warning(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    summary = cli.json("init c --host host.png --users 100 --colluders 60 --psnr 50 --seed 1")
    assert f"about {summary['bears']['lossless']} colluders at this quality, not 60" in cli.err
    cli("init d --host host.png --users 100 --colluders 5 --psnr 50")
    assert not cli.err


def test_copies_are_not_written_into_a_folder_of_hosts(cli, tiles):
    shutil.move("kit", made_folder("moved"))
    os.symlink("moved/kit", "link")
    for out in ("moved/kit", "moved/kit/out/deep", "link/out"):
        cli.refuses(f"embed c --user 0 --out {out}", saying="a folder of hosts")
    assert len(files_in("moved")) == 4
    cli("embed c --user 0 --out moved/out")


def test_a_stray_original_does_not_make_a_folder_of_hosts(cli, tiles):
    shutil.copy("kit/cat.png", ".")
    cli("embed c --user 0 --host cat --out deep/out")
    assert files_in("deep") == ["out/0/cat.png"]

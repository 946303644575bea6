"""Starting a campaign and adding hosts to it: keys, permissions, codes and sizes."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers.campaign_folders import SET_STRENGTH, accused_users, files_in
from helpers.files import snapshot
from helpers.paths import FIXTURES

import fpsim

GROUP_AND_OTHERS = 0o077


@pytest.mark.random_keys
def test_only_the_owner_can_read_it_and_keys_differ(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    options = f"--host host.png --users 5 --colluders 2 {SET_STRENGTH}"
    cli(f"init c {options} --seed 1")
    assert "simulation only" in cli.err
    cli("embed c --user 0 --out out")
    for path in [Path("c"), *Path("c").rglob("*")]:
        assert path.stat().st_mode & GROUP_AND_OTHERS == 0

    cli(f"init a {options}")
    cli(f"init b {options}")
    assert not cli.err
    assert Path("a/key").read_text() != Path("b/key").read_text()


@pytest.mark.parametrize(
    "code, has_bound",
    [("scld", False), ("reed-solomon", False), ("cubic", False), ("keyed:q=16,locator=40", True)],
)
def test_other_codes_say_what_they_guarantee(cli, small_photo, code, has_bound):
    fpsim.save(small_photo, "host.png")
    printed = cli(f"init c --host host.png --users 99 --colluders 2 --code {code} --seed 94")
    assert ("no bound" not in printed) == has_bound
    cli("embed c --user 0 --user 98 --out .")
    cli("attack 0.png 98.png --out leak.png")
    for tracer in ("auto", "scld"):
        finding = cli.json(f"trace c leak.png --tracer {tracer}")
        assert accused_users(finding) == [0, 98]
        assert (finding["false_accusation"] is not None) == has_bound
        assert ("no bound" not in finding["guarantee"]) == has_bound


def test_a_host_can_be_added_even_a_small_namesake(cli, four_hosts):
    first_commitment = cli.json("hosts c list")["hosts"][0]["commitment"]
    fpsim.attack(["sample:camera"], "cat.png", then="resize:0.3")
    (added,) = cli.json("hosts c add cat.png")["hosts"]
    assert added["commitment"] != first_commitment
    assert fpsim.Campaign("c").summary()["commitment"] == first_commitment

    cli("embed c --user 1 --user 2 --out out")
    assert {"1/cat.jpg.png", "1/cat.png.png"} < set(files_in("out"))
    cli("attack out/1/cat.png.png out/2/cat.png.png --out leak.png")
    finding = cli.json("trace c leak.png --report r.html")
    assert finding["host"] == "cat.png"
    assert finding["verdict"] == "traced"
    assert accused_users(finding) == [1, 2]
    page = Path("r.html").read_text()
    assert first_commitment in page
    assert added["commitment"] in page

    before = snapshot("c")
    cli.refuses("hosts c add cat.png", saying="two hosts are called")
    cli.refuses("hosts c add sample:camera kit/notes.txt", saying="no picture")
    assert snapshot("c") == before


def test_adding_hosts_returns_the_files_that_were_left_out(one_host):
    fpsim.attack(["sample:camera"], "more/camera.png", then="resize:0.25")
    Path("more/notes.txt").write_text("Embargoed until May")
    campaign = fpsim.Campaign("c")
    with pytest.warns(fpsim.InputWarning, match="notes.txt is left out"):
        added = campaign.add_hosts("more")
    assert added == campaign.hosts()[1:]
    assert [file["file"] for file in added.skipped] == ["notes.txt"]
    assert campaign.summary()["skipped"] == added.skipped


def test_format_1_takes_no_second_host(cli):
    shutil.copytree(FIXTURES / "format-1/picture", "old")
    cli.refuses("hosts old add sample:camera", saying="format 1")


def test_huge_campaigns_and_slow_recordings(cli, music):
    fpsim.save(music, "host.wav")
    cli("init c --host host.wav --users 1000000000 --colluders 2")
    cli.refuses("recipients c list --json", saying="too many")
    soundfile.write("slow.wav", np.zeros(20_000), 1)
    cli.refuses("trace c slow.wav", saying="1 Hz")

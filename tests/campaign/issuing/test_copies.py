"""Issuing copies: their names and formats, and their records when a run is interrupted."""

import csv
import hashlib
import io
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers.files import snapshot

import fpsim
from fpsim.campaign.storage.host import StoredHost

NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]
RNG = np.random.default_rng
COPIES = ["cat.png", "frames/1.png", "frames/2.png", "song.wav"]


@pytest.fixture
def campaign(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    with open("people.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["Name", "Team"], *([name, "@desk"] for name in NAMES)])
    cli("init c --host host.png --recipients people.csv --colluders 3 --psnr 42 --seed 1")
    return Path("c")


@pytest.fixture(scope="module")
def made(tmp_path_factory, photo, music):
    """Two frames of a burst, a cat, a song, and what cannot be marked."""
    folder = tmp_path_factory.mktemp("release")
    for name, top in (("1", 0), ("2", 5)):
        frame = photo.samples[top : top + 300, 60 + top : 420 + top] + RNG(top).normal(
            0, 2, (300, 360, 3)
        )
        fpsim.save(photo.with_samples(frame), folder / f"kit/frames/{name}.png")
    fpsim.save(fpsim.load("sample:chelsea"), folder / "kit/cat.jpg", 97)
    fpsim.save(music, folder / "kit/song.wav")
    (folder / "kit/notes.txt").write_text("Embargoed until May")
    people = "name,email\nNorth,north@example.org\nSouth,desk@example.org\nEast,desk@example.org\n"
    (folder / "people.csv").write_text(people)
    with pytest.warns(fpsim.InputWarning, match="notes.txt is left out"):
        campaign = fpsim.Campaign.create(
            folder / "c",
            folder / "kit",
            recipients=folder / "people.csv",
            colluders=2,
            psnr=44,
            snr=35,
            seed=1,
        )
    assert [file["file"] for file in campaign.summary()["skipped"]] == ["notes.txt"]
    return folder


@pytest.fixture
def kit(cli, made):
    shutil.copytree(made, ".", dirs_exist_ok=True)


def listing(folder):
    return sorted(str(p.relative_to(folder)) for p in Path(folder).rglob("*") if p.is_file())


def manifest():
    return list(csv.DictReader(Path("c/manifest.csv").read_text("utf-8-sig").splitlines()))


def digest(data):
    return hashlib.sha256(data).hexdigest()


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


def test_each_recipient_gets_a_folder_and_a_second_run_only_mends_it(cli, kit):
    cli("embed c --all --out out")
    assert listing("out") == [f"{user}/{name}" for user in range(3) for name in COPIES]
    assert all(digest(Path(row["file"]).read_bytes()) == row["sha256"] for row in manifest())
    assert {row["host"] for row in manifest()} == {"cat.jpg", *COPIES[1:]}
    times = {name: Path("out", name).stat().st_mtime_ns for name in listing("out")}
    os.remove("out/1/song.wav")
    assert len(cli.json("embed c --all --out out")["copies"]) == 12 and len(manifest()) == 13
    assert [name for name in times if Path("out", name).stat().st_mtime_ns != times[name]] == [
        "1/song.wav"
    ]
    shutil.copy("out/1/cat.png", "out/0/cat.png")
    cli.refuses("embed c --all --out out", saying="not user 0's copy")


def test_an_interrupted_run_leaves_nothing_unrecorded_and_goes_on(cli, kit, monkeypatch):
    write, calls = StoredHost.write, iter(range(5))
    monkeypatch.setattr("fpsim.campaign.issuing.executors._COPIES_PER_CORE", 1)
    with monkeypatch.context() as patch:
        patch.setattr(
            StoredHost,
            "write",
            lambda *given: write(*given) if next(calls, None) is not None else 1 / 0,
        )
        assert cli.run("embed c --all --out out") == 1
    assert len(listing("out")) == len(manifest()) < 6
    cli("embed c --all --out out")
    assert len(listing("out")) == len(manifest()) == 12


def test_archives_and_a_format_for_each_medium(cli, kit):
    cli(
        "embed c --user north@EXAMPLE.org --out out --zip --format jpg:93 --format mp3 --name {name}"
    )
    with zipfile.ZipFile("out/North.zip") as archive:
        assert archive.namelist() == ["cat.jpg", "frames/1.jpg", "frames/2.jpg", "song.mp3"]
        hashes = [digest(archive.read(name)) for name in archive.namelist()]
        assert fpsim.Campaign("c").trace(archive.open("song.mp3")).users == [0]
    assert [row["sha256"] for row in manifest()] == [
        *hashes,
        digest(Path("out/North.zip").read_bytes()),
    ]
    cli.refuses("embed c --user desk@example.org --out out", saying="2 recipients share")
    cli.refuses(
        "embed c --all --out out --format jpg --format mp3 --quality 90", saying="each format"
    )
    cli.refuses("embed c --all --out out --format mp4", saying="format")


def test_a_recipients_files_carry_independent_signals(cli, kit):
    campaign, marks = fpsim.Campaign("c"), []
    for name in ("frames/1.png", "2.png"):
        host = fpsim.load(f"kit/frames/{Path(name).name}")
        marks.append((campaign.mark(0, name).samples.astype(float) - host.samples).ravel())
    assert abs(np.corrcoef(marks)[0, 1]) < 0.03


def test_serving_from_memory(cli, kit):
    campaign = fpsim.Campaign("c")
    data = campaign.issue("South", "cat.jpg", format="jpg", quality=92, label="order 17")
    assert [(row["file"], row["sha256"]) for row in manifest()] == [("order 17", digest(data))]
    fpsim.save(data, stream := io.BytesIO(), format="png")
    for leak in (data, io.BytesIO(data), fpsim.load(stream)):
        (culprit,) = campaign.trace(leak).accused
        assert (culprit.name, culprit.issued, culprit.copies[0]["sha256"]) == (
            "South",
            True,
            digest(data),
        )
    assert not campaign.trace(campaign.mark("South", "song")).accused[0].issued
    for bad, message in ((b"", "empty"), (io.StringIO("x"), "binary"), (b"hello", "no picture")):
        with pytest.raises(fpsim.InputError, match=message):
            campaign.trace(bad)
    with pytest.raises(fpsim.InputError, match="several hosts"):
        campaign.issue(0)


def test_workers_make_the_same_copies(cli, kit):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None) as cluster:  # fmt: skip
        cli(f"embed c --user 0 --user 1 --out far --scheduler {cluster.scheduler_address}")
    cli("embed c --user 0 --user 1 --out near")
    assert snapshot("far") == snapshot("near") and len(listing("far")) == 8


def test_an_unknown_name_among_many_is_a_short_line(cli, small_photo):
    fpsim.save(small_photo, "h.png")
    Path("r.csv").write_text("name\n" + "".join(f"Desk {j}\n" for j in range(2000)))
    cli("init c --host h.png --recipients r.csv --colluders 2")
    cli.refuses("embed c --user zzz --out o", saying="none of the 2,000")

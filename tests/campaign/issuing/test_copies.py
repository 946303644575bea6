"""Issuing copies: their names and formats, and their records when a run is interrupted."""

import hashlib
import io
import os
import shutil
import subprocess
import sys
import time
import zipfile
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from helpers.campaign_folders import SET_STRENGTH, files_in, manifest_rows
from helpers.files import snapshot

import fpsim
from fpsim.campaign.storage.host import StoredHost

COPIES = ["cat.png", "frames/1.png", "frames/2.png", "song.wav"]


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def assert_manifest_has_the_hashes_of_its_files():
    for row in manifest_rows():
        assert row["sha256"] == sha256(Path(row["file"]).read_bytes())


def modification_times(folder):
    return {name: Path(folder, name).stat().st_mtime_ns for name in files_in(folder)}


def test_names_stay_text_in_file_names_and_the_manifest(cli, one_host):
    copies = cli.json("embed c --all --out out --name {name}")["copies"]
    assert sorted(os.listdir("out")) == sorted(Path(copy["file"]).name for copy in copies)
    assert {"Zoë.png", "_.._.._up.png", "_CON.png"} < set(os.listdir("out"))
    row_with_formulas = manifest_rows()[2]
    assert row_with_formulas["name"] == "'=1+1"
    assert row_with_formulas["Team"] == "'@desk"
    assert_manifest_has_the_hashes_of_its_files()
    cli.refuses("embed c --all --out o2 --name {Team}", saying="same file name")


def test_concurrent_and_killed_embeds_leave_no_copy_unrecorded(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    cli(f"init c --host host.png --users 150 --colluders 2 --seed 1 {SET_STRENGTH}")
    command = [sys.executable, "-m", "fpsim", "embed", "c", "--all", "--out"]
    runs = [subprocess.Popen([*command, out], stdout=subprocess.DEVNULL) for out in "abk"]
    killed = runs[2]
    while not list(Path("k").glob("*.png")) and killed.poll() is None:
        time.sleep(0.001)
    killed.kill()
    statuses = [run.wait(120) for run in runs]
    assert statuses[:2] == [0, 0]

    recorded = {Path(issue.file) for issue in fpsim.Campaign("c").manifest()}
    written = {path.absolute() for path in Path().glob("[abk]/*.png")}
    assert len(written) > 300
    assert written <= recorded


def test_each_recipient_gets_a_folder_and_a_second_run_only_mends_it(cli, four_hosts):
    cli("embed c --all --out out")
    assert files_in("out") == [f"{user}/{name}" for user in range(3) for name in COPIES]
    assert_manifest_has_the_hashes_of_its_files()
    assert {row["host"] for row in manifest_rows()} == {"cat.jpg", *COPIES[1:]}

    before = modification_times("out")
    os.remove("out/1/song.wav")
    assert len(cli.json("embed c --all --out out")["copies"]) == 12
    assert len(manifest_rows()) == 13
    after = modification_times("out")
    assert [name for name in before if after[name] != before[name]] == ["1/song.wav"]

    shutil.copy("out/1/cat.png", "out/0/cat.png")
    cli.refuses("embed c --all --out out", saying="not user 0's copy")


def test_an_interrupted_run_leaves_nothing_unrecorded_and_goes_on(cli, four_hosts, monkeypatch):
    real_write = StoredHost.write
    calls = count(1)

    def write_only_five(*arguments):
        if next(calls) > 5:
            raise RuntimeError("interrupted")
        real_write(*arguments)

    monkeypatch.setattr("fpsim.campaign.issuing.executors._COPIES_PER_CORE", 1)
    with monkeypatch.context() as patch:
        patch.setattr(StoredHost, "write", write_only_five)
        assert cli.run("embed c --all --out out") == 1
    assert len(files_in("out")) == len(manifest_rows()) < 6
    cli("embed c --all --out out")
    assert len(files_in("out")) == len(manifest_rows()) == 12


def test_an_archive_with_a_format_for_each_medium(cli, four_hosts):
    formats = "--format jpg:93 --format mp3"
    cli(f"embed c --user north@EXAMPLE.org --out out --zip {formats} --name {{name}}")
    with zipfile.ZipFile("out/North.zip") as archive:
        assert archive.namelist() == ["cat.jpg", "frames/1.jpg", "frames/2.jpg", "song.mp3"]
        member_hashes = [sha256(archive.read(name)) for name in archive.namelist()]
        assert fpsim.Campaign("c").trace(archive.open("song.mp3")).users == [0]
    archive_hash = sha256(Path("out/North.zip").read_bytes())
    assert [row["sha256"] for row in manifest_rows()] == [*member_hashes, archive_hash]


@pytest.mark.parametrize(
    "options, saying",
    [
        ("--user desk@example.org", "2 recipients share"),
        ("--all --format jpg --format mp3 --quality 90", "each format"),
        ("--all --format mp4", "format"),
    ],
)
def test_an_unclear_recipient_or_format_is_refused(cli, four_hosts, options, saying):
    cli.refuses(f"embed c --out out {options}", saying=saying)


def test_a_recipients_files_carry_independent_signals(four_hosts):
    campaign = fpsim.Campaign("c")
    marks = []
    for name, path in (("frames/1.png", "kit/frames/1.png"), ("2.png", "kit/frames/2.png")):
        copy = campaign.mark(0, name)
        mark = copy.samples.astype(float) - fpsim.load(path).samples
        marks.append(mark.ravel())
    assert abs(np.corrcoef(marks)[0, 1]) < 0.03


def test_a_copy_served_from_memory_is_recorded_and_traced(four_hosts):
    campaign = fpsim.Campaign("c")
    data = campaign.issue("South", "cat.jpg", format="jpg", quality=92, label="order 17")
    (row,) = manifest_rows()
    assert row["file"] == "order 17"
    assert row["sha256"] == sha256(data)

    as_png = io.BytesIO()
    fpsim.save(data, as_png, format="png")
    for leak in (data, io.BytesIO(data), fpsim.load(as_png)):
        (accused,) = campaign.trace(leak).accused
        assert accused.name == "South"
        assert accused.issued
        assert accused.copies[0]["sha256"] == sha256(data)
    never_issued = campaign.mark("South", "song")
    assert not campaign.trace(never_issued).accused[0].issued


def test_bad_data_from_memory_and_an_unnamed_host_are_refused(four_hosts):
    campaign = fpsim.Campaign("c")
    for bad, message in ((b"", "empty"), (io.StringIO("x"), "binary"), (b"hello", "no picture")):
        with pytest.raises(fpsim.InputError, match=message):
            campaign.trace(bad)
    with pytest.raises(fpsim.InputError, match="several hosts"):
        campaign.issue(0)


def test_workers_make_the_same_copies(cli, four_hosts):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        cli(f"embed c --user 0 --user 1 --out far --scheduler {cluster.scheduler_address}")
    cli("embed c --user 0 --user 1 --out near")
    assert snapshot("far") == snapshot("near")
    assert len(files_in("far")) == 8


def test_an_unknown_name_among_many_is_a_short_line(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    names = [f"Desk {number}" for number in range(2000)]
    Path("people.csv").write_text("\n".join(["name", *names]))
    cli(f"init c --host host.png --recipients people.csv --colluders 2 {SET_STRENGTH}")
    cli.refuses("embed c --user zzz --out o", saying="none of the 2,000")

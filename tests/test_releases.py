"""Campaigns of many hosts: issuing, serving, searching, pooling and the evidence."""

import csv
import hashlib
import hmac
import io
import json
import os
import shutil
import sqlite3
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import specification
from test_campaigns import snapshot
from test_manual import check_in_a_browser
from test_tracing import blend

import fpsim
from fpsim import Key
from fpsim.campaign.search import search
from fpsim.campaign.storage.host import StoredHost
from fpsim.tracing.pooling import pool

RNG = np.random.default_rng
COPIES = ["cat.png", "frames/1.png", "frames/2.png", "song.wav"]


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
    monkeypatch.setattr("fpsim.campaign.issuing.executors._FOR_EACH_CORE", 1)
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


def test_hosts_can_be_added_even_a_small_one_or_a_namesake(cli, kit, small_photo):
    first = cli.json("hosts c list")["hosts"][0]["commitment"]
    fpsim.save(fpsim.process(fpsim.load("sample:camera"), "resize:0.3"), "cat.png")
    (added,) = cli.json("hosts c add cat.png")["hosts"]
    assert added["commitment"] != first == fpsim.Campaign("c").summary()["commitment"]
    cli("embed c --user 1 --user 2 --out out")
    assert {"1/cat.jpg.png", "1/cat.png.png"} < set(listing("out"))
    cli("attack out/1/cat.png.png out/2/cat.png.png --out leak.png")
    found = cli.json("trace c leak.png --report r.html")
    assert (found["host"], found["verdict"], [a["user"] for a in found["accused"]]) == (
        "cat.png",
        "traced",
        [1, 2],
    )
    assert first in (page := Path("r.html").read_text()) and added["commitment"] in page
    before = snapshot("c")
    cli.refuses("hosts c add cat.png", saying="two hosts are called")
    cli.refuses("hosts c add sample:camera kit/notes.txt", saying="no picture")
    assert snapshot("c") == before
    shutil.copytree(Path(__file__).parent / "fixtures/format-1/picture", "old")
    cli.refuses("hosts old add cat.png", saying="format 1")


def test_one_search_tells_leaks_from_originals_strangers_and_rubbish(cli, kit, monkeypatch):
    cli("embed c --all --out out")
    cli("attack out/0/frames/1.png --then resize:0.8,jpeg:85 --out found/a.jpg")
    cli(
        "attack out/1/frames/2.png out/2/frames/2.png --then flip,crop:0.7 --seed 1 --out found/b.png"
    )
    cli("attack out/2/song.wav --then tempo:1.1,mp3:128 --out found/deep/c.mp3")
    shutil.copy("kit/frames/2.png", "found/d.png")
    cli("attack sample:camera --out found/e.png")
    cli("attack sample:guit_em9 --then trim:-5 --out found/f.wav")
    Path("found/g.jpg").write_bytes(Path("found/a.jpg").read_bytes()[:2000])
    read, observe = [], StoredHost.observe
    monkeypatch.setattr(
        StoredHost, "observe", lambda self, s: read.append(self.entry.name) or observe(self, s)
    )
    findings = cli.json("trace c found --report r.html")["findings"]
    assert [(f["suspect"], f["host"], f["verdict"], [a["user"] for a in f["accused"]]) for f in findings] == [
        ("a.jpg", "1.png", "traced", [0]), ("b.png", "2.png", "traced", [1, 2]),
        ("d.png", "2.png", "no-fingerprint", []), ("c.mp3", "song.wav", "traced", [2]),
        ("e.png", None, "no-fingerprint", []), ("f.wav", None, "no-fingerprint", []), ("g.jpg", None, "inconclusive", []),
    ]  # fmt: skip
    assert "cat.jpg" not in read and read.count("song.wav") == 1
    assert ["error" in f for f in findings] == [False] * 6 + [True] and findings[0][
        "campaign"
    ] == "c"
    check_in_a_browser(Path("r.html").absolute(), images=2, sounds=1)
    assert "unreadable" in cli("trace c found/g.jpg found/e.png")
    cli.refuses("trace c found/g.jpg", saying="damaged")


def test_a_folder_of_campaigns_of_both_formats(cli, kit):
    fixtures = Path(__file__).parent / "fixtures/format-1"
    shutil.copytree(fixtures / "picture", "all/2025/old")
    shutil.move("c", "all/new")
    cli("embed all/new --user 1 --out out")
    findings = cli.json("trace all out/1/song.wav", fixtures / "picture-leak.jpg")["findings"]
    assert [(f["campaign"], [a["user"] for a in f["accused"]]) for f in findings] == [
        ("all/new", [1]),
        ("all/2025/old", [2, 3, 7]),
    ]


def test_a_collage_names_the_leakers_of_all_its_pictures(cli, kit):
    campaign = fpsim.Campaign("c")
    left, right = campaign.mark(0, "cat"), campaign.mark(2, "frames/2.png")
    found = campaign.trace(left.with_samples(np.hstack([left.samples, right.samples])))
    assert found.users == [0, 2] and {piece.host for piece in found.pieces} == {"cat.jpg", "2.png"}


def test_damage_to_a_host_stops_a_search(cli, kit):
    cli("embed c --user 1 --out out")
    Path("c/hosts/0/samples.raw").write_bytes(b"")
    assert cli.accused("c", "out/1/song.wav") == [1]
    cli.refuses("trace c out", saying="damaged")


def test_pieces_that_are_too_weak_alone_convict_together(cli, photo):
    cli("init c --host sample:astronaut --users 1000 --colluders 1 --psnr 57 --seed 1")
    copy, rng = fpsim.Campaign("c").mark(777).samples, RNG(0)
    for k, (top, left) in enumerate((y, x) for y in (0, 256) for x in (0, 256)):
        crop = copy[top : top + 256, left : left + 256]
        fpsim.save(photo.with_samples(crop + rng.normal(0, 9, (256, 256, 1))), f"crops/{k}.png")
    assert not any(finding["accused"] for finding in cli.json("trace c crops")["findings"])
    found = cli.json("trace c crops sample:astronaut sample:camera --together --report r.html")
    assert [a["user"] for a in found["accused"]] == [777] and "camera was left out" in cli.err
    assert "Taken together" in Path("r.html").read_text()


@pytest.mark.parametrize("setting", [0.1, 0.01])
def test_pooled_traces_keep_the_bound(setting):
    framed = 0
    for seed in range(trials := 300):
        code = fpsim.build_code("keyed", 100_000, 3, Key.from_seed(seed), q=16, positions=32)
        pieces = [blend(code, [k, 50 + k], noise=1 + k, seed=[seed, k]) for k in range(3)]
        seen = pool(
            [replace(piece, pilot_score=9 - 3 * k, sensitivity=9) for k, piece in enumerate(pieces)]
        )
        framed += bool(
            set(fpsim.trace(code, seen, false_accusation=setting).users) - {0, 1, 2, 50, 51, 52}
        )
    assert framed <= setting * trials + 2 * np.sqrt(setting * trials) and (framed or setting < 0.1)


def test_the_same_noise_twice_is_not_taken_for_less():
    code = fpsim.build_code("keyed", 300, 3, Key.from_seed(1), q=16, positions=32)
    one = replace(
        blend(code, [1], noise=0.5),
        pilot_score=4,
        sensitivity=4,
        empties=RNG(0).normal(0, 0.5, 8192),
    )
    assert (twice := pool([one, one])).noise == pytest.approx(0.5, rel=0.03) and not twice.marked


def test_the_setting_covers_all_the_suspects_of_a_command(cli, kit, monkeypatch):
    spent, trace = [], search.trace
    monkeypatch.setattr(
        search, "trace", lambda *a, **k: spent.append(k["false_accusation"]) or trace(*a, **k)
    )
    cli("embed c --user 1 --out out")
    findings = cli.json("trace c out --false-accusation 0.01")["findings"]
    assert len(spent) == 4 and sum(spent) == pytest.approx(0.01)
    assert [f["false_accusation"] for f in findings] == [0.01] * 4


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


def test_people_come_with_columns_and_the_manifest_mends_itself(cli, kit):
    Path("more.csv").write_text("Name;Team\nWest;night\nFar West;day\n")
    cli("recipients c add Late --column email=late@example.org --column desk=a=b")
    cli("embed c --user late@example.org --out out")
    cli("recipients c add more.csv")
    cli.refuses("recipients c add New --recipients more.csv", saying="already")
    Path("c/manifest.csv").write_bytes(
        Path("c/manifest.csv").read_bytes()[:-9]
    )  # as a kill may leave it
    cli("embed c --user West --out out")
    assert [(row["name"], row["desk"], row["Team"]) for row in manifest()] == [
        ("Late", "a=b", "")
    ] * 4 + [("West", "", "night")] * 4
    assert len(cli.json("recipients c list")["recipients"]) == 6


@pytest.mark.parametrize(
    "change",
    ["UPDATE people SET content = replace(content, 'South', 'North') WHERE user = 1",
     "UPDATE people SET user = 7 WHERE user = 1; UPDATE people SET user = 1 WHERE user = 0"],
)  # fmt: skip
def test_a_changed_row_never_puts_one_name_for_another(cli, kit, change):
    cli("embed c --user 1 --out out")
    with sqlite3.connect("c/recipients.db") as database:
        database.executescript(change)
    database.close()
    cli.refuses("trace c out/1/cat.png", saying="damaged")


def test_the_report_has_the_evidence_and_the_commitment_can_be_checked(cli, kit):
    cli("embed c --user 0 --out out")
    fpsim.save(fpsim.load("out/0/cat.png").cut_to((300, 225)), "leak.png")
    found = cli.json("trace c leak.png --report r.html --note", "<b>Seen</b> on Monday")
    (row,), page = (
        [row for row in manifest() if row["host"] == "cat.jpg"],
        Path("r.html").read_text(),
    )
    assert all(
        text in page
        for text in (row["sha256"], row["time"], "north@example.org", "&lt;b&gt;Seen", "<polygon")
    )
    assert np.max(found["pieces"][0]["outline"], axis=0) == pytest.approx([0.5, 1], abs=0.02)
    record, key = (
        json.loads(Path("c/campaign.json").read_text()),
        bytes.fromhex(Path("c/key").read_text()),
    )
    hosts = [
        digest(Path(f"c/hosts/{host['number']}/host.json").read_bytes()) for host in record["hosts"]
    ]
    message = json.dumps(
        {"code": record["code"], "earlier": None, "files": record["files"], "hosts": hosts},
        sort_keys=True,
    )
    expected = hmac.new(
        specification.stream(key, "commitment", 32), message.encode(), "sha256"
    ).hexdigest()
    assert found["commitment"] == expected and expected in page and key.hex() not in page
    cli.refuses("trace c leak.png --note x", saying="--report")


def test_workers_make_the_same_copies(cli, kit):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None) as cluster:  # fmt: skip
        cli(f"embed c --user 0 --user 1 --out far --scheduler {cluster.scheduler_address}")
    cli("embed c --user 0 --user 1 --out near")
    assert snapshot("far") == snapshot("near") and len(listing("far")) == 8

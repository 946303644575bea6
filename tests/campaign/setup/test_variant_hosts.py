"""Encoding a video's variants: its options, what `init` says, resuming, a cluster, and damage."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from helpers.files import snapshot
from helpers.tools import ffmpeg
from helpers.variants import SEGMENTS, VARIANTS, create_film_campaign, variants_read, word_of
from helpers.video_copies import SMALL, clip

import fpsim
from fpsim.campaign.storage.variant_store import OpenVariants

DESIGN = "--host h.mp4 --users 9 --colluders 2 --psnr 38 --snr 30"
IN_VARIANTS = "--variants 4 --segment 0.25"


@pytest.fixture
def host(cli, tool):
    ffmpeg(tool, f"{clip(2)} {SMALL} h.mp4")


def stored_rows(path):
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        return set(database.execute("SELECT stream, segment, variant, data FROM segments"))


def assert_copies_are_whole(cli):
    cli("check c")
    (copy,) = cli.json("embed c --user 7 --out out")["copies"]
    assert variants_read(cli, copy["file"]) == word_of(7)


def test_init_says_how_long_a_leak_must_be_and_warns_of_a_short_film(cli, host):
    printed = " ".join(cli(f"init c {DESIGN} {IN_VARIANTS}").split())
    for words in ("to name one leaker", "one of 2 who swap segments", "all of 2 who average"):
        assert words in printed
    assert "shorter than" in cli.err
    variants = fpsim.Campaign("c").summary()["variants"]
    assert (variants["count"], variants["segments"]) == (4, 8)
    needed = variants["seconds_needed"]
    assert 2 < needed["one_leaker"] < needed["all_who_average"] < needed["one_who_swaps"]


def test_a_film_that_is_long_enough_gives_no_such_warning(cli, tool):
    ffmpeg(tool, f"{clip(3)} {SMALL} -an h.mp4")
    cli("init c --host h.mp4 --users 9 --colluders 1 --psnr 38 --variants 8 --segment 0.2")
    assert "shorter" not in cli.err


@pytest.mark.parametrize(
    "options, saying",
    [
        ("--variants 1", "2 to 16"),
        ("--variants 17", "2 to 16"),
        ("--variants 2 --segment 0", "out of range"),
        ("--variants 2 --segment nan", "out of range"),
        ("--segment 2", "--variants"),
        ("--scheduler tcp://127.0.0.1:1", "--variants"),
        ("--variants 2 --code tardos", "code of its own"),
    ],
)
def test_bad_options_are_refused_before_any_work(cli, host, options, saying):
    cli.refuses(f"init c {DESIGN} {options}", saying=saying)
    assert [path.name for path in Path().iterdir()] == ["h.mp4"]


def test_what_the_joins_cost_the_sound_comes_off_its_margins(cli, tool):
    ffmpeg(tool, f"{clip(2)} {SMALL} -ar 16000 h.mp4")

    def margins(segment):
        summary = cli.json(f"init c{segment} {DESIGN} --variants 2 --segment {segment}")
        return {one["chain"]: one["spare_db"] for one in summary["treatments"]}

    short = margins(0.2)
    assert "between the joins" in cli.err
    long = margins(1)
    assert "between the joins" not in cli.err
    assert short["mp3:128"] < long["mp3:128"] - 6


def test_the_key_that_a_worker_gets_gives_no_word_and_no_address(cli, prepared, monkeypatch):
    prepared.copy(create_film_campaign)
    storage = fpsim.Campaign("c").storage
    workers_key = storage.host(storage.entries[0]).basis.key
    used_keys = []
    stream = fpsim.Key.stream
    monkeypatch.setattr(
        fpsim.Key, "stream", lambda key, *rest: used_keys.append(key) or stream(key, *rest)
    )
    cli("stream c --user 1 --out site")
    assert used_keys and workers_key.secret not in [key.secret for key in used_keys]


def test_variants_need_a_video(cli):
    cli.refuses("init c --host sample:camera --users 9 --colluders 2 --variants 2", saying="video")


def test_a_killed_init_resumes_with_what_it_had_encoded(cli, host):
    command = f"init c {DESIGN} --variants 16 --segment 0.2"
    store = Path(".c.unfinished/hosts/0/variants.db")
    process = subprocess.Popen(
        [sys.executable, "-m", "fpsim", *command.split()], stderr=subprocess.DEVNULL
    )
    while not (store.exists() and store.stat().st_size > 150_000):
        assert process.poll() is None
        time.sleep(0.01)
    process.kill()
    process.wait()
    assert not Path("c").exists()
    key = Path(".c.unfinished/key").read_text()

    cli.refuses(command.replace("16", "8"), saying="unfinished work")
    cli("--verbose", *command.split())
    left, _, total = cli.err.split(" segments are left")[0].split()[-3:]
    assert 0 < int(left) < int(total)
    assert Path("c/key").read_text() == key
    assert not list(Path().glob(".c.*"))
    assert_copies_are_whole(cli)


def test_an_interrupted_host_is_not_added_until_the_same_command_ends(cli, host, monkeypatch):
    cli("init c --host sample:camera --users 9 --colluders 2 --psnr 42")
    command = f"hosts c add h.mp4 --psnr 38 --snr 30 {IN_VARIANTS}"
    add = OpenVariants.add

    def add_and_stop(store, segments):
        add(store, segments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(OpenVariants, "add", add_and_stop)
        assert cli.run(command) != 0
    assert len(fpsim.Campaign("c").hosts()) == 1
    cli("check c")
    first_rows = stored_rows(next(Path("c").glob(".*/hosts/1/variants.db")))

    cli("hosts c retire camera.png")
    cli(command)
    assert [host["retired"] for host in fpsim.Campaign("c").hosts()] == [True, False]
    assert first_rows and first_rows < stored_rows("c/hosts/1/variants.db")
    assert_copies_are_whole(cli)


def test_dask_workers_encode_the_segments(cli, host):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        cli(f"init c {DESIGN} {IN_VARIANTS} --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks >= 8
    assert_copies_are_whole(cli)


def test_a_later_copy_needs_no_encoder(cli, prepared, monkeypatch):
    prepared.copy(create_film_campaign)
    monkeypatch.delattr("fpsim.videos.variants.picture_encoding.write_as")
    monkeypatch.delattr("fpsim.avio.audio_encoding.AudioEncoder.packets")
    before = snapshot("c/hosts")
    assert fpsim.Campaign("c").issue(2) == Path("out/2.mp4").read_bytes()
    assert snapshot("c/hosts") == before


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE segments SET data = zeroblob(length(data)) WHERE segment = 5",
        "DELETE FROM segments WHERE segment = 5",
        f"UPDATE segments SET (checksum, packets, data) = (SELECT checksum, packets, data "
        f"FROM segments WHERE (stream, segment, variant) = (0, {SEGMENTS - 1}, {VARIANTS - 1})) "
        "WHERE segment = 5",
        "UPDATE header SET facts = '{}'",
    ],
    ids=["changed", "lost", "another's row", "header"],
)
def test_damaged_variants_give_no_copy_and_leaks_still_trace(cli, prepared, change):
    prepared.copy(create_film_campaign)
    with closing(sqlite3.connect("c/hosts/0/variants.db")) as database, database:
        database.execute(change)
    cli.refuses("embed c --user 9 --out more", saying="variants.db")
    cli.refuses("stream c --user 9 --out site", saying="variants.db")
    assert cli.run("check c") != 0
    assert not list(Path().glob("more/*")) + list(Path().glob("site/*.m3u8"))
    assert len(fpsim.Campaign("c").manifest()) == 5
    assert cli.accused("c", "out/1.mp4") == [1]


@pytest.mark.parametrize("how", ["lost", "cut short"])
def test_a_lost_file_of_variants_is_named(cli, prepared, how):
    prepared.copy(create_film_campaign)
    store = Path("c/hosts/0/variants.db")
    if how == "lost":
        store.unlink()
    else:
        store.write_bytes(store.read_bytes()[:100_000])
    cli.refuses("embed c --user 9 --out more", saying="variants.db")
    assert cli.accused("c", "out/1.mp4") == [1]


def test_a_marked_copy_is_refused_as_a_host(cli, prepared):
    prepared.copy(create_film_campaign)
    cli.refuses("hosts c add out/1.mp4", saying="already carries")

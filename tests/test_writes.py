"""A write is whole or it fails, and no key is overwritten."""

import os
import resource
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from test_campaigns import snapshot

import fpsim
from fpsim.medium import medium_named
from fpsim.pictures import Image
from fpsim.recordings import Audio

CUTS = (0.01, 0.5, 0.9, 0.999)


@contextmanager
def size_limit(size):
    """As `ulimit -f` sets it. Like a full disk, it lets the write that crosses it succeed in part."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def campaign(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    cli("init c --host host.png --users 9 --colluders 2 --psnr 42 --seed 1")


def variants(small_photo, music):
    music = music.resampled(48_000)
    deep = Image(small_photo.samples.astype(np.uint16) * 257)
    surround = replace(
        music.with_samples(np.tile(music.samples[:30_000], 2)), speakers=("FL", "FR", "BL", "BR")
    )
    yield from ((small_photo, extension) for extension in medium_named("image").formats)
    yield from ((deep, extension) for extension in ("png", "tiff", "heic"))
    yield from ((music, extension) for extension in medium_named("audio").formats)
    yield from ((surround, extension) for extension in ("wav", "flac", "aiff"))


def test_every_format_is_written_whole_or_not_at_all(cli, small_photo, music):
    for media, extension in variants(small_photo, music):
        fpsim.save(media, path := Path(f"file.{extension}"))
        good = path.read_bytes()
        for cut in CUTS:
            with size_limit(cut * len(good)), pytest.raises(OSError, match="too large"):
                fpsim.save(media, path)
            assert path.read_bytes() == good and os.listdir() == [path.name], (extension, cut)
        path.unlink()


@pytest.mark.parametrize(
    "command, output",
    [("embed c --user 1 --out o --format jpg", "o/1.jpg"), ("embed c --user 1 --out o --format bmp", "o/1.bmp"),
     ("attack host.png --out f.jpg", "f.jpg"), ("trace c host.png --report r.html", "r.html"),
     ("inspect host.png --out s.png", "s.png"), ("inspect host.png --out s.pdf", "s.pdf"),
     ("code build plane order=7 --out p.txt", "p.txt")],
)  # fmt: skip
def test_a_command_that_cannot_write_keeps_the_old_file_and_records_nothing(
    cli, campaign, command, output
):
    cli(command)
    good, before = Path(output).read_bytes(), snapshot("c")
    for cut in CUTS[:-1]:
        with size_limit(cut * len(good)):
            assert cli.run(command) == 1
        assert "too large" in cli.err and len(cli.err.splitlines()) == 1
        assert Path(output).read_bytes() == good and snapshot("c") == before
    assert not list(Path().rglob("*.part"))


def test_init_and_the_ledger_under_a_size_limit(cli, campaign):
    before = snapshot("c")
    for size in (10, 100, 5000, 100_000):
        with size_limit(size):
            assert cli.run("init d --host host.png --users 9 --colluders 2 --psnr 42") == 1
            assert cli.run("recipients c add", "x" * size) == 1
        assert snapshot("c") == before and sorted(os.listdir()) == ["c", "host.png"]


def test_a_run_under_a_size_limit_fails_and_then_goes_on(cli):
    Path("e.toml").write_text(
        'trials = 300\nhost.files = "signal"\ncode = { kind = "keyed", users = 20, colluders = 2, q = 8 }'
    )
    cli("run e.toml --jobs 1 --out whole")
    for size in (500, 5000, 30_000):
        with size_limit(size):
            assert cli.run("run e.toml --jobs 1 --out r") == 1
    assert fpsim.run("e.toml", "r", jobs=1).rows[0]["exact"] == 300


@pytest.mark.parametrize(
    "command",
    ["code build plane order=3 --out c/key", "attack host.png --out c/original.png",
     "attack host.png --out link/new/x.png", "inspect host.png --out c/x.png", "embed d --user 1 --out c",
     "trace d host.png --report c/r.html", "init c/inner --host host.png --users 5 --colluders 2",
     "run e.toml --out c", "run e.toml --out c/results", "plot stored --out c/x.png",
     "code build plane order=3 --out d/../c/campaign.json"],
)  # fmt: skip
def test_nothing_writes_into_a_campaign(cli, campaign, command):
    shutil.copytree("c", "d")
    shutil.copytree(Path(__file__).parent / "fixtures/format-1/stored-run", "stored")
    Path("e.toml").write_text('trials = 1\nhost.files = "signal"')
    os.symlink("c", "link")
    before = snapshot("c")
    cli.refuses(command, saying="in the campaign")
    assert snapshot("c") == before


def test_a_recipe_with_a_key_is_never_replaced_and_other_outputs_are(cli):
    cli("code build keyed users=100 colluders=2 --out r.json")
    first = Path("r.json").read_bytes()
    for kind in ("keyed users=100 colluders=2", "plane order=3"):
        cli.refuses(f"code build {kind} --out r.json", saying="secret key")
    assert Path("r.json").read_bytes() == first
    for command in (
        "plane order=3 --out p.json",
        "plane order=4 --out p.json",
        *["tardos M=9 t=2 seed=1 --out t.json"] * 2,
    ):
        cli(f"code build {command}")


@pytest.mark.parametrize(
    "settings, name",
    [("concatenated users=25 colluders=2 inner=keyed:q=2", "r.json"), ("reed-solomon q=11 l=4 users=6 t=2", "c.txt"),
     ("fp2 l=4 m=5", "c.txt"), ("orthogonal length=1", "c.txt")],
)  # fmt: skip
def test_a_written_code_reads_back(cli, settings, name):
    cli(f"code build {settings} seed=3 --out {name}")
    kind, *pairs = settings.replace("t=2", "colluders=2").split()
    given = {k: int(v) if v.isdecimal() else v for k, v in (pair.split("=", 1) for pair in pairs)}
    expected = fpsim.build_code(kind, key=fpsim.Key.from_seed(3), **given)
    assert np.array_equal(fpsim.load_code(name).table(), expected.table())


def test_what_could_not_be_read_back_is_not_written(cli):
    cli.refuses("code build keyed M=99 t=2 q=2 positions=3 --out c.txt", saying="same word")
    for seconds, name, message in ((7800, "a.aiff", "4 GB"), (30_000, "a.wav", "hours")):
        endless = Audio(None, 96_000 * seconds, 2, 96_000, "PCM_24")
        with pytest.raises(fpsim.InputError, match=message):
            fpsim.save(endless, name)
    assert not os.listdir()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("shape", [(1, 1), (3, 4), (4, 3), (20, 33)])
def test_every_layout_that_is_written_is_read(tmp_path, dtype, channels, shape):
    values = np.random.default_rng(0).integers(1, np.iinfo(dtype).max, (*shape, 5), dtype)
    for alpha in (None, values[:, :, 4]):
        image = Image(values[:, :, :channels], alpha)
        for extension in ["tiff"] if channels == 4 else ["tiff", "png"]:
            fpsim.save(image, path := tmp_path / f"a.{extension}")
            assert np.array_equal(fpsim.load(path).planes(), image.planes())


def test_a_second_list_is_not_dropped(cli):
    cli.refuses(
        "init c --host b.png --recipients b.csv --recipients a.csv --colluders 2", saying="once"
    )

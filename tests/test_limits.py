"""Absurd input gets its result or one short line, and an odd machine still works."""

import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
import soundfile

import fpsim
from fpsim import bounds
from fpsim.support import compiling

SIGNAL = 'trials = 1\nhost.files = "signal"\n'
HUGE = "9" * 5000


@pytest.mark.parametrize(
    "config, saying",
    [(SIGNAL + f"seed = {list(range(300))}\ncode.users = {list(range(9, 309))}\n" + '[[scheme]]\nname = "a"\n' * 50, "too many points"),
     (SIGNAL + "code = { users = 1000000000, colluders = 100000000 }", "at most 10,000"),
     (SIGNAL + "code.colluders = 100000000\nattack.coalition = 2", "at most 1,048,576"),
     (SIGNAL + "embedding.psnr = 1e300", "out of range"), (SIGNAL + "embedding.pilot_share = 1.0", "less than 1"),
     (SIGNAL + "title = " + "[" * 5000 + "]" * 5000, "nested"), (SIGNAL + "a" + ".a" * 3000 + " = 1", "nested"),
     (SIGNAL + f"seed = {HUGE}", "too large"), (SIGNAL + f"seed = 0x{HUGE}", "too large")],
    ids=range(9),
)  # fmt: skip
def test_absurd_configs(cli, config, saying):
    Path("e.toml").write_text(config)
    cli.refuses("run e.toml", saying=saying)


@pytest.mark.parametrize(
    "command, saying",
    [("attack sample:camera sample:camera --weights 1e999999999,0 --out f.png", "numbers"),
     ("attack sample:camera sample:camera --weights nan,0 --out f.png", "numbers"),
     ("attack sample:camera --then border:2000,border:2000,border:2000,border:2000 --out f.png", "too many pixels"),
     ("attack sample:guit_em9 --then trim:1e308 --out f.wav", "trim takes"),
     ("attack sample:guit_em9 --collusion mosaic:-1e300 --out f.wav", "at least one sample"),
     ("bounds -t 5 -L 1000000000000", "list sizes up to"), (f"bounds -t {HUGE}", "--colluders"),
     (f"code build keyed t=2 users={HUGE} --out x", "digits"), (f"code build plane order={HUGE} --out x", "order"),
     ("code build reed-solomon l=1000000000 --out x", "that long"), ("code build fp2 l=60000 --out x", "below 62"),
     ("code build and-acc t=1000000 --out x", "that long"), ("code build tardos M=9 t=2 cutoff=nan --out x", "no number"),
     ("code verify deep.json --colluders 2", "not a code recipe"), ("code verify big.json --colluders 1000000", "--samples"),
     (f"code trace big.json {'0|' + HUGE + ',0' * 39} --colluders 2", "position 1"),
     ("inspect doc.pdf", "its kind is PDF")],
    ids=lambda value: value[:40],
)  # fmt: skip
def test_absurd_arguments(cli, command, saying):
    Path("deep.json").write_text('{"a":' * 5000 + "1" + "}" * 5000)
    Path("doc.pdf").write_bytes(b"%PDF-1.7\n" + bytes(99))
    cli("code build cubic l=20 --out big.json")
    cli.refuses(command, saying=saying)
    assert len(cli.err) < 520 and "damaged" not in cli.err


def test_odd_arguments_that_have_a_result(cli, small_photo):
    fpsim.save(small_photo, "./~leak.png")
    cli("attack ~leak.png ~leak.png --collusion mosaic:1e300 --out f.png")
    assert np.array_equal(fpsim.load("f.png").samples, small_photo.samples)


def test_theorem_4_nears_theorem_2_as_the_list_grows():
    for t in (2, 5):
        rates = [bounds.constant_list_rate(t, size) for size in (25, 26, 50, 1000, 100_000)]
        limit = bounds.scld_rate(t, 1e-9)
        gaps = [abs(rate - limit) for rate in rates]
        assert gaps == pytest.approx(sorted(gaps, reverse=True)) and gaps[-1] < 3e-6


def test_huge_campaigns_and_slow_recordings(cli, music):
    fpsim.save(music, "h.wav")
    cli("init c --host h.wav --users 1000000000 --colluders 2")
    cli.refuses("recipients c list --json", saying="too many")
    soundfile.write("slow.wav", np.zeros(20_000), 1)
    cli.refuses("trace c slow.wav", saying="1 Hz")


def test_an_unknown_name_among_many_is_a_short_line(cli, small_photo):
    fpsim.save(small_photo, "h.png")
    Path("r.csv").write_text("name\n" + "".join(f"Desk {j}\n" for j in range(2000)))
    cli("init c --host h.png --recipients r.csv --colluders 2")
    cli.refuses("embed c --user zzz --out o", saying="none of the 2,000")


def test_a_name_that_looks_like_a_number_stays_a_name(cli):
    names = ["007", "1e3", "nan", "'quoted", "=1", "7"]
    Path("e.toml").write_text(SIGNAL + "".join(f'[[scheme]]\nname = "{n}"\n' for n in names))
    assert [str(row["scheme"]) for row in fpsim.run("e.toml", "r", jobs=1).rows] == names
    assert "<td>007</td>" in Path("r/report.html").read_text()


@pytest.mark.parametrize(
    "redirect, status", [(">&-", 0), ("2>&-", 0), (">&- 2>&- <&-", 0), (">/dev/full", 1)]
)
def test_closed_and_full_streams(cli, small_photo, redirect, status):
    fpsim.save(small_photo, "h.png")
    cli("init c --host h.png --users 5 --colluders 2")
    command = f"{sys.executable} -m fpsim trace c h.png --report r.html {redirect}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.returncode == status and len(done.stderr.splitlines()) == status
    assert Path("r.html").exists()


def test_kernels_run_where_no_cache_can_be_made():
    script = "import fpsim, numpy; c = fpsim.build_code('keyed', 9, 2); print(c.scores(numpy.ones((c.n, c.q)), numpy.arange(1)))"
    no_cache = "import numba.core.caching as c; c.CacheImpl._locator_classes = []; "
    done = subprocess.run([sys.executable, "-c", no_cache + script], capture_output=True, text=True)
    assert done.stdout == "[128.]\n", done.stderr


def test_kernels_run_when_the_cache_cannot_be_written(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)
    assert compiling.compiled(lambda x: x + 1)(1) == 2

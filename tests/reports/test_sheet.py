"""The inspection sheet."""

from pathlib import Path

import numpy as np
import pytest

import fpsim
from fpsim.distortion import amplified_difference


@pytest.mark.parametrize(
    "sample, chain", [("camera", "none"), ("loop_tabla", "trim:-8"), ("screener", "trim:-4.8")]
)
def test_the_stated_amplification_is_the_one_that_is_shown(sample, chain):
    host = fpsim.process(fpsim.load(f"sample:{sample}"), chain)
    noisy = fpsim.process(
        host, "noise:0", distortion=4 * host.step**2, rng=np.random.default_rng(0)
    )
    shown, words = amplified_difference(host, noisy)
    factor = shown.samples.std() / (noisy.samples.astype(float) - host.samples).std()
    assert float(words.split()[1].replace(",", "")) == pytest.approx(factor, rel=0.05)


def test_the_sheet_states_it(cli, small_photo):
    fpsim.save(small_photo.mono(), "host.png")
    cli("init c --host host.png --users 9 --colluders 2 --psnr 42")
    cli("embed c --user 1 --out .")
    cli("inspect 1.png --campaign c --out sheet.svg")
    # 42 dB is a deviation of 2 levels, and a difference is shown with one of 32.
    assert "Difference, amplified 16 times" in Path("sheet.svg").read_text()

"""A mark of a given PSNR or SNR has that quality, or its host is refused."""

from dataclasses import replace

import numpy as np
import pytest

import fpsim
from fpsim import InputError, Key, build_code, embed, keyed_basis
from fpsim.pictures import Image
from fpsim.recordings import Audio

KEY = Key.from_seed(1)
CODE = build_code("scld", 30, 2, KEY)


def noise_picture(height, width):
    return Image(np.random.default_rng(0).integers(20_000, 40_000, (height, width), np.uint16))


def noise_recording(length, rate=8000):
    return Audio.from_array(np.random.default_rng(0).normal(0, 0.1, length), rate, "FLOAT")


@pytest.mark.parametrize("shaped", [False, True])
@pytest.mark.parametrize(
    "sample, asked", [("astronaut", {}), ("camera", {"psnr": 55}), ("chelsea", {"psnr": 30}),
                      ("loop_garzul", {}), ("guit_em9", {"snr": 45})],
)  # fmt: skip
def test_a_saved_copy_has_the_asked_quality(tmp_path, sample, asked, shaped):
    host, code = fpsim.load(f"sample:{sample}"), build_code("keyed", 9, 2, KEY, room=8192)
    path = tmp_path / ("copy.png" if host.medium == "image" else "copy.wav")
    fpsim.save(embed(host, keyed_basis(host, code, KEY, shaped=shaped, **asked), code[3]), path)
    x = host.samples.astype(float)
    power, default = (255**2, 42) if host.medium == "image" else (np.mean(x**2), 30)
    reached = 10 * np.log10(power / np.mean((fpsim.load(path).samples - x) ** 2))
    assert reached == pytest.approx(next(iter(asked.values()), default), abs=0.2)


@pytest.mark.parametrize(
    "host, asked, message",
    [(noise_picture(20, 20), {}, "too small"), (noise_recording(100), {}, "too small"),
     (Audio.from_array(np.zeros(50_000), 8000), {}, "too flat"),
     (noise_picture(99, 99).eight_bit(), {"psnr": 70}, "at most 62 dB"),
     (replace(noise_recording(9000), subtype="PCM_U8"), {"snr": 50}, "rounding")],
)  # fmt: skip
def test_hosts_that_cannot_carry_a_mark_are_refused(host, asked, message):
    with pytest.raises(InputError, match=message):
        keyed_basis(host, CODE, KEY, **asked)

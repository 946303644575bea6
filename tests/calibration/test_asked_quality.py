"""A mark of a given PSNR or SNR has that quality, or its host is refused."""

from dataclasses import replace

import numpy as np
import pytest
from helpers.noise_hosts import noise_picture, noise_recording

import fpsim
from fpsim import InputError, Key, build_code, embed, keyed_basis
from fpsim.recordings import Audio

KEY = Key.from_seed(1)


@pytest.mark.parametrize("shaped", [False, True])
@pytest.mark.parametrize(
    "sample, asked, expected_db",
    [
        ("astronaut", {}, 42),
        ("camera", {"psnr": 55}, 55),
        ("chelsea", {"psnr": 30}, 30),
        ("loop_garzul", {}, 30),
        ("guit_em9", {"snr": 45}, 45),
    ],
)
def test_a_saved_copy_has_the_asked_quality(tmp_path, sample, asked, expected_db, shaped):
    host = fpsim.load(f"sample:{sample}")
    original = host.samples.astype(float)
    if host.medium == "image":
        path = tmp_path / "copy.png"
        power = 255**2
    else:
        path = tmp_path / "copy.wav"
        power = np.mean(original**2)

    code = build_code("keyed", 9, 2, KEY, room=8192)
    basis = keyed_basis(host, code, KEY, shaped=shaped, **asked)
    fpsim.save(embed(host, basis, code[3]), path)
    mean_square_error = np.mean((fpsim.load(path).samples - original) ** 2)
    assert 10 * np.log10(power / mean_square_error) == pytest.approx(expected_db, abs=0.2)


@pytest.mark.parametrize(
    "host, asked, message",
    [
        (noise_picture(20, 20), {}, "too small"),
        (noise_recording(100), {}, "too small"),
        (Audio.from_array(np.zeros(50_000), 8000), {}, "too flat"),
        (noise_picture(99, 99).eight_bit(), {"psnr": 70}, "at most 62 dB"),
        (replace(noise_recording(9000), subtype="PCM_U8"), {"snr": 50}, "rounding"),
    ],
)
def test_hosts_that_cannot_carry_a_mark_are_refused(host, asked, message):
    code = build_code("scld", 30, 2, KEY)
    with pytest.raises(InputError, match=message):
        keyed_basis(host, code, KEY, **asked)

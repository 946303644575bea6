"""How well each mask hides a mark in a recording, by the noise-to-mask ratio of ITU-R BS.1387."""

import pytest

import fpsim
from fpsim.recordings.noise_to_mask import noise_to_mask

KEY = fpsim.Key.from_seed(3)
CODE = fpsim.build_code("keyed", 100, 3, KEY, room=4096)


def ratio_db(sample, **options):
    """The noise-to-mask ratio of a copy. The `options` are those of `keyed_basis`."""
    host = fpsim.process(fpsim.load(f"sample:{sample}"), "trim:-6")
    basis = fpsim.keyed_basis(host, CODE, KEY, **options)
    return noise_to_mask(host, fpsim.embed(host, basis, CODE[1]))


def test_a_loud_mark_in_drums_is_better_hidden_than_format_1s():
    plain = ratio_db("loop_tabla")
    format_1 = ratio_db("loop_tabla", shaped=True)
    perceptual = ratio_db("loop_tabla", perceptual=True)
    assert perceptual < format_1 < plain


@pytest.mark.parametrize("sample, snr", [("guit_em9", 30), ("loop_garzul", 30), ("loop_tabla", 45)])
def test_the_perceptual_mark_stays_masked_where_format_1s_is_better_hidden(sample, snr):
    """The ranking above does not hold in general: here format 1's ratio is 1 to 4 dB lower.

    The perceptual mask does not seek the lowest ratio. It keeps every cell 10 dB under its masking
    threshold, and within that limit it favours the bands that codecs preserve.
    """
    assert ratio_db(sample, snr=snr, perceptual=True) < -10

"""Each channel of a surround recording stays in its speaker, as ffmpeg sees it."""

import numpy as np
import pytest
from helpers.campaigns import issue
from helpers.probing import decode_sound, probe
from helpers.tools import ffmpeg

from fpsim.recordings.io import storage

RATE = 48_000  # Hz
SECONDS = 0.5
SUBWOOFER = 3  # its channel, in the layouts that have four or more
CHANNELS = {"2.1": 3, "3.0": 3, "3.1": 4, "4.0": 4, "5.1": 6, "5.1(side)": 6, "6.0": 6, "7.1": 8}
VORBIS_LAYOUTS = ("5.1(side)", "7.1")  # among those of the test that keeps or refuses a layout


def tone_hz(channel):
    """Each channel has a tone of its own, low enough for a subwoofer."""
    return 40 + 10 * channel


def channel_formula(channel):
    """The channel's tone and a faint chirp, in the language of ffmpeg's `aevalsrc`."""
    tone = f"0.2*sin({tone_hz(channel)}*2*PI*t)"
    if channel == SUBWOOFER:
        return tone
    chirp = f"0.02*sin({900 + channel}*(2*t/{SECONDS})*t)"
    return f"{tone}+{chirp}"


@pytest.fixture(scope="module")
def surround_file(tool, tmp_path_factory):
    """A function that gives the path of a recording with that layout and that extension."""
    folder = tmp_path_factory.mktemp("surround")

    def make_once(layout, extension):
        path = folder / f"{layout}.{extension}"
        if not path.exists():
            formulas = "|".join(channel_formula(channel) for channel in range(CHANNELS[layout]))
            source = f"aevalsrc={formulas}:c={layout}:s={RATE}:d={SECONDS}"
            options = "-sample_fmt s16" if extension == "flac" else ""
            ffmpeg(tool, f"-f lavfi -i {source} {options} {path}")
        return path

    return make_once


def loudest_hz(samples):
    """The frequency of each channel's loudest component."""
    spectra = np.abs(np.fft.rfft(samples, round(RATE * SECONDS), axis=0))
    return (spectra.argmax(axis=0) / SECONDS).tolist()


@pytest.mark.parametrize(
    "host_extension, copy_extension",
    [
        ("wav", "ogg"),
        ("flac", "opus"),
        ("ogg", "flac"),
        ("opus", "wav"),
        ("wav", "m4a"),
        ("m4a", "aiff"),
    ],
)
@pytest.mark.parametrize("layout", ["5.1", "7.1", "3.0"])
def test_each_channel_stays_in_its_speaker(
    cli, tool, surround_file, layout, host_extension, copy_extension
):
    path = issue(cli, surround_file(layout, host_extension), "--format", copy_extension)
    (copy,) = decode_sound(tool, [path], CHANNELS[layout])
    assert loudest_hz(copy) == [tone_hz(channel) for channel in range(CHANNELS[layout])]


@pytest.mark.parametrize("extension", ["wav", "flac"])
@pytest.mark.parametrize("layout", ["2.1", "3.1", "4.0", "6.0", "7.1", "5.1(side)"])
def test_a_layout_is_kept_or_the_format_refused(cli, tool, surround_file, layout, extension):
    host_path = surround_file(layout, extension)
    path = issue(cli, host_path)
    assert path.suffix == f".{extension}"
    assert probe(tool, path)["streams"][0]["channel_layout"] == layout
    host, copy = decode_sound(tool, [host_path, path], CHANNELS[layout])
    assert np.abs(copy - host).mean() < 0.01
    if layout not in VORBIS_LAYOUTS:
        cli.refuses("embed c --user 1 --out o --format ogg", saying="speakers")


def test_a_stored_ogg_host_without_speakers_is_in_vorbis_order(tmp_path):
    np.zeros((9, 6), "<f4").tofile(tmp_path / "samples.raw")
    record = {"shape": [9, 6], "dtype": "<f4", "rate": RATE, "subtype": "VORBIS", "format": "OGG"}
    assert storage.restore(tmp_path, record).speakers == ("FL", "FC", "FR", "BL", "BR", "LFE")

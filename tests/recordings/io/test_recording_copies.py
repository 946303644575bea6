"""A recording's copy keeps its host's rate, depth and length, and traces."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers.campaigns import issue
from helpers.tools import ffmpeg

import fpsim
from fpsim.recordings import Audio

EXCERPT_SECONDS = 1.5


@pytest.fixture(scope="module")
def excerpt(music):
    return music.cut_to((round(EXCERPT_SECONDS * music.rate),))


@pytest.mark.parametrize(
    "name, subtype, rate, channels, copy_name, copy_subtype",
    [
        ("h.wav", "PCM_U8", 8000, 1, "7.wav", "PCM_U8"),
        ("h.wav", "PCM_24", 96_000, 6, "7.wav", "PCM_24"),
        ("h.wav", "PCM_32", 22_050, 2, "7.wav", "PCM_32"),
        ("h.wav", "FLOAT", 48_000, 2, "7.wav", "FLOAT"),
        ("h.flac", "PCM_24", 44_100, 2, "7.flac", "PCM_24"),
        ("h.aiff", "PCM_16", 11_025, 1, "7.aiff", "PCM_16"),
        ("h.ogg", "VORBIS", 44_100, 2, "7.flac", "PCM_16"),
        ("h.ogg", "OPUS", 48_000, 1, "7.flac", "PCM_16"),
        ("h.mp3", "MPEG_LAYER_III", 44_100, 2, "7.flac", "PCM_16"),
    ],
)
def test_audio_formats(cli, music, name, subtype, rate, channels, copy_name, copy_subtype):
    six_channels = np.tile(music.resampled(rate).samples, 3)
    soundfile.write(name, six_channels[:, :channels], rate, subtype)
    path = issue(cli, name)

    host, _ = soundfile.read(name)
    copy, copy_rate = soundfile.read(path)
    assert path.name == copy_name
    assert soundfile.info(path).subtype == copy_subtype
    assert copy.shape == host.shape
    assert copy_rate == rate
    snr = 10 * np.log10(np.sum(host**2) / np.sum((copy - host) ** 2))
    assert snr == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize("extension", ["mp3", "ogg", "opus", "m4a"])
def test_lossy_recordings_keep_their_length(cli, excerpt, extension):
    host = excerpt.resampled(48_000)
    fpsim.save(host, f"h.{extension}")
    path = issue(cli, f"h.{extension}", "--format", extension)
    assert fpsim.load(path).shape == host.shape


def test_a_clipped_master(cli, music):
    fpsim.save(music.with_samples(music.samples * 12), "h.wav")
    path = issue(cli, "h.wav", strength="")  # `init` must find a strength itself
    assert path.name == "7.wav"


@pytest.mark.parametrize("name, rate", [("a.ogg", 384_000), ("a.opus", 44_100)])
def test_rates_that_crash_an_encoder_are_refused(tmp_path, name, rate):
    with pytest.raises(fpsim.InputError, match="rate"):
        fpsim.save(Audio.from_array(np.zeros(100), rate), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_24_bit_alac_gives_a_24_bit_copy(cli, tool, excerpt):
    fpsim.save(excerpt, "s.wav")
    ffmpeg(tool, "-i s.wav -c:a alac -sample_fmt s32p h.m4a")
    assert soundfile.info(issue(cli, "h.m4a")).subtype == "PCM_24"


@pytest.mark.parametrize("rate, extension", [(37_800, "m4a"), (96_001, "flac")])
def test_an_odd_sample_rate_is_refused(cli, excerpt, rate, extension):
    soundfile.write("h.wav", excerpt.samples, rate)
    cli.refuses(f"attack h.wav --out f.{extension}", saying="rate")


def test_an_odd_bit_rate_becomes_the_nearest_that_mp3_has(cli, music):
    fpsim.save(music, "h.wav")
    cli("init c --host h.wav --users 5 --colluders 2 --snr 30")
    cli("embed c --user 1 --out . --format mp3 --quality 150")
    assert "160 was used" in cli.err
    bits_per_second = 8 * Path("1.mp3").stat().st_size / (music.length / music.rate)
    assert bits_per_second == pytest.approx(160_000, rel=0.04)


@pytest.mark.parametrize(
    "seconds, name, message", [(7800, "a.aiff", "4 GB"), (30_000, "a.wav", "hours")]
)
def test_a_recording_that_could_not_be_read_back_is_not_written(tmp_path, seconds, name, message):
    too_long = Audio(None, 96_000 * seconds, 2, 96_000, "PCM_24")
    with pytest.raises(fpsim.InputError, match=message):
        fpsim.save(too_long, tmp_path / name)
    assert not list(tmp_path.iterdir())

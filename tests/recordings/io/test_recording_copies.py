"""A recording's copy keeps its host's rate, depth and length, and traces."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers.campaigns import issue

import fpsim
from fpsim.recordings import Audio


@pytest.fixture
def source(cli, music):
    fpsim.save(music, "s.wav")
    fpsim.save(fpsim.process(fpsim.load("sample:guit_em9"), "trim:-8"), "intro.wav")
    return music


def ffmpeg(tool, arguments):
    return tool(f"ffmpeg -v error -y {arguments}")


@pytest.mark.parametrize(
    "name, subtype, rate, channels, copy_name, copy_subtype",
    [("h.wav", "PCM_U8", 8000, 1, "7.wav", "PCM_U8"), ("h.wav", "PCM_24", 96_000, 6, "7.wav", "PCM_24"),
     ("h.wav", "PCM_32", 22_050, 2, "7.wav", "PCM_32"), ("h.wav", "FLOAT", 48_000, 2, "7.wav", "FLOAT"),
     ("h.flac", "PCM_24", 44_100, 2, "7.flac", "PCM_24"), ("h.aiff", "PCM_16", 11_025, 1, "7.aiff", "PCM_16"),
     ("h.ogg", "VORBIS", 44_100, 2, "7.flac", "PCM_16"), ("h.ogg", "OPUS", 48_000, 1, "7.flac", "PCM_16"),
     ("h.mp3", "MPEG_LAYER_III", 44_100, 2, "7.flac", "PCM_16")],
)  # fmt: skip
def test_audio_formats(cli, music, name, subtype, rate, channels, copy_name, copy_subtype):
    soundfile.write(name, np.tile(music.resampled(rate).samples, 3)[:, :channels], rate, subtype)
    path = issue(cli, name)
    (host, _), (copy, copy_rate) = soundfile.read(name), soundfile.read(path)
    assert (path.name, soundfile.info(path).subtype) == (copy_name, copy_subtype)
    assert (copy.shape, copy_rate) == (host.shape, rate)
    assert 10 * np.log10(np.sum(host**2) / np.sum((copy - host) ** 2)) == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize("extension", ["mp3", "ogg", "opus", "m4a"])
def test_lossy_recordings_keep_their_length(cli, music, extension):
    fpsim.save(host := music.resampled(48_000), f"h.{extension}")
    assert fpsim.load(issue(cli, f"h.{extension}", "--format", extension)).shape == host.shape


def test_a_clipped_master(cli, music):
    fpsim.save(music.with_samples(music.samples * 12), "h.wav")
    assert issue(cli, "h.wav", strength="").name == "7.wav"


def test_rates_that_crash_an_encoder_are_refused(tmp_path):
    for name, rate in (("a.ogg", 384_000), ("a.opus", 44_100)):
        with pytest.raises(fpsim.InputError, match="rate"):
            fpsim.save(Audio.from_array(np.zeros(100), rate), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_24_bit_alac_gives_a_24_bit_copy(cli, tool, source):
    ffmpeg(tool, "-i s.wav -c:a alac -sample_fmt s32p h.m4a")
    assert soundfile.info(issue(cli, "h.m4a")).subtype == "PCM_24"


def test_odd_rates_and_qualities(cli, source):
    for rate, extension in ((37_800, "m4a"), (96_001, "flac")):
        fpsim.save(source.resampled(rate), "h.wav")
        cli.refuses(f"attack h.wav --out f.{extension}", saying="rate")
    cli("init c --host s.wav --users 5 --colluders 2")
    cli("embed c --user 1 --out . --format mp3 --quality 150")
    assert "160 was used" in cli.err
    assert Path("1.mp3").stat().st_size * 8 / 3 == pytest.approx(160_000, rel=0.04)

"""A recording is read to its end, as ffmpeg reads it."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers.campaigns import issue

import fpsim


@pytest.fixture
def source(cli, music):
    fpsim.save(music, "s.wav")
    fpsim.save(fpsim.process(fpsim.load("sample:guit_em9"), "trim:-8"), "intro.wav")
    return music


def ffmpeg(tool, arguments):
    return tool(f"ffmpeg -v error -y {arguments}")


def decoded(tool, name, channels=2):
    return np.frombuffer(ffmpeg(tool, f"-i {name} -f f32le -"), "<f4").reshape(-1, channels)


@pytest.mark.parametrize(
    "options, name, subtype",
    [("-q:a 4 -write_xing 0", "h.mp3", "MPEG_LAYER_III"), ("-q:a 4", "h.mp3", "MPEG_LAYER_III"),
     ("-c:a flac", "h.oga", "PCM_16"), ("-c:a alac -sample_fmt s32p", "h.m4a", "PCM_24"),
     ("-c:a alac", "h.m4a", "PCM_16"), ("-sample_fmt s32 -bits_per_raw_sample 20", "h.flac", "PCM_24"),
     ("", "h.aac", "AAC"), ("", "h.wv", "PCM_16"), ("-c:a pcm_s24le", "h.mka", "PCM_24"), ("", "h.ac3", "AC3"),
     ("-c:a adpcm_ima_wav", "h.wav", "IMA_ADPCM"), ("-c:a gsm_ms -ac 1 -ar 8000", "h.wav", "GSM610"),
     ("-rf64 always", "h.wav", "PCM_16")],
)  # fmt: skip
def test_files_are_read_as_ffmpeg_reads_them(tool, source, options, name, subtype):
    ffmpeg(tool, f"-i s.wav {options} {name}")
    audio = fpsim.load(name, whole=True)
    expected = decoded(tool, name, audio.channels)
    assert audio.subtype == subtype and abs(audio.length - len(expected)) < 400
    shared = min(audio.length, len(expected))
    assert np.abs(audio.samples[:shared] - expected[:shared]).mean() < 1e-3


@pytest.mark.parametrize("intro_options", ["", "-ar 16000 -ac 1"])
@pytest.mark.parametrize("extension", ["mp3", "ogg", "opus", "wav", "aiff", "flac"])
def test_a_leak_joined_to_an_intro_is_read_to_its_end(cli, tool, source, extension, intro_options):
    copy = issue(cli, "s.wav")
    ffmpeg(tool, f"-i intro.wav {intro_options} a.{extension}")
    ffmpeg(tool, f"-i {copy} b.{extension}")
    Path("leak").write_bytes(b"".join(Path(f"{n}.{extension}").read_bytes() for n in "ab"))
    joined, intro = fpsim.load("leak", whole=True), fpsim.load("intro.wav")
    assert joined.length / joined.rate == pytest.approx(3 + intro.length / intro.rate, abs=0.2)
    assert cli.accused("c", "leak") == [7]


@pytest.mark.parametrize("name, offset, false", [("s.wav", 40, b"\0\0\0\0"), ("s.wav", 40, b"\0\x10\0\0"), ("s.aiff", 42, b"\0\0\x10\x08"), ("s.flac", 22, b"\0\0\x10\0")])  # fmt: skip
def test_an_understated_length_is_not_believed(source, name, offset, false):
    fpsim.save(source, name)
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[:offset] + false + data[offset + 4 :])
    assert np.array_equal(fpsim.load(name).samples, source.samples)


def test_tags_after_a_wav_are_no_sound(source):
    Path("s.wav").write_bytes(Path("s.wav").read_bytes() + b"ID3\4" + bytes(range(256)) * 99)
    assert fpsim.load("s.wav", whole=True).length == source.length


@pytest.mark.parametrize(
    "options, name",
    [("", "h.mp3"), ("-q:a 4 -write_xing 0", "h.mp3"), ("", "h.ogg"), ("", "h.opus"), ("", "h.flac"),
     ("-rf64 always", "h.wav"), ("", "h.aiff"), ("-movflags faststart", "h.m4a")],
)  # fmt: skip
def test_a_truncated_host_is_refused_and_a_truncated_leak_is_read(cli, tool, source, options, name):
    ffmpeg(tool, f"-i {issue(cli, 's.wav')} {options} {name}")
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 3 // 4])
    cli.refuses(f"init d --host {name} --users 5 --colluders 2", saying="cut short")
    assert cli.accused("c", name) == [7] and "as far as it goes" in cli.err


def test_a_playlist_opens_no_other_file(cli, source):
    Path("list").write_text("ffconcat version 1.0\nfile s.wav\n")
    cli.refuses("inspect list", saying="no picture or recording")


def test_a_long_mp3_is_read_without_seams(tmp_path):
    fpsim.save(fpsim.load("sample:loop_garzul"), tmp_path / "a.mp3")
    whole, _ = soundfile.read(tmp_path / "a.mp3", dtype="float32")
    assert np.abs(fpsim.load(tmp_path / "a.mp3").samples - whole).max() < 1e-5

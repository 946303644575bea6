"""A recording is read to its end, as ffmpeg reads it."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers.probing import decode_sound
from helpers.tools import ffmpeg

import fpsim
from fpsim.cli import main

COPY = "out/7.wav"
MUSIC_SECONDS = 3


def build_campaign():
    """Makes the campaign `c` of some music, user 7's copy, and another recording as intro.wav."""
    fpsim.save(fpsim.process(fpsim.load("sample:loop_garzul"), "trim:-5"), "s.wav")
    fpsim.save(fpsim.process(fpsim.load("sample:guit_em9"), "trim:-8"), "intro.wav")
    for command in (
        "init c --host s.wav --users 9 --colluders 2 --seed 1 --snr 30",
        "embed c --user 7 --out out",
    ):
        assert main(command.split()) == 0


@pytest.fixture
def campaign(cli, capsys, prepared):
    prepared.copy(build_campaign)
    capsys.readouterr()  # drops what the building printed


@pytest.fixture
def source(cli, music):
    """Saves one second of music as s.wav, and returns it."""
    second = music.cut_to((music.rate,))
    fpsim.save(second, "s.wav")
    return second


@pytest.mark.parametrize(
    "options, name, subtype",
    [
        ("-q:a 4 -write_xing 0", "h.mp3", "MPEG_LAYER_III"),
        ("-q:a 4", "h.mp3", "MPEG_LAYER_III"),
        ("-c:a flac", "h.oga", "PCM_16"),
        ("-c:a alac -sample_fmt s32p", "h.m4a", "PCM_24"),
        ("-c:a alac", "h.m4a", "PCM_16"),
        ("-sample_fmt s32 -bits_per_raw_sample 20", "h.flac", "PCM_24"),
        ("", "h.aac", "AAC"),
        ("", "h.wv", "PCM_16"),
        ("-c:a pcm_s24le", "h.mka", "PCM_24"),
        ("", "h.ac3", "AC3"),
        ("-c:a adpcm_ima_wav", "h.wav", "IMA_ADPCM"),
        ("-c:a gsm_ms -ac 1 -ar 8000", "h.wav", "GSM610"),
        ("-rf64 always", "h.wav", "PCM_16"),
    ],
)
def test_files_are_read_as_ffmpeg_reads_them(tool, source, options, name, subtype):
    ffmpeg(tool, f"-i s.wav {options} {name}")
    audio = fpsim.load(name, whole=True)
    (expected,) = decode_sound(tool, [name], audio.channels)
    assert audio.subtype == subtype
    assert abs(audio.length - len(expected)) < 400
    common = min(audio.length, len(expected))
    assert np.abs(audio.samples[:common] - expected[:common]).mean() < 1e-3


def test_an_untouched_copy_traces(cli, campaign):
    assert cli.accused("c", COPY) == [7]


@pytest.mark.parametrize("intro_options", ["", "-ar 16000 -ac 1"])
@pytest.mark.parametrize("extension", ["mp3", "ogg", "opus", "wav", "aiff", "flac"])
def test_a_leak_joined_to_an_intro_is_read_to_its_end(
    cli, tool, campaign, extension, intro_options
):
    first = Path(f"a.{extension}")
    second = Path(f"b.{extension}")
    ffmpeg(tool, f"-i intro.wav -i {COPY} -map 0 {intro_options} {first} -map 1 {second}")
    Path("leak").write_bytes(first.read_bytes() + second.read_bytes())

    leak = fpsim.load("leak", whole=True)
    intro = fpsim.load("intro.wav")
    expected_seconds = intro.length / intro.rate + MUSIC_SECONDS
    assert leak.length / leak.rate == pytest.approx(expected_seconds, abs=0.2)
    assert cli.accused("c", "leak") == [7]


@pytest.mark.parametrize(
    "name, length_offset, false_length",
    [
        ("s.wav", 40, b"\0\0\0\0"),
        ("s.wav", 40, b"\0\x10\0\0"),
        ("s.aiff", 42, b"\0\0\x10\x08"),
        ("s.flac", 22, b"\0\0\x10\0"),
    ],
)
def test_an_understated_length_is_not_believed(source, name, length_offset, false_length):
    fpsim.save(source, name)
    with open(name, "r+b") as file:
        file.seek(length_offset)
        file.write(false_length)
    assert np.array_equal(fpsim.load(name).samples, source.samples)


def test_tags_after_a_wav_are_no_sound(source):
    with open("s.wav", "ab") as file:
        file.write(b"ID3\4" + bytes(range(256)) * 99)
    assert fpsim.load("s.wav", whole=True).length == source.length


@pytest.mark.parametrize(
    "options, name",
    [
        ("", "h.mp3"),
        ("-q:a 4 -write_xing 0", "h.mp3"),
        ("", "h.ogg"),
        ("", "h.opus"),
        ("", "h.flac"),
        ("-rf64 always", "h.wav"),
        ("", "h.aiff"),
        ("-movflags faststart", "h.m4a"),
    ],
)
def test_a_truncated_host_is_refused_and_a_truncated_leak_is_read(
    cli, tool, campaign, options, name
):
    ffmpeg(tool, f"-i {COPY} {options} {name}")
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) * 3 // 4])
    cli.refuses(f"init d --host {name} --users 5 --colluders 2", saying="cut short")
    assert cli.accused("c", name) == [7]
    assert "as far as it goes" in cli.err


def test_a_playlist_opens_no_other_file(cli, source):
    Path("list").write_text("ffconcat version 1.0\nfile s.wav\n")
    cli.refuses("inspect list", saying="no picture or recording")


def test_a_long_mp3_is_read_without_seams(tmp_path):
    path = tmp_path / "a.mp3"
    fpsim.save(fpsim.load("sample:loop_garzul"), path)
    in_one_read, _ = soundfile.read(path, dtype="float32")
    assert np.abs(fpsim.load(path).samples - in_one_read).max() < 1e-5


def test_the_log_says_what_was_read(caplog, source):
    Path("twice.wav").write_bytes(2 * Path("s.wav").read_bytes())
    with caplog.at_level("DEBUG", "fpsim"):
        fpsim.load("twice.wav")
    assert "twice.wav holds 2 recordings" in caplog.text
    assert "twice.wav: WAV (PCM_16), 2.00 s at 44100 Hz, 2 channels" in caplog.text

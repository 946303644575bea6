"""Leaks that SoX and ffmpeg blend and edit, of copies at the strength that `init` chooses."""

import io
from contextlib import redirect_stdout

import pytest
from helpers.campaigns import GUILTY

from fpsim.cli import main


def init_campaign(sample):
    with redirect_stdout(io.StringIO()):
        assert (
            main(f"init c --host sample:{sample} --users 10000 --colluders 5 --seed 1".split()) == 0
        )


def garzul_campaign():
    init_campaign("loop_garzul")


def guitar_campaign():
    init_campaign("guit_em9")


def tabla_campaign():
    init_campaign("loop_tabla")


def embed_copies(cli, users):
    """The files of those users' copies."""
    options = [f"--user={user}" for user in users]
    copies = cli.json("embed c --out out", *options)["copies"]
    return [copy["file"] for copy in copies]


@pytest.mark.parametrize("campaign", [garzul_campaign, guitar_campaign, tabla_campaign])
def test_sox_and_ffmpeg(cli, tool, prepared, campaign):
    prepared.copy(campaign)
    copies = embed_copies(cli, GUILTY)
    sox = f"sox -R -m {' '.join(copies)}"
    inputs = " ".join(f"-i {copy}" for copy in copies)
    ffmpeg = f"ffmpeg -y {inputs} -filter_complex amix=inputs=5"
    commands = {
        "a.flac": f"{sox} a.flac",
        "b.mp3": f"{sox} -C 128 b.mp3",
        "c.flac": f"{ffmpeg} c.flac",
        "d.mp3": f"{ffmpeg} -b:a 128k d.mp3",
        "e.mp3": f"{ffmpeg},atrim=0.37,volume=0.7 -b:a 128k e.mp3",
        "f.wav": f"{sox} f.wav gain -6 bass -8 treble 4 speed 1.01 fade 2",
        "g.m4a": f"{ffmpeg} -b:a 160k g.m4a",
    }
    for leak, command in commands.items():
        tool(command)
        assert cli.accused("c", leak) == GUILTY, leak


def test_sox_and_ffmpeg_stretchers(cli, tool, prepared):
    prepared.copy(garzul_campaign)
    guilty = [4, 500, 9999]
    copies = embed_copies(cli, guilty)
    tool(f"sox -R -m {' '.join(copies)} blend.wav")

    sox_effects = ["tempo 1.01", "tempo 0.8", "pitch 200", "speed 1.25", "reverb 40"]
    for effect in sox_effects:
        tool(f"sox -R blend.wav -C 128 leak.mp3 {effect}")
        assert cli.accused("c", "leak.mp3") == guilty, effect

    ffmpeg_filters = [
        "atempo=1.25",
        "rubberband=tempo=1.05",
        "rubberband=pitch=1.0595",
        "vibrato=f=2:d=0.3",
    ]
    for effect in ffmpeg_filters:
        tool(f"ffmpeg -y -i blend.wav -af {effect} -b:a 128k leak.mp3")
        assert cli.accused("c", "leak.mp3") == guilty, effect

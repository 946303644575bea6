"""Leaks that SoX and ffmpeg blend and edit."""

import pytest
from helpers.campaigns import GUILTY, distribute


@pytest.mark.parametrize("sample", ["loop_garzul", "guit_em9", "loop_tabla"])
def test_sox_and_ffmpeg(cli, tool, sample):
    copies = distribute(cli, f"sample:{sample}")
    sox = f"sox -R -m {' '.join(copies)}"
    ffmpeg = f"ffmpeg -y {' '.join(f'-i {copy}' for copy in copies)} -filter_complex amix=inputs=5"
    for leak, command in {
        "a.flac": f"{sox} a.flac",
        "b.mp3": f"{sox} -C 128 b.mp3",
        "c.flac": f"{ffmpeg} c.flac",
        "d.mp3": f"{ffmpeg} -b:a 128k d.mp3",
        "e.mp3": f"{ffmpeg},atrim=0.37,volume=0.7 -b:a 128k e.mp3",
        "f.wav": f"{sox} f.wav gain -6 bass -8 treble 4 speed 1.01 fade 2",
        "g.m4a": f"{ffmpeg} -b:a 160k g.m4a",
    }.items():
        tool(command)
        assert cli.accused("c", leak) == GUILTY, leak


def test_sox_and_ffmpeg_stretchers(cli, tool):
    guilty = [4, 500, 9999]
    tool(f"sox -R -m {' '.join(distribute(cli, 'sample:loop_garzul', guilty))} blend.wav")
    for effect in ("tempo 1.01", "tempo 0.8", "pitch 200", "speed 1.25", "reverb 40"):
        tool(f"sox -R blend.wav -C 128 leak.mp3 {effect}")
        assert cli.accused("c", "leak.mp3") == guilty, effect
    for effect in (
        "atempo=1.25",
        "rubberband=tempo=1.05",
        "rubberband=pitch=1.0595",
        "vibrato=f=2:d=0.3",
    ):
        tool(f"ffmpeg -y -i blend.wav -af {effect} -b:a 128k leak.mp3")
        assert cli.accused("c", "leak.mp3") == guilty, effect

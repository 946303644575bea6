"""Each channel of a surround recording stays in its speaker, as ffmpeg sees it."""

import json

import numpy as np
import pytest
from helpers.campaigns import issue


def ffmpeg(tool, arguments):
    return tool(f"ffmpeg -v error -y {arguments}")


def decoded(tool, name, channels=2):
    return np.frombuffer(ffmpeg(tool, f"-i {name} -f f32le -"), "<f4").reshape(-1, channels)


def probe(tool, name):
    return json.loads(tool(f"ffprobe -v error -show_streams -of json {name}"))["streams"][0]


def surround(tool, layout, channels, name):
    """Each channel has a tone of its own, low enough for a subwoofer."""
    tones = "|".join(
        f"0.2*sin({40 + 10 * c}*2*PI*t)+0.02*sin({900 + c}*t*t)*(1-eq({c}\\,3))"
        for c in range(channels)
    )
    ffmpeg(
        tool,
        f"-f lavfi -i aevalsrc={tones}:c={layout}:s=48000:d=2 {'-sample_fmt s16' * name.endswith('flac')} {name}",
    )


def tones(tool, name, channels):
    return (
        np.abs(np.fft.rfft(decoded(tool, name, channels)[:96_000], 96_000, axis=0))
        .argmax(axis=0)
        .tolist()
    )


@pytest.mark.parametrize("host, copy", [("wav", "ogg"), ("flac", "opus"), ("ogg", "flac"), ("opus", "wav"), ("wav", "m4a"), ("m4a", "aiff")])  # fmt: skip
@pytest.mark.parametrize("layout, channels", [("5.1", 6), ("7.1", 8), ("3.0", 3)])
def test_each_channel_stays_in_its_speaker(cli, tool, host, copy, layout, channels):
    surround(tool, layout, channels, f"h.{host}")
    path = issue(cli, f"h.{host}", "--format", copy)
    assert tones(tool, path, channels) == [80 + 20 * c for c in range(channels)]


@pytest.mark.parametrize("extension", ["wav", "flac"])
@pytest.mark.parametrize("layout, channels", [("2.1", 3), ("3.1", 4), ("4.0", 4), ("6.0", 6), ("7.1", 8), ("5.1(side)", 6)])  # fmt: skip
def test_a_layout_is_kept_or_the_format_refused(cli, tool, extension, layout, channels):
    surround(tool, layout, channels, f"h.{extension}")
    path = issue(cli, f"h.{extension}")
    assert (path.suffix[1:], probe(tool, path)["channel_layout"]) == (extension, layout)
    assert (
        np.abs(decoded(tool, path, channels) - decoded(tool, f"h.{extension}", channels)).mean()
        < 0.01
    )
    if layout[0] not in "57":
        cli.refuses("embed c --user 1 --out o --format ogg", saying="speakers")


def test_a_stored_ogg_host_without_speakers_is_in_vorbis_order(tmp_path):
    from fpsim.recordings.io import storage

    np.zeros((9, 6), "<f4").tofile(tmp_path / "samples.raw")
    record = {"shape": [9, 6], "dtype": "<f4", "rate": 48_000, "subtype": "VORBIS", "format": "OGG"}
    assert storage.restore(tmp_path, record).speakers == ("FL", "FC", "FR", "BL", "BR", "LFE")

"""Format 2, against what fpsim 1.2.0 stored and against its specification. Never remake the fixture."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import golden, specification_2
from helpers.paths import FIXTURES

import fpsim
from fpsim.formats.v2 import constants
from fpsim.keys import Key
from fpsim.media import parts_of
from fpsim.pictures import Image
from fpsim.recordings import Audio

FIXTURE = FIXTURES / "format-2"
HOSTS = ["picture.png", "recording.flac", "video.mkv"]


def agree(ours, theirs, step):
    """Another machine's floats may round the odd sample the other way."""
    steps = np.abs(np.asarray(ours, float) - theirs) / step
    return ours.shape == theirs.shape and steps.max() <= 1.001 and (steps > 0.5).mean() < 0.01


def marks_as_stored(name):
    pairs = zip(parts_of(fpsim.Campaign(FIXTURE / "release").mark(2, name)), parts_of(fpsim.load(FIXTURE / "2" / name)), strict=True)  # fmt: skip
    return all(agree(ours.samples, stored.samples, ours.step) for ours, stored in pairs)


def follows_the_specification(folder, number, copy):
    pairs = zip(parts_of(copy), specification_2.copy_of(Path(folder), number, 2), strict=True)
    return all(agree(ours.samples, theirs, max(ours.step, 2**-16)) for ours, theirs in pairs)


def other_hosts():
    yield "large.png", Image(golden.picture(1301, 1703, 1, 255).astype(np.uint8))
    yield "ink.tiff", Image(golden.picture(97, 131, 4, 255).astype(np.uint8))
    yield "deep.png", Image(golden.picture(97, 131, 3, 65535).astype(np.uint16))
    yield "long.wav", Audio.from_array(golden.recording(50_000, 1, 16), 8000)
    yield (
        "opposed.wav",
        Audio.from_array(golden.recording(9000, 1, 16) * [1, -0.5, 0.2], 22_050, "FLOAT"),
    )
    video = fpsim.process(fpsim.load("sample:screener"), "trim:-3.5,resize:0.35,mute")
    deep = replace(video.frame_format, pixels="yuv420p10le")
    yield "deep.mkv", video.with_frames(lambda start: (tuple(p.astype(np.uint16) * 4 for p in f) for f in video.frames(start)), frame_format=deep)  # fmt: skip


@pytest.mark.parametrize("name", HOSTS)
def test_the_stored_campaign_and_the_specification_make_the_stored_copies(name):
    assert marks_as_stored(name)
    assert follows_the_specification(
        FIXTURE / "release", HOSTS.index(name), fpsim.load(FIXTURE / "2" / name)
    )


def test_the_stored_campaign_traces_and_keeps_its_people_credits_and_commitment(cli):
    shutil.copytree(FIXTURE / "release", "c")
    findings = cli.json("trace c", FIXTURE / "leaks")["findings"]
    assert [(f["host"], [a["user"] for a in f["accused"]]) for f in findings] == [
        (name, [2, 3]) for name in HOSTS
    ]
    culprit = findings[0]["accused"][0]
    assert (culprit["name"], culprit["columns"], culprit["issued"]) == (
        "Desk 2",
        {"email": "2@example.org"},
        True,
    )
    assert findings[0]["commitment"] == (FIXTURE / "commitment.txt").read_text().strip()
    cli("embed c --user 2@example.org --out out")
    assert all(b"Public domain" in path.read_bytes() for path in Path("out/2").iterdir())
    assert len(fpsim.Campaign("c").manifest()) == 6


@pytest.mark.parametrize("name", [name for name in vars(constants) if name.isupper()])
def test_a_changed_constant_is_noticed(monkeypatch, name):
    value = getattr(constants, name)
    if name == "SPARE_COORDINATES":  # it decides only whether a code fits
        assert value == 256
        return
    if isinstance(value, tuple):
        changed = (type(value[0])(value[0] * 1.2), *(type(v)(v * 1.2) for v in value[1:]))
    else:
        changed = 1e-6 if name == "SILENCE" else value + 2 if isinstance(value, int) else value * 2
    monkeypatch.setattr(constants, name, changed)
    assert not all(map(marks_as_stored, HOSTS))


@pytest.mark.parametrize("label", ["key/host/", "key/track/", "pattern/"])
def test_a_changed_label_is_noticed(monkeypatch, label):
    stream = Key.stream
    monkeypatch.setattr(
        Key,
        "stream",
        lambda key, name, size: stream(key, name + "!" * name.startswith(label), size),
    )
    assert not marks_as_stored("video.mkv")


@pytest.mark.parametrize("embedding", ["shaped", "plain"])
def test_new_campaigns_follow_the_specification(cli, embedding):
    hosts = dict(other_hosts())
    for name, media in hosts.items():
        fpsim.save(media, name)
    campaign = fpsim.Campaign.create("c", list(hosts), users=5, colluders=1, psnr=44, snr=35, embedding=embedding, code="keyed:q=16,positions=200")  # fmt: skip
    assert [
        name
        for number, name in enumerate(hosts)
        if not follows_the_specification("c", number, campaign.mark(2, name))
    ] == []

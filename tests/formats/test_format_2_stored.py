"""Format 2, against what fpsim 1.2.0 stored and against its specification. Never remake the fixture."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import golden, specification_2
from helpers.paths import FIXTURES
from helpers.rounding import agree
from helpers.streams import relabel_streams

import fpsim
from fpsim.formats.v2 import constants
from fpsim.media import parts_of
from fpsim.pictures import Image
from fpsim.recordings import Audio

FIXTURE = FIXTURES / "format-2"
HOSTS = ["picture.png", "recording.flac", "video.mkv"]


def stored_copy(name):
    """User 2's copy of that host, as fpsim 1.2.0 wrote it."""
    return fpsim.load(FIXTURE / "2" / name)


def marks_as_stored(name):
    copy = fpsim.Campaign(FIXTURE / "release").mark(2, name)
    pairs = zip(parts_of(copy), parts_of(stored_copy(name)), strict=True)
    return all(agree(ours.samples, stored.samples, ours.step) for ours, stored in pairs)


def follows_the_specification(folder, number, copy):
    """Whether `copy` is what the specification gives user 2 of the host with that number."""
    specified = specification_2.copy_of(Path(folder), number, 2)
    pairs = zip(parts_of(copy), specified, strict=True)
    return all(agree(ours.samples, theirs, max(ours.step, 2**-16)) for ours, theirs in pairs)


def ten_bit_video():
    video = fpsim.process(fpsim.load("sample:screener"), "trim:-3.5,resize:0.35,mute")

    def ten_bit_frames(start):
        for frame in video.frames(start):
            yield tuple(plane.astype(np.uint16) * 4 for plane in frame)

    frame_format = replace(video.frame_format, pixels="yuv420p10le")
    return video.with_frames(ten_bit_frames, frame_format=frame_format)


def save_other_hosts():
    """Hosts of the kinds that the stored campaign lacks."""
    opposed_channels = golden.recording(9000, 1, 16) * [1, -0.5, 0.2]
    hosts = {
        "large.png": Image(golden.picture(1301, 1703, 1, 255).astype(np.uint8)),
        "ink.tiff": Image(golden.picture(97, 131, 4, 255).astype(np.uint8)),
        "deep.png": Image(golden.picture(97, 131, 3, 65535).astype(np.uint16)),
        "long.wav": Audio.from_array(golden.recording(50_000, 1, 16), 8000),
        "opposed.wav": Audio.from_array(opposed_channels, 22_050, "FLOAT"),
        "deep.mkv": ten_bit_video(),
    }
    for name, media in hosts.items():
        fpsim.save(media, name)


def changed(name):
    """Another value for the constant of that name."""
    value = getattr(constants, name)
    if name == "SILENCE":
        return 1e-6
    if isinstance(value, tuple):
        return tuple(type(element)(element * 1.2) for element in value)
    if isinstance(value, int):
        return value + 2
    return value * 2


@pytest.mark.parametrize("number, name", list(enumerate(HOSTS)))
def test_the_stored_campaign_and_the_specification_make_the_stored_copies(number, name):
    assert marks_as_stored(name)
    assert follows_the_specification(FIXTURE / "release", number, stored_copy(name))


def test_the_stored_campaign_traces_and_keeps_its_people_credits_and_commitment(cli):
    shutil.copytree(FIXTURE / "release", "c")
    findings = cli.json("trace c", FIXTURE / "leaks")["findings"]
    assert [finding["host"] for finding in findings] == HOSTS
    for finding in findings:
        assert [accused["user"] for accused in finding["accused"]] == [2, 3]

    culprit = findings[0]["accused"][0]
    assert culprit["name"] == "Desk 2"
    assert culprit["columns"] == {"email": "2@example.org"}
    assert culprit["issued"] is True
    assert findings[0]["commitment"] == (FIXTURE / "commitment.txt").read_text().strip()

    cli("embed c --user 2@example.org --out out")
    assert all(b"Public domain" in path.read_bytes() for path in Path("out/2").iterdir())
    assert len(fpsim.Campaign("c").manifest()) == 6


@pytest.mark.parametrize("name", [name for name in vars(constants) if name.isupper()])
def test_a_changed_constant_is_noticed(monkeypatch, name):
    if name == "SPARE_COORDINATES":  # it decides only whether a code fits
        assert constants.SPARE_COORDINATES == 256
        return
    monkeypatch.setattr(constants, name, changed(name))
    assert not all(map(marks_as_stored, HOSTS))


@pytest.mark.parametrize("prefix", ["key/host/", "key/track/", "pattern/"])
def test_a_changed_label_is_noticed(monkeypatch, prefix):
    relabel_streams(monkeypatch, lambda own: f"{own}!" if own.startswith(prefix) else own)
    assert not marks_as_stored("video.mkv")


@pytest.mark.parametrize("embedding", ["shaped", "plain"])
def test_new_campaigns_follow_the_specification(tmp_path, prepared, embedding):
    hosts = sorted(prepared.get(save_other_hosts).iterdir())
    campaign = fpsim.Campaign.create(
        tmp_path / "c",
        hosts,
        users=5,
        colluders=1,
        psnr=44,
        snr=35,
        embedding=embedding,
        code="keyed:q=16,positions=200",
    )
    for number, host in enumerate(hosts):
        copy = campaign.mark(2, host.name)
        assert follows_the_specification(campaign.folder, number, copy), host.name

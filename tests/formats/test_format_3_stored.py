"""Format 3, against what fpsim 1.3.0 stored and against its specification. Never remake the fixture.

Its hosts are a picture, a silent video in 8 variants and a video with sound in 2. Three people were
listed at `init`. "Night Desk" was added later as user 3, and was then renamed.
"""

import re
import shutil
from pathlib import Path

import av
import pytest
from helpers import specification_2
from helpers.paths import FIXTURES
from helpers.rounding import agree
from helpers.specification_3 import VariantHost
from helpers.streams import relabel_streams
from helpers.variants import variants_read

import fpsim
from fpsim.media import parts_of

FIXTURE = FIXTURES / "format-3"
CAMPAIGN = FIXTURE / "release"
VIDEOS = {1: "silent.mp4", 2: "sound.mkv"}


@pytest.fixture
def campaign(cli):
    shutil.copytree(CAMPAIGN, "c")
    return fpsim.Campaign("c")


def specified_word(number, user):
    host = VariantHost(CAMPAIGN, number)
    return host.named_word("Night Desk") if user == 3 else host.numbered_word(user)


def stored_copy(number, user):
    return FIXTURE / "copies" / str(user) / Path(VIDEOS[number]).with_suffix(".mp4")


def packets_in(path):
    """For each stream, each packet's bytes and the time at which it is shown."""
    with av.open(path) as file:
        streams = [[] for _ in file.streams]
        for packet in file.demux():
            if packet.size:
                streams[packet.stream.index].append((bytes(packet), packet.pts * packet.time_base))
    return streams


def test_it_is_whole_and_keeps_its_commitment(cli, campaign):
    assert cli.json("check c")["ok"]
    assert campaign.summary()["commitment"] == (FIXTURE / "commitment.txt").read_text().strip()


def test_its_copies_trace_to_their_people(cli, campaign):
    for user, name in ((1, "Desk 1"), (3, "Late Desk")):
        for file in ("picture.png", "silent.mp4"):
            finding = campaign.trace(FIXTURE / "copies" / str(user) / file)
            assert [(accused.name, accused.issued) for accused in finding.accused] == [(name, True)]
    assert finding.accused[0].former_names == ["Night Desk"]


def test_a_picture_follows_format_2(campaign):
    (specified,) = specification_2.copy_of(CAMPAIGN, 0, 1)
    stored = fpsim.load(FIXTURE / "copies/1/picture.png")
    assert agree(stored.samples, specified, stored.step)
    assert agree(campaign.mark(1, "picture.png").samples, stored.samples, stored.step)


@pytest.mark.parametrize("user", [1, 3])
@pytest.mark.parametrize("number", VIDEOS)
def test_a_copy_is_spliced_as_it_was_and_as_is_specified(cli, campaign, number, user):
    stored = packets_in(stored_copy(number, user))
    (issue,) = campaign.embed([user], "out", hosts=VIDEOS[number])
    assert packets_in(issue.file) == stored

    word = specified_word(number, user)
    for stream_number, packets in enumerate(stored):
        specified = VariantHost(CAMPAIGN, number).packets(stream_number, word)
        assert [data for data, _ in packets] == specified
    assert list(variants_read(cli, stored_copy(number, user)).values()) == word


def test_the_stored_sound_alone_is_read(cli, campaign):
    fpsim.save(fpsim.load(stored_copy(2, 1)).tracks[0], "sound.flac")
    assert list(variants_read(cli, "sound.flac").values()) == specified_word(2, 1)


def follows_the_specification(campaign, number):
    host = VariantHost(CAMPAIGN, number)
    word = specified_word(number, 1)
    specified = [host.lumas(word), *host.soundtracks(word)]
    parts = parts_of(campaign.mark(1, VIDEOS[number]))
    pairs = zip(parts, specified, strict=True)
    return all(agree(ours.samples, theirs, ours.step) for ours, theirs in pairs)


@pytest.mark.parametrize("number", VIDEOS)
def test_the_mark_of_the_variants_follows_the_specification(campaign, number):
    assert follows_the_specification(campaign, number)


@pytest.mark.parametrize("name", ["_UNMARKED_BEFORE_JOIN", "_UNMARKED_AFTER_JOIN", "_FADE_SAMPLES"])
def test_a_changed_constant_is_noticed(campaign, monkeypatch, name):
    monkeypatch.setattr(f"fpsim.formats.v3.joins.{name}", 800)
    assert not follows_the_specification(campaign, 2)


def test_a_changed_label_is_noticed(campaign, monkeypatch):
    relabel_streams(monkeypatch, lambda label: label.replace("key/segments", "key/other"))
    assert not follows_the_specification(campaign, 1)


@pytest.mark.parametrize("user, holder", [(1, "user/1"), (3, "name/Night Desk")])
def test_a_viewer_keeps_their_address_and_their_playlist(campaign, user, holder):
    (issue,) = campaign.stream([user], "site", hosts="silent.mp4")
    playlist = Path(issue.file)
    assert playlist.read_text() == (FIXTURE / "playlists" / playlist.name).read_text()

    host = VariantHost(CAMPAIGN, 1)
    labels = [f"fragment/0/{one}/{symbol}" for one, symbol in enumerate(specified_word(1, user))]
    names = [host.file_name(label) for label in ["initialisation/0", *labels]]
    assert playlist.stem == host.file_name(f"playlist/{holder}")
    assert re.findall("[0-9a-f]{32}", playlist.read_text()) == names


@pytest.mark.parametrize("old", ["format-1/picture", "format-2/release"])
def test_older_formats_refuse_variants(cli, old):
    shutil.copytree(FIXTURES / old, "c")
    cli.refuses("hosts c add sample:screener --variants 2", saying="format")

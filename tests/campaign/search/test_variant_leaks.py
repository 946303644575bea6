"""Leaks that ffmpeg makes from the spliced copies of a video in variants."""

from pathlib import Path

import numpy as np
import pytest
from helpers.browser import check_in_a_browser
from helpers.tools import ffmpeg
from helpers.variants import SEGMENTS, create_film_campaign, variants_read, word_of
from helpers.video_copies import SMALL

import fpsim
from fpsim.medium.files import locate

TWO_COPIES = "-i out/1.mp4 -i out/4.mp4 -an -filter_complex"


@pytest.fixture(autouse=True)
def film(cli, prepared):
    prepared.copy(create_film_campaign)


def outcome(cli, *arguments):
    finding = cli.json("trace c", *arguments)
    return finding["verdict"], [accused["user"] for accused in finding["accused"]]


def test_a_clip_is_read_in_its_own_segments_and_the_rest_are_erased(cli, tool):
    ffmpeg(tool, "-ss 1.3 -t 3 -i out/2.mp4 -an -vf crop=340:230,scale=256:-2 leak.mp4")
    assert outcome(cli, "leak.mp4") == ("traced", [2])
    read = variants_read(cli, "leak.mp4")
    word = word_of(2)
    assert list(read) == list(range(6, 22))
    assert read.pop(21) in (word[21], None)  # of which it shows only two frames
    assert read == {segment: word[segment] for segment in read}


def test_the_sound_alone_names_its_recipient(cli, tool):
    ffmpeg(tool, "-i out/2.mp4 -vn -b:a 192k leak.mp3")
    assert outcome(cli, "leak.mp3")[1] == [2]


def test_two_who_average_are_both_named_with_their_weights(cli, tool):
    ffmpeg(tool, f"{TWO_COPIES} mix=2 leak.mp4")
    finding = cli.json("trace c leak.mp4")
    assert finding["verdict"] == "traced"
    weights = {accused["user"]: accused["weight"] for accused in finding["accused"]}
    assert weights == pytest.approx({1: 0.5, 4: 0.5}, abs=0.1)


def test_two_who_swap_off_the_joins_are_both_named(cli, tool):
    ffmpeg(tool, f"{TWO_COPIES} overlay=enable=lt(mod(t\\,0.6)\\,0.3) leak.mp4")
    assert outcome(cli, "leak.mp4", "--false-accusation", 1e-3) == ("traced", [1, 4])


def test_one_colluders_picture_with_anothers_sound_is_not_called_one_leaker(cli, tool):
    ffmpeg(tool, "-i out/1.mp4 -i out/4.mp4 -map 0:v -map 1:a -c copy leak.mp4")
    verdict, users = outcome(cli, "leak.mp4")
    assert users == [1, 4] or (verdict, len(users)) == ("partial", 1)


def test_a_strategy_on_symbols_swaps_whole_segments(cli):
    cli("attack out/1.mp4 out/4.mp4 --collusion interleaving --campaign c --out leak.mp4 --seed 1")
    words = [word_of(1), word_of(4)]
    read = variants_read(cli, "leak.mp4")
    assert all(read[one] in (words[0][one], words[1][one]) for one in range(SEGMENTS))
    assert read not in words


def test_short_clips_say_how_much_more_is_needed_and_name_together(cli, tool):
    for number in range(4):
        ffmpeg(tool, f"-ss {1.25 * number} -t 0.75 -i out/2.mp4 -an clip{number}.mp4")
    finding = cli.json("trace c clip0.mp4")
    assert (finding["verdict"], finding["accused"]) == ("inconclusive", [])
    assert "more would name one leaker" in finding["reason"]

    ffmpeg(tool, f"-t {0.75 + finding['seconds_needed'] + 0.2} -i out/2.mp4 -an longer.mp4")
    assert finding["seconds_needed"] < 2
    assert outcome(cli, "longer.mp4")[1] == [2]
    clips = [f"clip{number}.mp4" for number in range(4)]
    assert outcome(cli, *clips, "--together")[1] == [2]


def test_the_same_clip_twice_proves_no_more_than_once(cli, tool):
    for number in range(4):
        ffmpeg(tool, f"-t 0.75 -i out/2.mp4 -an -crf {20 + number} clip{number}.mp4")
    clips = [f"clip{number}.mp4" for number in range(4)]
    assert outcome(cli, *clips, "--together") == ("inconclusive", [])


def test_a_screenshot_is_marked_and_names_nobody(cli, tool):
    ffmpeg(tool, "-ss 2.1 -i out/2.mp4 -frames:v 1 shot.png")
    assert outcome(cli, "shot.png") == ("inconclusive", [])
    assert variants_read(cli, "shot.png") == {10: word_of(2)[10]}


def test_the_original_has_no_fingerprint(cli):
    assert outcome(cli, "sample:screener") == ("no-fingerprint", [])


def test_a_later_recipient_is_named(cli):
    campaign = fpsim.Campaign("c")
    campaign.add("Night Desk")
    finding = campaign.trace(campaign.issue("Night Desk"))
    assert [accused.name for accused in finding.accused] == ["Night Desk"]


def test_other_hosts_are_marked_as_ever_and_all_are_traced_together(cli, tool, small_photo):
    fpsim.save(small_photo, "poster.png")
    pan = "crop=300:200:t*30:t*20"
    ffmpeg(
        tool, f"-loop 1 -t 3 -i {locate('sample:chelsea')} -vf {pan} {SMALL} -pix_fmt yuv420p b.mp4"
    )
    cli("hosts c add poster.png b.mp4")
    assert [bool(host["variants"]) for host in fpsim.Campaign("c").hosts()] == [True, False, True]
    cli("embed c --user 7 --user 8 --out sent")
    assert outcome(cli, "sent/7/poster.png") == ("traced", [7])
    assert outcome(cli, "sent/7/poster.png", "sent/8/b.mp4", "--together") == ("traced", [7, 8])

    for name in ("b", "screener"):
        ffmpeg(tool, f"-t 1.2 -i sent/8/{name}.mp4 -an short-{name}.mp4")
        assert outcome(cli, f"short-{name}.mp4")[1] == []
    assert outcome(cli, "short-b.mp4", "short-screener.mp4", "--together")[1] == [8]
    assert len(cli.json("stream c --user 7 --out site")["playlists"]) == 2


def test_the_report_and_inspect_draw_the_segments(cli):
    cli("trace c out/2.mp4 --report report.html")
    page = Path("report.html").read_text()
    assert page.count('alt="The variant that was read in each segment"') == 1
    check_in_a_browser(Path("report.html").absolute(), images=page.count("<img"), sounds=0)
    facts = cli.json("inspect out/2.mp4 --campaign c --out sheet.png")
    assert [reading["variant"] for reading in facts["segments"]] == list(word_of(2).values())
    assert np.ptp(fpsim.load("sheet.png").samples) > 0

"""HLS from a static server on the loopback, as ffmpeg and hls.js play it."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers.browser import play_in_hls_js
from helpers.experiments import read_csv
from helpers.files import snapshot
from helpers.probing import probe
from helpers.tools import ffmpeg
from helpers.variants import SEGMENTS, USERS, VARIANTS, create_film_campaign, served, word_of
from helpers.video_copies import SMALL, clip, probe_video

import fpsim
from fpsim.medium.files import locate


@pytest.fixture
def film(cli, prepared):
    prepared.copy(create_film_campaign)


def playlist_of(cli, user):
    (playlist,) = cli.json(f"stream c --user {user} --out site")["playlists"]
    assert playlist["user"] == user
    return Path(playlist["file"])


def frames_of(tool, name):
    return ffmpeg(tool, f"-i {name} -map 0:v -fps_mode passthrough -f rawvideo -")


def test_what_ffmpeg_saves_is_the_viewers_copy_and_traces_to_them(cli, film, tool):
    playlist = playlist_of(cli, 3)
    assert "directory listing off" in cli.err
    with served("site") as address:
        ffmpeg(tool, f"-xerror -i {address}/{playlist.name} -c copy saved.mp4")
    assert frames_of(tool, "saved.mp4") == frames_of(tool, "out/3.mp4")
    assert np.diff(probe_video(tool, "saved.mp4")["times"]) == pytest.approx(1 / 24, abs=1e-3)
    assert cli.accused("c", "saved.mp4") == [3]
    ffmpeg(tool, "-i saved.mp4 -vn sound.flac")
    assert cli.accused("c", "sound.flac") == [3]


def test_hls_js_plays_to_the_end(cli, film):
    playlist = playlist_of(cli, 3)
    with served("site") as address:
        played = play_in_hls_js(f"{address}/{playlist.name}")
    assert played["errors"] == []
    assert played["fragments"] == SEGMENTS
    assert played["ranges"] == 1
    assert played["seconds"] == pytest.approx(5, abs=0.15)
    assert played["soundBytes"] > 0


@pytest.mark.parametrize(
    "options",
    ["-an -vf select=mod(n\\,7)*mod(n\\,3) -fps_mode vfr", "-r 30000/1001 -af atrim=0:1"],
    ids=["variable rate", "short sound"],
)
def test_awkward_times_play_without_a_gap(cli, tool, options):
    ffmpeg(tool, f"{clip(3)} {SMALL} {options} h.mp4")
    cli("init c --host h.mp4 --users 9 --colluders 1 --psnr 40 --variants 2 --segment 0.5")
    playlist = playlist_of(cli, 3)
    with served("site") as address:
        ffmpeg(tool, f"-xerror -i {address}/{playlist.name} -c copy saved.mp4")
        played = play_in_hls_js(f"{address}/{playlist.name}")
    saved, host = (probe_video(tool, name)["times"] for name in ("saved.mp4", "h.mp4"))
    assert np.diff(saved) == pytest.approx(np.diff(host), abs=0.002)
    assert (played["errors"], played["ranges"]) == ([], 1)
    assert played["seconds"] == pytest.approx(3, abs=0.25)


def test_several_soundtracks_and_subtitles_become_renditions(cli, tool):
    Path("s.srt").write_text("1\n00:00:00,500 --> 00:00:01,500\nOlá & adeus\n")
    second_sound = f"-itsoffset 0.25 -t 1.5 -i {locate('sample:loop_tabla')}"
    ffmpeg(
        tool,
        f"{clip(2)} {second_sound} -i s.srt -map 0 -map 1 -map 2 {SMALL} -c:s mov_text "
        "-metadata:s:a:1 language=hin -metadata:s:s:0 language=por h.mp4",
    )
    cli("init c --host h.mp4 --users 9 --colluders 1 --psnr 40 --snr 30 --variants 2 --segment 0.5")
    playlist = playlist_of(cli, 3)
    cli("embed c --user 3 --out out")
    with served("site") as address:
        ffmpeg(tool, f"-i {address}/{playlist.name} -map 0:v -map 0:a -c copy saved.mp4")
        played = play_in_hls_js(f"{address}/{playlist.name}")
    kinds = [stream["codec_type"] for stream in probe(tool, "saved.mp4")["streams"]]
    assert kinds == ["video", "audio", "audio"]
    assert frames_of(tool, "saved.mp4") == frames_of(tool, "out/3.mp4")
    assert played["errors"] == []
    assert played["languages"][1] == "hin"
    ((start, text),) = played["cues"]
    assert text == "Olá & adeus"
    assert start == pytest.approx(0.5, abs=0.11)


def test_each_fragment_is_written_once_and_a_playlist_spells_its_viewers_word(cli, film):
    playlists = cli.json("stream c --all --out site")["playlists"]
    assert [playlist["user"] for playlist in playlists] == list(range(USERS))
    names = [path.name for path in Path("site").iterdir()]
    assert len(names) == 1 + SEGMENTS * VARIANTS + USERS
    assert all(re.fullmatch(r"[0-9a-f]{32}\.(m4s|mp4|m3u8)", name) for name in names)

    texts = [Path(playlist["file"]).read_text() for playlist in playlists]
    fragments = np.array([re.findall(r"\w+\.m4s", text) for text in texts])
    words = np.array([list(word_of(user).values()) for user in range(USERS)])
    assert np.array_equal(fragments[:, None] == fragments, words[:, None] == words)


def test_playlists_enter_the_manifest_once_and_a_second_run_mends_the_folder(cli, film):
    playlist = playlist_of(cli, 9)
    whole = snapshot("site")
    playlist.write_text("cut short")
    next(Path("site").glob("*.m4s")).unlink()
    playlist_of(cli, 9)
    assert snapshot("site") == whole
    (issue,) = [issue for issue in fpsim.Campaign("c").manifest() if issue.user == 9]
    assert issue.file == str(playlist.absolute())
    assert issue.file in read_csv("c", "manifest.csv")[-1].values()
    cli("check c")


def test_a_report_does_not_give_the_address_away(cli, film):
    playlist = playlist_of(cli, 3)
    cli("trace c out/3.mp4 --report report.html")
    page = Path("report.html").read_text()
    assert "A playlist for streaming" in page
    assert playlist.stem not in page


def test_another_key_or_another_film_gives_other_names(cli, tool):
    ffmpeg(tool, f"{clip()} {SMALL} -an h.mp4")
    ffmpeg(tool, "-i h.mp4 -vf hflip other.mp4")
    names = []
    for folder, (host, seed) in enumerate([("h.mp4", 1), ("h.mp4", 2), ("other.mp4", 1)]):
        design = f"--users 2 --colluders 1 --psnr 40 --variants 2 --seed {seed}"
        cli(f"init {folder} --host {host} {design}")
        cli(f"stream {folder} --all --out site{folder}")
        names += snapshot(f"site{folder}")
    assert len(set(names)) == len(names)

    cli("hosts 0 replace h.mp4 other.mp4")
    cli("stream 0 --all --out site0")
    assert "still streams the retired h.mp4" in cli.err
    cli("stream 0 --all --out new")
    assert "retired" not in cli.err


def test_refusals(cli, film, small_photo):
    cli.refuses("stream c --out site", saying="--user or --all")
    cli.refuses("stream c --user 99 --out site", saying="99")
    cli.refuses("stream c --user 1 --out c/site", saying="would change")
    cli.refuses("stream c --user 1 --out .", saying="key would then be served")
    cli("recipients c retire 2")
    cli.refuses("stream c --user 2 --out site", saying="retired")
    fpsim.save(small_photo, "photo.png")
    cli("init p --host photo.png --users 9 --colluders 1 --psnr 42")
    cli.refuses("stream p --all --out site", saying="--variants")
    assert not Path("site").exists()
    assert not Path("c/site").exists()

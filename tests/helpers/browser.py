"""Opens a report, or plays a stream, in Chromium."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest

from helpers.paths import ROOT

_HLS_JS = ROOT / ".venv/hls.js/node_modules/hls.js/dist/hls.min.js"
_WINDOW_WIDTHS = (1280, 360)  # pixels, of a desktop and of a phone
_COUNT_DECODED_IMAGES = "[...document.images].filter(image => image.naturalWidth).length"
_LOAD_SOUND = """
    sound => new Promise((loaded, failed) => {
        sound.oncanplay = loaded;
        sound.onerror = failed;
        sound.load();
    })
"""
_PLAY = """
    async address => {
        const video = document.body.appendChild(document.createElement("video"));
        video.muted = true;
        video.defaultPlaybackRate = 4;
        const player = new Hls();
        const errors = [];
        let fragments = 0;
        player.on(Hls.Events.ERROR, (_, error) => {
            // A busy machine can make it wait, which is no fault of the stream.
            if (error.details !== "bufferStalledError") errors.push(error.details);
        });
        player.on(Hls.Events.FRAG_BUFFERED, () => fragments++);
        const cuesLoaded = new Promise(loaded => {
            player.on(Hls.Events.SUBTITLE_FRAG_PROCESSED, loaded);
        });
        player.loadSource(address);
        player.attachMedia(video);
        await new Promise((ended, failed) => {
            video.oncanplay = async () => {
                video.oncanplay = null;
                if (player.subtitleTracks.length) {
                    player.subtitleTrack = 0;
                    await cuesLoaded;
                }
                video.play();
            };
            video.onended = ended;
            video.onerror = () => failed(video.error.message);
            setTimeout(() => failed(`stuck at ${video.currentTime} s: ${errors}`), 60000);
        });
        const cues = [...video.textTracks].flatMap(track => [...track.cues ?? []]);
        return {
            errors,
            fragments,
            seconds: video.currentTime,
            ranges: video.buffered.length,
            soundBytes: video.webkitAudioDecodedByteCount,
            languages: player.audioTracks.map(track => track.lang),
            cues: cues.map(cue => [cue.startTime, cue.getCueAsHTML().textContent]),
        };
    }
"""


@contextmanager
def _new_page():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium).new_page()


def printed_pages(page_file):
    """The text of each sheet of A4 that a page takes."""
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    with _new_page() as page:
        page.goto(page_file.as_uri())
        pdf = page.pdf(format="A4")
    text = subprocess.run(
        ["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True
    ).stdout
    return text.decode().split("\f")[:-1]


def check_in_a_browser(page_file, images, sounds):
    """Asserts that a page fits its window, has that many images and sounds, and fetches nothing."""
    requested = set()
    with _new_page() as page:
        page.on("request", lambda request: requested.add(request.url))
        for width in _WINDOW_WIDTHS:
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(page_file.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(_COUNT_DECODED_IMAGES) == images
            assert page.locator("audio").count() == sounds
            if sounds:
                page.locator("audio").first.evaluate(_LOAD_SOUND)
    fetched = {url for url in requested if not url.startswith("data:")}
    assert fetched == {page_file.as_uri()}


def play_in_hls_js(playlist_address):
    """Plays a stream to its end at four times its speed, and returns what the player saw."""
    if not _HLS_JS.exists():
        pytest.skip("hls.js is not installed; run make .venv/hls.js")
    with _new_page() as page:
        page.goto(playlist_address.rpartition("/")[0])  # the same origin
        page.add_script_tag(path=_HLS_JS)
        return page.evaluate(_PLAY, playlist_address)

"""Opens a report in Chromium."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest

_WINDOW_WIDTHS = (1280, 360)  # pixels, of a desktop and of a phone
_COUNT_DECODED_IMAGES = "[...document.images].filter(image => image.naturalWidth).length"
_LOAD_SOUND = """
    sound => new Promise((loaded, failed) => {
        sound.oncanplay = loaded;
        sound.onerror = failed;
        sound.load();
    })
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

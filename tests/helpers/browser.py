"""Opens a report in Chromium."""

import shutil

import pytest


def check_in_a_browser(page_file, images, sounds):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        page, fetched = driver.chromium.launch(executable_path=chromium).new_page(), set()
        page.on("request", lambda request: fetched.add(request.url))
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(page_file.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert (
                page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == images
            )
            assert page.locator("audio").count() == sounds
            if sounds:
                page.locator("audio").first.evaluate(
                    "a => new Promise((loaded, failed) => { a.oncanplay = loaded; a.onerror = failed; a.load() })"
                )
        assert {url for url in fetched if not url.startswith("data:")} == {page_file.as_uri()}

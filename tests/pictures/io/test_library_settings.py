"""fpsim changes the picture libraries' global settings only while it reads or writes a picture."""

import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from PIL import PngImagePlugin

from fpsim.pictures.io.library_settings import LIBRARY_SETTINGS

IMPORT_SCRIPT = """
import logging
from PIL import Image, PngImagePlugin

def settings():
    handlers = [list(logging.getLogger(name).handlers) for name in ("PIL", "tifffile", "")]
    return Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK, handlers, "HEIF" in Image.OPEN

before = settings()
import fpsim.pictures.io.files, fpsim.pictures.io.tags
assert settings() == before
"""


def current_settings():
    return PngImagePlugin.MAX_TEXT_CHUNK, list(logging.getLogger("tifffile").handlers)


def test_importing_changes_no_setting():
    subprocess.run([sys.executable, "-c", IMPORT_SCRIPT], check=True)


def test_the_settings_hold_until_the_last_thread_leaves():
    before = current_settings()
    with ThreadPoolExecutor(1) as other_thread:
        with LIBRARY_SETTINGS:
            applied = current_settings()
            other_thread.submit(LIBRARY_SETTINGS.__enter__).result()
        after_the_first_left = current_settings()
        other_thread.submit(LIBRARY_SETTINGS.__exit__).result()
    assert applied != before
    assert after_the_first_left == applied
    assert current_settings() == before

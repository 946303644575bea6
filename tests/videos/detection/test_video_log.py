"""The log says how a video was registered, and why one was not found."""

import logging

import numpy as np
import pytest
from helpers.films import grey_film, silent_clip

import fpsim
from fpsim import Key

KEY = Key.from_seed(4)
CODE = fpsim.build_code("keyed", 100, 2, KEY, room=4096)


@pytest.fixture
def log_of(caplog):
    """A function that detects an edited copy of the clip, and returns the log."""
    host = silent_clip()
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True)

    def detect(edit):
        suspect = edit(fpsim.embed(host, basis, CODE[1]))
        with caplog.at_level(logging.DEBUG, logger="fpsim"):
            fpsim.extract(suspect, host, basis)
        return caplog.text

    return detect


def test_the_log_has_each_registration_and_the_frames_used(log_of):
    log = log_of(lambda copy: copy.joined([(24, 48)]))
    assert "tried registration by resizing host frame 38: correlation" in log
    assert "24 frames from 0.00 s match at offset +1.00 s" in log
    assert "used 24 of 24 frames" in log


def test_the_log_says_why_a_video_was_not_found(log_of):
    log = log_of(lambda copy: grey_film([np.zeros((128, 192), np.uint8)] * 3))
    assert "no sampled frame resembles the host" in log
    assert "the host was not found in the frames" in log

"""The log tells which alignments the detector tried, and why it did not find a host."""

import logging

import pytest
from helpers.leaks import marked

import fpsim


@pytest.fixture
def detection_log(caplog):
    """A function from a suspect to what the detector logs of it."""

    def log_of(suspect):
        with caplog.at_level(logging.DEBUG, logger="fpsim.recordings"):
            marked("loop_garzul", 1).observe(suspect)
        return caplog.text

    return log_of


def test_the_log_follows_a_change_of_tempo(detection_log):
    (copy,) = marked("loop_garzul", 1).copies
    log = detection_log(fpsim.process(copy, "trim:-5,tempo:1.2"))
    assert "linear fit from offset 0.0000 s, speed x1.000000" in log
    assert "passages that sound like the host: 1" in log
    assert "no single offset and speed explains all passages" in log
    assert "chose the framewise alignment, which undid: tempo times 1.2" in log


def test_the_log_says_why_other_music_is_not_the_host(detection_log):
    log = detection_log(fpsim.process(fpsim.load("sample:guit_em9"), "trim:-8"))
    assert "coarse search" in log
    assert "host not found: " in log
    assert "chose" not in log

"""The log says which tracer ran and why, and gives the bounds of the accused.

test_false_accusation.py checks that it does not depend on any innocent user's word.
"""

import logging

import numpy as np
import pytest
from helpers.observations import blend

from fpsim import Key, build_code, descendant, trace

KEY = Key.from_seed(1)


@pytest.fixture(autouse=True)
def verbose(caplog):
    caplog.set_level(logging.DEBUG, "fpsim")


def test_it_gives_the_tracer_the_verdict_and_each_bound(caplog):
    code = build_code("keyed", 1000, 2, KEY, q=16, positions=64)
    accusation = trace(code, blend(code, [17, 400], noise=0.1))
    assert "with the auto tracer, at e = 1e-06" in caplog.text
    assert "the soft tracer runs" in caplog.text
    assert caplog.messages[-3:] == [
        "the verdict is traced",
        f"user 17 is accused; this trace's error bound is {accusation.accused[0].error_bound:.2g}",
        f"user 400 is accused; this trace's error bound is {accusation.accused[1].error_bound:.2g}",
    ]


@pytest.mark.parametrize(
    "kind, parameters, colluders, noise, expected",
    [
        ("keyed", {"q": 16, "positions": 64}, 2, 5, "no other method suits"),
        ("tardos", {"length": 300}, 20, 0.02, "the joint decoder runs"),
        ("tardos", {"length": 10}, 1, 0.02, "the learnt tracer runs"),
        ("reed-solomon", {}, 2, 0.01, "user 1 is accused, with no error bound"),
        ("orthogonal", {}, 2, 0.2, "hard decisions need at most 0.125"),
        ("orthogonal", {}, 5, 0.01, "the correlation detector runs"),
    ],
)
def test_auto_says_what_it_tried(caplog, kind, parameters, colluders, noise, expected):
    code = build_code(kind, 100, 2, KEY, **parameters)
    trace(code, blend(code, range(colluders), noise=noise))
    assert expected in caplog.text


def test_it_does_not_say_how_many_words_are_covered(caplog):
    code = build_code("orthogonal", 10, 2)
    accusation = trace(code, descendant(code.words(np.arange(5))), "frameproof")
    assert "covers more than" in accusation.reason
    assert caplog.messages[1:] == ["the verdict is inconclusive"]

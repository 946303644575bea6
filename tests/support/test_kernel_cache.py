"""Compiled kernels run on a machine where their cache cannot be written."""

import subprocess
import sys

import numba

from fpsim.support import compiling

SCORE_WITHOUT_A_CACHE = """
import numba.core.caching
numba.core.caching.CacheImpl._locator_classes = []

import numpy as np
import fpsim
code = fpsim.build_code("keyed", 9, 2)
print(code.scores(np.ones((code.n, code.q)), np.arange(1)))
"""


def test_kernels_run_where_no_cache_can_be_made():
    command = [sys.executable, "-c", SCORE_WITHOUT_A_CACHE]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.stdout == "[128.]\n", process.stderr


def test_kernels_run_when_the_cache_cannot_be_written(monkeypatch):
    def save_to_a_full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", save_to_a_full_disk)
    assert compiling.compiled(lambda x: x + 1)(1) == 2

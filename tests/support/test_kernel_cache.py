"""Compiled kernels run on a machine where their cache cannot be written."""

import subprocess
import sys

import numba

from fpsim.support import compiling


def test_kernels_run_where_no_cache_can_be_made():
    script = "import fpsim, numpy; c = fpsim.build_code('keyed', 9, 2); print(c.scores(numpy.ones((c.n, c.q)), numpy.arange(1)))"
    no_cache = "import numba.core.caching as c; c.CacheImpl._locator_classes = []; "
    done = subprocess.run([sys.executable, "-c", no_cache + script], capture_output=True, text=True)
    assert done.stdout == "[128.]\n", done.stderr


def test_kernels_run_when_the_cache_cannot_be_written(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)
    assert compiling.compiled(lambda x: x + 1)(1) == 2

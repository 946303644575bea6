"""The limit on BLAS's threads is lifted again, however the blocks of several threads overlap."""

import threading
import time
from contextlib import suppress

from threadpoolctl import threadpool_info, threadpool_limits

import fpsim
from fpsim.support.threads import single_threaded_blas
from fpsim.tracing import least_squares


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blocks_that_end_in_the_order_that_they_began():
    with threadpool_limits(2):
        first, second = single_threaded_blas(), single_threaded_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in blas_threads()
        second.__exit__(None, None, None)
        assert blas_threads() == {2}


def test_blas_keeps_its_threads_after_searches(cli, small_photo, monkeypatch):
    """The fits of two suspects are made to overlap, and the one that began first ends first."""
    real_regressors = least_squares._regressors
    both_are_fitting = threading.Barrier(2)

    def slow_regressors(*arguments):
        with suppress(threading.BrokenBarrierError):  # as on a single core
            arrival = both_are_fitting.wait(timeout=5)
            time.sleep(0.1 * arrival)
        return real_regressors(*arguments)

    fpsim.save(small_photo, "host.png")
    fpsim.Campaign.create("c", "host.png", users=2, colluders=1, psnr=42).embed(None, "out")
    monkeypatch.setattr(least_squares, "_regressors", slow_regressors)
    with threadpool_limits(2):
        for _ in range(2):
            fpsim.search("c", "out")
        assert blas_threads() == {2}

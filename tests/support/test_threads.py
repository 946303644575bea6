"""The limit on BLAS's threads is lifted again, however the work of several threads overlaps."""

import os
import subprocess
import sys

import pytest

import fpsim
from fpsim.support.threads import cores

# The fits of two suspects are made to overlap, and the one that began first ends first.
TWO_SEARCHES = """
import threading, time
import cv2, scipy.linalg
from threadpoolctl import threadpool_info
import fpsim
from fpsim.tracing.fitting import least_squares

real_regressors = least_squares.regressors_of
both_are_fitting = threading.Barrier(2)

def slow_regressors(*arguments):
    arrival = both_are_fitting.wait(timeout=60)
    time.sleep(0.1 * arrival)
    return real_regressors(*arguments)

least_squares.regressors_of = slow_regressors
for searches in range(3):
    if searches:
        fpsim.search("c", "out")
    print(sorted(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"))
"""


@pytest.mark.skipif(cores() < 2, reason="one core runs no threads")
def test_blas_keeps_its_threads_after_searches(cli, small_photo):
    """It takes a new process, since this one holds a limit of its own."""
    fpsim.save(small_photo, "host.png")
    fpsim.Campaign.create("c", "host.png", users=2, colluders=1, psnr=42).embed(None, "out")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", TWO_SEARCHES], env=environment)
    before, *after = printed.decode().splitlines()
    assert "2" in before  # some builds of OpenCV bring a BLAS that has only one
    assert after == [before, before]

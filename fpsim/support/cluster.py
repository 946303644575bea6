"""Connects to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from fpsim.errors import InputError, require

_TIMEOUT_SECONDS = 10


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yields a client. Dask runs a lost worker's tasks again, and delivers each result once."""
    require(
        find_spec("distributed"), 'a cluster needs an extra; run pip install ".[cluster]" in fpsim'
    )
    from distributed import Client

    try:
        client = Client(address, timeout=_TIMEOUT_SECONDS)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
        ) from None
    with client:
        yield client


def thread_total(client: Any) -> int:
    """The number of tasks that the cluster runs at a time."""
    return max(1, sum(client.nthreads().values()))

"""Encodes the variants that a new host still lacks, on this machine's cores or on a cluster."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from math import ceil

from fpsim import __version__
from fpsim.campaign.storage.variant_host import VariantHost
from fpsim.errors import require, warn, warnings_about
from fpsim.medium.variants import EncodedSegment, EncodingJob, SegmentAddress
from fpsim.support.cluster import connected, thread_total
from fpsim.support.logs import timed
from fpsim.support.memory import release_freed_memory
from fpsim.support.text import describe_duration
from fpsim.support.threads import Progress, as_finished, cores, limited_threads

logger = logging.getLogger(__name__)

_CORES_PER_JOB = 2  # an encoder for each core would take more than 1 GB on two cores, at 1080p
_WHO_IS_NAMED = {
    "one_leaker": "one leaker",
    "all_who_average": "all of {} who average their copies",
    "one_who_swaps": "one of {} who swap segments",
}


@dataclass(frozen=True)
class VariantEncoder:
    """Runs encoding jobs on an executor: `workers` at a time, with so many `threads` each."""

    executor: Executor
    workers: int
    threads: int

    def encode(self, hosts: Iterable[VariantHost], progress: Progress | None) -> None:
        for host in hosts:
            with warnings_about(host.entry.name), timed(logger, "encoding %s", host.entry.name):
                self._encode_host(host, progress)
                _warn_if_short(host)

    def _encode_host(self, host: VariantHost, progress: Progress | None) -> None:
        """Each job's segments are stored as it ends, so a kill loses only the jobs that run."""
        with host.store.open_to_write(host.scheme.header(host.media)) as store:
            is_missing = store.missing(host.store_shape)
            logger.info("%d of %d segments are left to encode", is_missing.sum(), is_missing.size)
            release_freed_memory()  # that of the search for the strength
            jobs = host.scheme.jobs(host.media, host.basis, store.header, is_missing.copy())
            calls = (self.executor.submit(_run_job, job, self.threads, __version__) for job in jobs)
            for segments in as_finished(calls, most=self.workers + 1):
                store.add(segments)
                for address in segments:
                    is_missing[address] = False
                if progress:  # by the picture, which takes nearly all of the time
                    progress(int((~is_missing[0]).sum()), is_missing[0].size)
            assert not is_missing.any()


@contextmanager
def open_encoder(scheduler: str | None) -> Iterator[VariantEncoder]:
    """Yields an encoder on the Dask scheduler at that address, or else a local one."""
    if not scheduler:
        workers = ceil(cores() / _CORES_PER_JOB)
        with ThreadPoolExecutor(workers) as pool:
            yield VariantEncoder(pool, workers, min(_CORES_PER_JOB, cores()))
        return
    with connected(scheduler) as client, warnings.catch_warnings():
        # A job carries its frames, so that the scheduler can give it to another worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        yield VariantEncoder(client.get_executor(pure=False), thread_total(client), threads=1)


def _run_job(job: EncodingJob, threads: int, version: str) -> dict[SegmentAddress, EncodedSegment]:
    require(version == __version__, f"a worker has fpsim {__version__}; install {version} there")
    with limited_threads(threads):
        return job()


def _warn_if_short(host: VariantHost) -> None:
    variants = host.variants
    for case, who in _WHO_IS_NAMED.items():
        needed = variants.seconds_needed[case]
        if needed > variants.seconds:
            warn(
                f"it lasts {describe_duration(variants.seconds)}, shorter than the "
                f"{describe_duration(needed)} that name {who.format(variants.colluders)}; use more "
                "variants or shorter segments, or leave --variants out"
            )
            return

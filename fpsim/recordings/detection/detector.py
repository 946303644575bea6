"""The entry to the detection of a watermark in a recording."""

import logging
from dataclasses import replace

from fpsim.embedding import Basis, Embedding
from fpsim.errors import require
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import RecordingCarrier
from fpsim.recordings.detection.reference import ReferenceRecording
from fpsim.recordings.detection.search import SynchronisationSearch
from fpsim.tracing import Observation

logger = logging.getLogger(__name__)

_LOWEST_RATE = 1000  # Hz: a suspect with a lower one keeps next to none of the marked band


class RecordingDetector:
    """The detector for one host. It brings each suspect to one channel at the host's rate."""

    def __init__(self, host: Audio, embedding: Embedding) -> None:
        carrier = embedding.carrier
        assert isinstance(carrier, RecordingCarrier)
        self._reference = ReferenceRecording(carrier.downmix(host), carrier)

    def detect(self, suspect: Audio, basis: Basis) -> Observation:
        """Synchronises the suspect with the host, and correlates their difference with a basis."""
        host = self._reference.host
        require(
            suspect.rate >= min(_LOWEST_RATE, host.rate),
            f"a recording at {suspect.rate} Hz holds none of the mark's band; check the file",
        )
        logger.info(
            "comparing %.1f s of sound at %d Hz with a host of %.1f s at %d Hz",
            suspect.length / suspect.rate,
            suspect.rate,
            host.length / host.rate,
            host.rate,
        )
        mono = self._reference.carrier.downmix(suspect).resampled(host.rate)
        observation = SynchronisationSearch(self._reference, mono, basis).observe()
        if suspect.rate == host.rate or not observation.host_found:
            return observation
        return replace(observation, undone=(f"resampled to {suspect.rate} Hz", *observation.undone))

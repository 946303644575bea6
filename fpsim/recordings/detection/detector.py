"""Inner products from a suspect recording."""

from dataclasses import replace

from fpsim.embedding import Basis, Embedding
from fpsim.errors import require
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import RecordingCarrier
from fpsim.recordings.detection.attempts import Hearing
from fpsim.recordings.detection.reference import Reference
from fpsim.tracing import Observation

_LOWEST_RATE = 1000  # Hz


class RecordingDetector:
    """Brings a suspect to one channel at the host's rate, and hears it."""

    def __init__(self, host: Audio, embedding: Embedding) -> None:
        assert isinstance(embedding.carrier, RecordingCarrier)
        self._reference = Reference(embedding.carrier.downmix(host), embedding.carrier)

    def detect(self, suspect: Audio, basis: Basis) -> Observation:
        rate = self._reference.host.rate
        require(
            suspect.rate >= min(_LOWEST_RATE, rate),
            f"a recording at {suspect.rate} Hz holds none of the mark's band; check the file",
        )
        mono = self._reference.carrier.downmix(suspect)
        seen = Hearing(self._reference, mono.resampled(rate), basis).observe()
        if suspect.rate == rate or not seen.host_found:
            return seen
        return replace(seen, undone=(f"resampled to {suspect.rate} Hz", *seen.undone))

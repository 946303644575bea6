"""Registration and inner products: from a suspect file to an observation."""

from dataclasses import replace
from math import sqrt

from fpsim.embedding import Basis
from fpsim.errors import InputError
from fpsim.extraction.audio import AudioExtraction
from fpsim.extraction.image import ImageExtraction
from fpsim.hosts import Audio, Image, Media
from fpsim.tracing import Observation

__all__ = ["extract"]


def extract(suspect: Media, host: Media, basis: Basis) -> Observation:
    """Lines the suspect up with the host, subtracts the host, and takes inner products."""
    # A partner shows where its share of the difference passes half a step. Enough samples do
    # once that happens at 3 deviations.
    rounded_away = host.step / 2 / (3 * sqrt(basis.separation) + 1e-30)
    return replace(_observe(suspect, host, basis), rounded_away=min(rounded_away, 0.5))


def _observe(suspect: Media, host: Media, basis: Basis) -> Observation:
    if isinstance(suspect, Image) and isinstance(host, Image):
        return ImageExtraction(host, basis).observe(suspect)
    if isinstance(suspect, Audio) and isinstance(host, Audio):
        return AudioExtraction(host, basis).observe(suspect)
    names = {"image": "a picture", "audio": "a recording"}
    raise InputError(
        f"this file is {names[suspect.medium]} and the host is {names[host.medium]}; "
        "use the campaign that marked it"
    )

"""A video in marked variants in a trial, with the same code as a campaign.

Position i of a word chooses the variant of segment i. So a strategy, which acts on symbols, swaps
whole segments. The variants are not encoded here; a step in `attack.before` can do that.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fpsim.attacks.chain import config_steps
from fpsim.calibration.variants import calibrate_variants
from fpsim.codes import Code
from fpsim.distortion import quality
from fpsim.embedding.basis import variant_basis
from fpsim.errors import InputError, require
from fpsim.experiments.channels.media import KeyedWatermark, MediaChannel
from fpsim.experiments.channels.spread_spectrum import calibration_requirements
from fpsim.experiments.config import EmbeddingConfig
from fpsim.extraction import Extractor
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.medium import medium_of, restore_embedding
from fpsim.medium.variants import MOST_VARIANTS, USUAL_SEGMENT_SECONDS, VariantScheme
from fpsim.modulation import Modulation
from fpsim.tracing import Observation
from fpsim.tracing.arrays import with_value_noise


class VariantChannel(MediaChannel):
    """Its room is the number of segments. A shorter code is read from the first ones alone.

    Args:
        host: The original.
        config: The [embedding] table.
        calibrated: What `calibrate_for_variants` gave for this host.
    """

    def __init__(self, host: Media, config: EmbeddingConfig, calibrated: dict[str, Any]) -> None:
        self.host = host
        self._scheme = _scheme_of(host)
        starts = segment_starts(host, config)
        self.room = len(starts) - 1
        embedding = restore_embedding(host, calibrated)
        self._embedding = self._scheme.in_segments(host, embedding, starts)
        self._extractor = Extractor(host, self._embedding)

    def watermark(self, code: Code, key: Key) -> KeyedWatermark:
        modulation = Modulation.of(code)
        basis = variant_basis(self._embedding, code.q, key, modulation.name)
        value_count = code.n * modulation.width

        def embed(word: np.ndarray) -> Media:
            return self._scheme.mark(self.host, basis, np.pad(word, (0, self.room - code.n)))

        def detect(suspect: Media) -> Observation:
            whole = self._extractor.observe(suspect, basis)
            first_values = replace(whole, values=whole.values[:value_count])
            return with_value_noise(first_values, whole.deviations[:value_count])

        return KeyedWatermark(embed, detect, self._embedding.distortion)

    def copy_quality(self, code: Code, key: Key) -> dict[str, float]:
        """All variants have the same energy, so one copy stands for all."""
        figures = quality(self.host, self.watermark(code, key).embed(code[0]), perceptual=True)
        return figures | {"worst_db": figures[medium_of(self.host).quality_measure]}


def segment_starts(host: Media, config: EmbeddingConfig) -> np.ndarray:
    """The first frame of each segment, and then the number of frames."""
    seconds = config.parameters.get("segment", USUAL_SEGMENT_SECONDS)
    starts, _ = _scheme_of(host).cut(host, seconds)
    return starts


def calibrate_for_variants(host: Media, code: Code, config: EmbeddingConfig) -> dict[str, Any]:
    """The embedding that `init --variants` would choose, as a campaign stores it."""
    starts = segment_starts(host, config)
    segments = len(starts) - 1
    require(
        code.modulation != "gaussian",
        'Gaussian fingerprints have no symbols to choose variants by; set code.kind = "segments"',
    )
    require(
        code.n <= segments,
        f"the host has {segments:,} segment(s), and {code} needs {code.n:,}; use a shorter code, "
        "a longer host or a shorter embedding.segment",
    )
    require(
        code.q <= MOST_VARIANTS,
        f"a segment has at most {MOST_VARIANTS} variants, too few for {code}; lower code.q",
    )
    requirements = calibration_requirements(host, config)
    with config_steps({}):  # a command may have the name of a step that calibration tries
        return calibrate_variants(host, code, starts, requirements).mark.embedding.describe()


def _scheme_of(host: Media) -> VariantScheme:
    medium = medium_of(host)
    if medium.variants is None:
        raise InputError(f"{medium.noun} has no variants; use a video, or signal, in host.files")
    return medium.variants

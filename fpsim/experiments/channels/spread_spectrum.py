"""fpsim's own watermark in a trial, with the same code as a campaign."""

from functools import partial
from typing import Any

from fpsim.attacks.chain import config_steps
from fpsim.calibration.copy_quality import measure_copy_quality
from fpsim.calibration.fit import calibrate_mark
from fpsim.calibration.requirements import Requirements
from fpsim.calibration.target_quality import design_embedding, new_carrier
from fpsim.calibration.trial import PUBLIC_KEY
from fpsim.codes import Code
from fpsim.embedding import Basis, Embedding, embed
from fpsim.embedding.basis import check_room
from fpsim.errors import require
from fpsim.experiments.channels.media import KeyedWatermark, MediaChannel
from fpsim.experiments.config import EmbeddingConfig
from fpsim.extraction import Extractor
from fpsim.keys import Key
from fpsim.media import Media, parts_of
from fpsim.medium import medium_of, restore_embedding
from fpsim.modulation import Modulation


class SpreadSpectrumChannel(MediaChannel):
    """The watermark at the quality that the config gives, or at a calibrated strength.

    Args:
        host: The original.
        config: The [embedding] table.
        calibrated: What `calibrate` gave for this host, if the kind is `calibrated`.
    """

    def __init__(
        self, host: Media, config: EmbeddingConfig, calibrated: dict[str, Any] | None = None
    ) -> None:
        self.host = host
        self._config = config
        if calibrated:
            self._embedding = restore_embedding(host, calibrated)
            self._sets_room = _embedding_that_sizes_codes(host)
        else:
            require(
                config.pilot_share != 0,
                "the detector of a media host needs a pilot; raise pilot_share, or use signal",
            )
            self._embedding = design_embedding(
                host,
                shaped=config.kind == "shaped",
                perceptual=config.kind == "perceptual",
                pilot_share=config.pilot_share,
                **_target_qualities(host, config),
            )
            self._sets_room = self._embedding
        self._extractor = Extractor(host, self._embedding)
        self.room = self._sets_room.usual_room

    def watermark(self, code: Code, key: Key) -> KeyedWatermark:
        basis = self._basis(code, key)
        return KeyedWatermark(
            embed=partial(embed, self.host, basis),
            detect=partial(self._extractor.observe, basis=basis),
            distortion=self._embedding.distortion,
        )

    def copy_quality(self, code: Code, key: Key) -> dict[str, float]:
        return measure_copy_quality(self.host, self._basis(code, key), code)

    def _basis(self, code: Code, key: Key) -> Basis:
        modulation = self._config.modulation
        check_room(self._sets_room, code, Modulation.of(code, modulation))
        is_dense = self._config.basis == "dense"
        return Basis(self._embedding, code, key, modulation, is_dense)


def room_before_calibration(host: Media) -> int:
    """The room that `init` builds its code for. It then calibrates the watermark for that code."""
    return _embedding_that_sizes_codes(host).usual_room


def calibrate(host: Media, code: Code, config: EmbeddingConfig) -> dict[str, Any]:
    """The embedding that `init` would choose, as a campaign stores it. This takes seconds."""
    check_room(_embedding_that_sizes_codes(host), code, Modulation.of(code))
    requirements = calibration_requirements(host, config)
    with config_steps({}):  # a command may have the name of a step that calibration tries
        mark = calibrate_mark(host, code, PUBLIC_KEY, requirements, colluders=0)
    return mark.embedding.describe()


def calibration_requirements(host: Media, config: EmbeddingConfig) -> Requirements:
    """What `init` would be asked for, given the config's PSNR and SNR."""
    qualities = _target_qualities(host, config)
    return Requirements(psnr=qualities.get("psnr"), snr=qualities.get("snr"))


def _embedding_that_sizes_codes(host: Media) -> Embedding:
    return Embedding.unit(new_carrier(host, "plain"))


def _target_qualities(host: Media, config: EmbeddingConfig) -> dict[str, Any]:
    """The config may give both a PSNR and an SNR. These are the ones that this host has."""
    measures = {medium_of(part).quality_measure for part in parts_of(host)}
    return {measure: getattr(config, measure) for measure in measures}

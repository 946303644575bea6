"""Checks the keys that the schema leaves to a code, a watermark or a tracer."""

from fpsim.codes.building import CODES
from fpsim.embedding.watermarks import BUILT_IN_KINDS, WATERMARKS
from fpsim.errors import require, unknown
from fpsim.experiments.config.schema import (
    CodeConfig,
    EmbeddingConfig,
    GridPoint,
    Stage2Config,
    TracerConfig,
)
from fpsim.experiments.config.validation import unknown_key_error
from fpsim.tracing.tracers import TRACERS


def check_parameters(point: GridPoint) -> None:
    """Raises an `InputError` about one faulty key. The config's plugins must have been loaded."""
    tracer = point.tracer
    TRACERS.checked(tracer.kind, tracer.model_extra or {}, tuple(TracerConfig.model_fields))
    _check_embedding(point.embedding)
    _check_code(point.code)
    if point.stage2:
        _check_code(point.stage2)


def _check_embedding(config: EmbeddingConfig) -> None:
    if config.is_registered:
        if config.kind not in WATERMARKS:
            raise unknown("watermark", config.kind, [*BUILT_IN_KINDS, *WATERMARKS])
        WATERMARKS.checked(config.kind, config.parameters)
        _check_single_values(config.parameters)
        return
    for name in config.model_extra or {}:
        raise unknown_key_error(["embedding", name])
    if config.kind == "calibrated":
        for name in config.parameters:
            require(
                name in ("psnr", "snr"),
                f"a calibrated mark has the {name} that init gives it; remove embedding.{name}",
            )


def _check_code(config: CodeConfig | Stage2Config) -> None:
    known_keys = [*type(config).model_fields, *CODES.parameters(config.kind)]
    parameters = config.model_extra or {}
    for name in parameters:
        if name not in known_keys:
            raise unknown(f"config key for the {config.kind} code", name, known_keys)
    _check_single_values(parameters)


def _check_single_values(parameters: dict[str, object]) -> None:
    for name, value in parameters.items():
        require(not isinstance(value, list | dict), f"config key {name} must be a single value")

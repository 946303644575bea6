"""Checks the keys that the schema leaves to a code, a watermark, a tracer or a scheme."""

from fpsim.codes.building import CODES
from fpsim.dynamic import SCHEMES
from fpsim.embedding.watermarks import BUILT_IN_KINDS, WATERMARKS
from fpsim.errors import require, unknown
from fpsim.experiments.config.schema import (
    CodeConfig,
    DynamicConfig,
    EmbeddingConfig,
    GridPoint,
    Stage2Config,
    TracerConfig,
)
from fpsim.experiments.config.validation import unknown_key_error
from fpsim.medium.variants import USUAL_SEGMENT_SECONDS, check_segment_seconds
from fpsim.tracing.tracers import TRACERS


def check_parameters(point: GridPoint) -> None:
    """Raises an `InputError` about one faulty key. The config's plugins must have been loaded."""
    tracer = point.tracer
    TRACERS.checked(tracer.kind, tracer.model_extra or {}, tuple(TracerConfig.model_fields))
    _check_embedding(point.embedding)
    if point.embedding.kind == "variants":
        _check_variants(point)
    _check_code(point.code)
    if point.stage2:
        _check_code(point.stage2)
    if point.dynamic:
        _check_dynamic(point, point.dynamic)


def length_parameter(point: GridPoint) -> str:
    """The parameter that sets the length of the point's code, which a search for it varies."""
    require(
        not (point.stage2 or point.dynamic),
        "only a static code has a length to search for; remove stop.search, and plot symbols",
    )
    kind = point.code.kind
    if "length" in CODES.parameters(kind):
        return "length"
    require(
        kind == "keyed",
        f"the {kind} code has no length to search for; set code.kind, say to tardos or keyed",
    )
    require(
        hasattr(point.code, "q"),
        "the keyed code's alphabet would change with its length; set code.q",
    )
    return "positions"


def _check_dynamic(point: GridPoint, config: DynamicConfig) -> None:
    SCHEMES.checked(config.scheme, config.model_extra or {}, tuple(DynamicConfig.model_fields))
    for table in ("code", "tracer"):
        values = getattr(point, table)
        require(
            values.kind == "auto" and not values.model_extra,
            f"a dynamic scheme is its own {table}; remove {table}.kind and its parameters",
        )
    require(not point.stage2, "a dynamic scheme has no stages; remove [stage2]")
    require(
        point.attack.weights is None and point.attack.strategy is None,
        "the number of pirates falls in dynamic tracing; name a collusion, and give no list",
    )


def _check_embedding(config: EmbeddingConfig) -> None:
    if config.is_registered:
        if config.kind not in WATERMARKS:
            raise unknown("watermark", config.kind, [*BUILT_IN_KINDS, *WATERMARKS])
        WATERMARKS.checked(config.kind, config.parameters)
        _check_single_values(config.parameters)
        return
    own_keys = {"segment"} if config.kind == "variants" else set()
    for name in config.model_extra or {}:
        if name not in own_keys:
            raise unknown_key_error(["embedding", name])
    if config.is_calibrated:
        for name in config.parameters:
            require(
                name in {"psnr", "snr"} | own_keys,
                f"a calibrated mark has the {name} that init gives it; remove embedding.{name}",
            )


def _check_variants(point: GridPoint) -> None:
    seconds = point.embedding.parameters.get("segment", USUAL_SEGMENT_SECONDS)
    require(type(seconds) in (int, float), "embedding.segment must be a number of seconds")
    check_segment_seconds(seconds)
    require(
        not (point.stage2 or point.dynamic),
        "variants carry one static code; remove [stage2] and [dynamic]",
    )
    require(
        point.code.kind != "auto",
        'variants need a code with a position for each segment; set code.kind = "segments"',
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

"""Experiment configs: a TOML file whose lists span a grid of points."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from fpsim.attacks.collusions import WEIGHT_FLOOR
from fpsim.attacks.strategies import VECTOR
from fpsim.calibration.target_quality import check_decibels
from fpsim.embedding import Style
from fpsim.errors import InputError, require, unknown
from fpsim.experiments.host_files import with_hosts_listed
from fpsim.support.files import PathLike, bundled
from fpsim.support.text import parse_document, read_text
from fpsim.tracing import Settings

MAX_POINTS = 100_000
MAX_COALITION = 10_000
_LIST_VALUED = ("weights", "strategy", "thresholds")  # only a list of lists spans a grid for these
Count = Annotated[int, Field(ge=1)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class HostConfig(Table):
    files: str
    mono: bool = False
    prepare: str = "none"
    samples: Annotated[int, Field(ge=1024, le=2**40)] = 512 * 512  # of the `signal` host


class CodeConfig(Table):
    model_config = ConfigDict(extra="allow")  # the construction checks its own parameters
    kind: str = "auto"
    users: Count = 1000
    colluders: Count = 5
    redraw: bool | None = None


class EmbeddingConfig(Table):
    kind: Style = "plain"
    psnr: float | None = None
    snr: float | None = None
    modulation: Literal["auto", "ook", "antipodal", "gaussian"] = "auto"
    basis: Literal["structured", "dense"] = "structured"
    pilot_share: Annotated[float, Field(gt=0, lt=1)] | None = None


class AttackConfig(Table):
    coalition: Annotated[int, Field(ge=0, le=MAX_COALITION)] | None = None
    members: Literal["random", "consecutive"] = "random"
    before: str = "none"
    collusion: str | None = None
    weights: list[float] | None = None
    strategy: list[float] | None = None
    floor: float = WEIGHT_FLOOR
    then: str = "none"

    @property
    def steps(self) -> str:
        """Both chains as one."""
        return self.then if self.before == "none" else f"{self.before},{self.then}"


class TracerConfig(Table):
    model_config = ConfigDict(extra="allow")  # the tracer checks its own parameters
    kind: str = "auto"
    false_accusation: float = Settings.false_accusation
    thresholds: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    work_limit: Count = Settings.work_limit


class Stage2Config(Table):
    model_config = ConfigDict(extra="allow")
    host: str | None = None
    kind: str = "scld"


class Point(Table):
    """One row of the results."""

    seed: int = 1
    trials: Count = 100
    scheme: str = ""
    host: HostConfig
    code: CodeConfig = CodeConfig()
    embedding: EmbeddingConfig = EmbeddingConfig()
    attack: AttackConfig = AttackConfig()
    tracer: TracerConfig = TracerConfig()
    stage2: Stage2Config | None = None

    def changed(self, table: str, **values: object) -> "Point":
        return self.model_copy(update={table: getattr(self, table).model_copy(update=values)})


class StopConfig(Table):
    errors: Count | None = None
    width: Annotated[float, Field(gt=0, lt=1)] | None = None
    metric: Literal["exact", "false_accusation"] = "exact"
    bisect: Annotated[float, Field(gt=0, le=1)] | None = None


class PlotConfig(Table):
    x: str | None = None
    lines: str | None = None
    panels: str | None = None
    metric: str | None = None
    log: Literal["", "x", "y", "xy"] = ""
    fit: bool = False
    bounds: bool = False
    kind: Literal["accuracy", "scores", "roc"] = "accuracy"
    pool: str | None = None
    limit: bool = False
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: dict[str, str] = {}
    size: (
        Annotated[list[Annotated[float, Field(ge=2, le=40)]], Field(min_length=2, max_length=2)]
        | None
    ) = None


class Extras(Table):
    """The keys that span no grid."""

    title: str = ""
    plugins: list[str] = []
    stop: StopConfig = StopConfig()
    plot: PlotConfig = PlotConfig()


@dataclass(frozen=True)
class Config:
    path: Path
    document: dict[str, Any]
    extras: Extras
    points: list[Point]


def bundled_experiments() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("experiments").glob("*.toml"))}


def load_config(source: PathLike | dict[str, Any]) -> Config:
    """Reads a TOML file, the bundled experiment of that name, or the same keys in a dict."""
    if not isinstance(source, dict):
        return _config(*_read(source))
    try:
        document = parse_document(tomllib.loads, tomli_w.dumps(source))
    except (TypeError, ValueError) as error:
        raise InputError(f"a config holds plain text, numbers, lists and dicts: {error}") from None
    return _config(Path("experiment"), document)


def _read(name: PathLike) -> tuple[Path, dict[str, Any]]:
    path = Path(name)
    if not path.is_file() and not path.suffix and len(path.parts) == 1:
        if str(name) not in (known := bundled_experiments()):
            raise unknown("config file or bundled experiment", str(name), known)
        path = known[str(name)]
    text = read_text(path)
    try:
        return path, parse_document(tomllib.loads, text)
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}; correct it") from None


def _config(path: Path, written: dict[str, Any]) -> Config:
    document = with_hosts_listed(written, path.parent)
    grid = {key: value for key, value in document.items() if key not in Extras.model_fields}
    extras = validated(Extras, {key: document[key] for key in document.keys() - grid.keys()})
    schemes = list(_schemes(grid))
    require(
        sum(map(_count, schemes)) <= MAX_POINTS,
        f"the grid has too many points, over {MAX_POINTS:,}; shorten a list",
    )
    points = [_completed(validated(Point, v)) for scheme in schemes for v in _expand(scheme)]
    return Config(path, document, extras, points)


def _schemes(grid: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each [[scheme]] overrides some keys, for settings that only make sense together."""
    schemes = grid.get("scheme", [{"name": ""}])
    require(
        isinstance(schemes, list)
        and schemes
        and all(isinstance(s, dict) and "name" in s for s in schemes),
        "each [[scheme]] is a table with a name; give it one",
    )
    for scheme in schemes:
        merged = grid | {"scheme": scheme["name"]}
        for key, value in scheme.items():
            both = isinstance(value, dict) and isinstance(grid.get(key), dict)
            if key != "name":
                merged[key] = grid[key] | value if both else value
        yield merged


def _options(key: str, value: Any) -> list:
    require(value != [], f"{key} is an empty list; give it a value")
    spans = isinstance(value, list) and (key not in _LIST_VALUED or isinstance(value[0], list))
    return value if spans else [value]


def _count(table: dict[str, Any]) -> int:
    return prod(_count(v) if isinstance(v, dict) else len(_options(k, v)) for k, v in table.items())


def _expand(table: dict[str, Any]) -> list[dict[str, Any]]:
    options = [_expand(v) if isinstance(v, dict) else _options(k, v) for k, v in table.items()]
    return [dict(zip(table, values, strict=True)) for values in product(*options)]


def _completed(point: Point) -> Point:
    """Fills in the defaults that depend on other keys."""
    attack = point.attack
    collusion = attack.collusion or (
        VECTOR if attack.strategy else "linear" if attack.weights else "average"
    )
    require(attack.strategy is None or collusion == VECTOR, f"{collusion} takes no attack.strategy")
    size = len(attack.weights) if attack.weights else point.code.colluders
    size = len(attack.strategy) - 1 if attack.strategy else size
    size = size if attack.coalition is None else attack.coalition
    require(
        size <= MAX_COALITION, f"a coalition has at most {MAX_COALITION:,}; set attack.coalition"
    )
    for decibels in (point.embedding.psnr, point.embedding.snr):
        if decibels is not None:
            check_decibels(decibels)
    return point.changed("attack", collusion=collusion, coalition=size)


T = TypeVar("T", bound=Table)
_TABLES: dict[str, type[Table]] = {
    "host": HostConfig, "embedding": EmbeddingConfig, "attack": AttackConfig,
    "tracer": TracerConfig, "stop": StopConfig, "plot": PlotConfig,
}  # fmt: skip


def validated(model: type[T], values: dict[str, Any]) -> T:
    try:
        return model.model_validate(values)
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    place = [str(part) for part in error["loc"] if isinstance(part, str)]
    key = ".".join(place)
    if error["type"] == "extra_forbidden":
        nested = [
            f"{name}.{field}" for name, table in _TABLES.items() for field in table.model_fields
        ]
        nested += [f"code.{field}" for field in CodeConfig.model_fields]
        misplaced = [name for name in nested if name.endswith(f".{place[-1]}")]
        raise unknown(
            "config key", key, misplaced or [*Point.model_fields, *Extras.model_fields, *nested]
        )
    if error["type"] == "missing":
        raise InputError('the config names no host; add [host] with files = ["sample:astronaut"]')
    problem = (
        "should be a table"
        if error["type"] == "model_type"
        else error["msg"].removeprefix("Input ")
    )
    raise InputError(f"config key {key} is {error['input']!r}, but {problem.lower()}")

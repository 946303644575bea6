"""resolved.toml: the config with its defaults written out and its paths absolute.

It can be run as it is, from any folder.
"""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from fpsim.experiments.config import ExperimentConfig
from fpsim.experiments.config.host_files import is_path
from fpsim.experiments.outputs.filenames import RESOLVED_TOML
from fpsim.medium.files import locate
from fpsim.support.files import write_text
from fpsim.support.text import parse_document, read_text

_PATH_KEYS = ("files", "file", "host", "plugins")  # of [host], [code], [stage2] and the top level


def write_resolved_config(folder: Path, config: ExperimentConfig) -> None:
    """Writes the file, unless it is itself the config that is being run."""
    path = folder / RESOLVED_TOML
    if config.path.resolve() == path.resolve():
        return
    document = _with_absolute_paths(_with_defaults(config), "", config.path.parent)
    write_text(path, tomli_w.dumps(document))


def read_resolved_config(folder: Path) -> dict[str, Any]:
    """The file's keys. If it cannot be read there are none, since results.csv is enough to plot."""
    try:
        return parse_document(tomllib.loads, read_text(folder / RESOLVED_TOML))
    except ValueError:
        return {}


def _with_defaults(config: ExperimentConfig) -> dict[str, Any]:
    """The config as it was written, and each further value that all points have in common."""
    points = [point.model_dump(exclude_none=True, exclude={"scheme"}) for point in config.points]
    document = config.options.model_dump(exclude_none=True) | config.document
    for key, value in points[0].items():
        if not isinstance(value, dict):
            document.setdefault(key, value)
        elif all(key in point for point in points):
            common_values = _common_values([point[key] for point in points])
            document[key] = common_values | document.get(key, {})
    return document


def _common_values(tables: list[dict[str, Any]]) -> dict[str, Any]:
    common = {}
    for key, value in tables[0].items():
        if all(table.get(key) == value for table in tables):
            common[key] = value
    return common


def _with_absolute_paths(value: Any, key: str, config_folder: Path) -> Any:
    """A copy of the value that `key` has, which may be a table or a list."""
    if isinstance(value, dict):
        return {
            name: _with_absolute_paths(item, name, config_folder) for name, item in value.items()
        }
    if isinstance(value, list):
        return [_with_absolute_paths(item, key, config_folder) for item in value]
    if key in _PATH_KEYS and isinstance(value, str) and is_path(value):
        return str(locate(value, config_folder).absolute())
    return value

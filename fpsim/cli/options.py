"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def _load(files: list[Path] | None) -> list[Path] | None:
    from fpsim.support.files import read_bytes
    from fpsim.support.plugins import load_plugin

    for file in files or ():
        load_plugin(str(file), read_bytes(file))
    return files


Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", callback=_load, help="A Python file of your own kinds; repeatable."),
]
Folder = Annotated[Path, Argument(metavar="CAMPAIGN", help="The campaign's folder.")]
NameColumn = Annotated[str | None, Option(help="The heading of the CSV's names.")]
Encoding = Annotated[str | None, Option(help="The CSV's encoding, such as cp1250.")]

"""Options that several commands share, and parsers for their values."""

from math import isfinite
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fpsim.errors import InputError


def _load_plugins(files: list[Path] | None) -> list[Path] | None:
    """Runs the `--plugin` files while the arguments are parsed, so no command has to."""
    from fpsim.support.files import read_bytes
    from fpsim.support.plugins import load_plugin

    for file in files or ():
        load_plugin(str(file), read_bytes(file))
    return files


Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", callback=_load_plugins, help="A Python file of your own kinds; repeatable."),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document.")]
CampaignPath = Annotated[Path, Argument(metavar="CAMPAIGN", help="The campaign's folder.")]
NameColumn = Annotated[str | None, Option(help="The heading of the CSV's names.")]
CsvEncoding = Annotated[str | None, Option(help="The CSV's encoding, such as cp1250.")]
Psnr = Annotated[float | None, Option(help="dB for pictures and video; else measured.")]
Snr = Annotated[float | None, Option(help="dB for sound; else measured.")]
Survive = Annotated[
    list[str] | None, Option(help="Steps to survive, such as resize:0.5,jpeg:75; repeatable.")
]
Variants = Annotated[
    int | None, Option(help="Encode each video once in 2 to 16 variants, and splice its copies.")
]
Segment = Annotated[float | None, Option(help="Seconds of each segment of the variants; else 1.")]
EncodingScheduler = Annotated[
    str | None, Option(help="A Dask scheduler to encode the variants. Workers get a video's key.")
]


def parse_numbers(text: str | None, flag: str, count: int | None = None) -> list[float] | None:
    """Reads finite numbers or fractions that are joined by commas.

    Args:
        text: The option's value, or None if it was not given.
        flag: The option's name, for the error message.
        count: How many numbers there must be, or None for any number of them.

    >>> parse_numbers("0.5,1/4", "--weights")
    [0.5, 0.25]
    """
    if text is None:
        return None
    error = InputError(f"{flag} takes {count or 'some'} numbers joined by commas, not {text!r}")
    try:
        numbers = [_parse_fraction(part) for part in text.split(",")]
    except (ValueError, ZeroDivisionError):
        raise error from None
    if not all(map(isfinite, numbers)):
        raise error
    if count is not None and len(numbers) != count:
        raise error
    return numbers


def _parse_fraction(text: str) -> float:
    numerator, slash, denominator = text.partition("/")
    if not slash:
        return float(numerator)
    return float(numerator) / float(denominator)

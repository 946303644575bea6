"""An outside program as a processing step. It gets and leaves its file in a temporary folder."""

import io
import re
import tempfile
from dataclasses import dataclass
from math import inf, nan
from pathlib import Path

from fpsim.errors import InputError, require, unknown
from fpsim.media import Media
from fpsim.medium import Context, Step, all_media, medium_of
from fpsim.medium.files import decode, save
from fpsim.support.programs import run_program

# `{in}` and `{out}` may name a format, as `{in.wav}` does. Other braces are the program's own.
_PLACEHOLDER = re.compile(r"\{(in|out|arg|seed)(?:\.(\w+))?\}")
_SEEDS = 2**31  # which every program's integers hold


@dataclass(frozen=True)
class Command:
    """A program and its arguments, which edit one file.

    Attributes:
        name: What a chain calls it.
        words: The program, and then its arguments with their placeholders.
        max_seconds: The time limit of one call.
    """

    name: str
    words: tuple[str, ...]
    max_seconds: float

    def as_step(self) -> Step:
        """The step, for the medium of the input's format if one is named, and else for all."""
        placeholders = self._placeholders()
        require(
            "in" in placeholders and "out" in placeholders,
            f"the command {self.name} must name its input and its output; add {{in}} and {{out}}",
        )
        medium = _medium_that_writes(placeholders["in"]) if placeholders["in"] else None
        if "arg" in placeholders:
            return Step(self._apply, medium, default=nan, limits=(-inf, inf), needs_media=True)
        return Step(self._apply, medium, default=0, limits=(0, 0), needs_media=True)

    def _placeholders(self) -> dict[str, str]:
        """Each placeholder that the words hold, with its extension or with an empty text."""
        return dict(_PLACEHOLDER.findall(" ".join(self.words)))

    def _apply(self, media: Media, argument: float, context: Context) -> Media:
        extensions = self._placeholders()
        lossless = medium_of(media).lossless_extension(media)
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            source = folder / f"in.{extensions['in'] or lossless}"
            result = folder / f"out.{extensions['out'] or extensions['in'] or lossless}"
            values = {
                "in": str(source),
                "out": str(result),
                "arg": f"{argument:.15g}",
                "seed": str(context.rng.integers(_SEEDS)),
            }
            words = [_PLACEHOLDER.sub(lambda match: values[match[1]], word) for word in self.words]
            save(media, source)
            last_line = run_program(self.name, words, folder, self.max_seconds)
            if not result.is_file():
                raise InputError(
                    f"the command {self.name} wrote no {{out}}; mend it. Its last line: {last_line}"
                )
            return self._read(result)

    def _read(self, path: Path) -> Media:
        """Reads from a copy of the bytes, since a video is decoded after its folder is gone."""
        return decode(io.BytesIO(path.read_bytes()), f"the output of the command {self.name}")


def _medium_that_writes(extension: str) -> str:
    media_by_extension = {known: medium for medium in all_media() for known in medium.formats}
    if extension not in media_by_extension:
        raise unknown("format for {in}", extension, media_by_extension)
    return media_by_extension[extension].name

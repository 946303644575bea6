"""The colours, markers and line styles of all figures, and how a figure is saved."""

import io
from pathlib import Path

import matplotlib.figure
from matplotlib import rc_context

from fpsim.errors import require
from fpsim.support.files import PathLike, atomic, checked_writes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9"]
# Markers and dashes differ too, for grey print. They are in matplotlib's notation.
MARKERS = "os^Dv<>PX*h"
DASHES = ["-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3))]

POINTS_PER_INCH = 72
_DOTS_PER_INCH = 150
_TRUETYPE = 42  # matplotlib's number for fonts that a PDF embeds as TrueType
_SVG_SALT = "fpsim"  # without a fixed one, the ids in an SVG differ from run to run


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure that a notebook shows by itself, without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def literal(text: object) -> str:
    """A user's text, escaped so that matplotlib shows it as it is.

    matplotlib would read a formula between dollar signs, and would leave a label that starts with
    an underscore out of the legend.
    """
    printable = str(text).encode(errors="replace").decode()  # A file name may be invalid Unicode.
    escaped = printable.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def save_figure(figure: Figure, path: PathLike) -> None:
    """Writes the figure atomically, as the PNG, SVG or PDF that the path's extension asks for."""
    extension = Path(path).suffix[1:].lower()
    require(
        extension in ("png", "svg", "pdf"),
        f"cannot write {path}; end the name in .png, .svg or .pdf",
    )
    settings = rc_context({"pdf.fonttype": _TRUETYPE, "svg.hashsalt": _SVG_SALT})
    with atomic(path) as temporary, checked_writes(temporary) as file, settings:
        figure.savefig(file, format=extension, dpi=_DOTS_PER_INCH)

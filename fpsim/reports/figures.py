"""What all figures share."""

import io
from pathlib import Path

import matplotlib.figure
from matplotlib import rc_context

from fpsim.errors import require
from fpsim.support.files import PathLike, atomic, whole_file

# Okabe and Ito's colours. Markers and dashes differ too, for grey print.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9"]
MARKERS = "os^Dv<>PX*h"
DASHES = ["-", "--", "-.", ":"]


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure that a notebook shows by itself, without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def literal(text: object) -> str:
    """Users' text, kept from being read as a formula or hidden from a legend."""
    shown = str(text).encode(errors="replace").decode().replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def save_figure(figure: Figure, path: PathLike) -> None:
    kind = Path(path).suffix[1:].lower()
    require(
        kind in ("png", "svg", "pdf"), f"cannot write {path}; end the name in .png, .svg or .pdf"
    )
    settings = rc_context({"pdf.fonttype": 42, "svg.hashsalt": "fpsim"})
    with atomic(path) as part, whole_file(part) as file, settings:
        figure.savefig(file, format=kind, dpi=150)

"""Fingerprinting codes: what a code is, how each kind is built, and how it is verified and stored.

Nothing here knows of media. The notation is that of the paper (docs/paper.md): a code has M
codewords of n symbols from an alphabet of q, and is designed for coalitions of at most t users. It
is a t-SCLD, or secure code with list decoding, if no two such coalitions have the same descendant
and no descendant covers more than L codewords. With the second property alone it is a t-HLD.

Start with `base`, which defines `Code`, and `catalogue`, which lists every kind by name.
"""

from typing import TYPE_CHECKING

from fpsim.codes import catalogue as _catalogue  # noqa: F401  (registers the constructions)
from fpsim.codes.base import Code, Guarantee, Request
from fpsim.codes.building import build_code, register_code
from fpsim.codes.codebook import Codebook
from fpsim.codes.constructions.concatenation import Concatenated
from fpsim.codes.constructions.packings import packing_code
from fpsim.codes.custom import keyed_code
from fpsim.codes.definitions import covers, descendant, format_evidence, parse_evidence
from fpsim.codes.storage import load_code, save_code

if TYPE_CHECKING:
    from fpsim.codes.verification import verify

__all__ = [
    "Code",
    "Codebook",
    "Concatenated",
    "Guarantee",
    "Request",
    "build_code",
    "covers",
    "descendant",
    "format_evidence",
    "keyed_code",
    "load_code",
    "packing_code",
    "parse_evidence",
    "register_code",
    "save_code",
    "verify",
]


def __getattr__(name: str) -> object:
    """Imports the verifier on first use, since it loads numba, which most commands do without."""
    if name == "verify":
        from fpsim.codes.verification import verify

        return verify
    raise AttributeError(name)

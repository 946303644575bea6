"""What a code is, the constructions, and their files. Knows nothing of media."""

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
    # The verifier loads the kernel compiler, which most commands can do without.
    if name == "verify":
        from fpsim.codes.verification import verify

        return verify
    raise AttributeError(name)

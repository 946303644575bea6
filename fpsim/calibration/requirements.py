"""What a user asks of a new watermark."""

from collections.abc import Sequence
from dataclasses import dataclass

from fpsim.attacks.chain import parse_chain
from fpsim.embedding import Style
from fpsim.errors import require
from fpsim.medium import Treatment

_ALONE = "alone"  # as the first step of a chain: one leaker must survive it, and no coalition


@dataclass(frozen=True, kw_only=True)
class Requirements:
    """The mask, and either a quality or the treatments that the watermark must survive.

    Attributes:
        style: The mask.
        psnr: The quality of pictures and video in dB, or None for the highest that survives.
        snr: The same for sound.
        survive: Chains as `parse_treatment` reads them, or none for the medium's defaults.
        in_segments: Whether the host is marked in variants. One frame then names nobody, and the
            treatments are tried even at a given quality, since they tell how long a leak must be.
    """

    style: Style = "perceptual"
    psnr: float | None = None
    snr: float | None = None
    survive: Sequence[str] = ()
    in_segments: bool = False


def parse_treatment(text: str) -> Treatment:
    """Reads a chain of steps, which may start with the word `alone`.

    >>> parse_treatment("alone, fit:640, jpeg:70")
    Treatment(chain='fit:640,jpeg:70', alone=True, essential=False)
    """
    first, _, rest = text.partition(",")
    alone = first.strip() == _ALONE
    chain = rest if alone else text
    require(parse_chain(chain), "--survive takes steps, as in jpeg:75")
    return Treatment(chain.replace(" ", ""), alone)

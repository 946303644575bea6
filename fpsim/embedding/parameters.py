"""How one host is marked, whatever the key and the code: the carrier and the strength."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from fpsim.embedding.carrier import Carrier, Style
from fpsim.formats.v2.constants import SPARE_COORDINATES

PILOTS = 64  # coordinates that are on in every copy, and measure the channel's gain
EMPTIES = SPARE_COORDINATES  # the fewest coordinates that are left empty, to measure the noise


@dataclass(frozen=True, eq=False)
class Embedding:
    """The parameters of the watermark in one host.

    Attributes:
        carrier: The embedding domain and the mask.
        strength: The norm of an average copy's slots, in units of the host's samples.
        pilot_share: The share of that energy which goes to the pilot.
        distortion: One copy's mean square error, as its file holds it.
        pilots: The number of pilot coordinates.
        tracks: An embedding for each of the host's tracks, or None for one that stays unmarked.
        segment_starts: If the host is marked in variants, where each segment starts along its
            first axis, and where the last ends. `describe` leaves them out.
    """

    carrier: Carrier
    strength: float
    pilot_share: float
    distortion: float
    pilots: int = PILOTS
    tracks: tuple["Embedding | None", ...] = ()
    segment_starts: np.ndarray | None = None

    @classmethod
    def unit(cls, carrier: Carrier) -> "Embedding":
        """An embedding whose strength is not chosen yet. It tells how much room there is."""
        return cls(carrier, strength=1, pilot_share=1, distortion=1)

    @property
    def room(self) -> int:
        """The most coordinates that a code may take."""
        return self.carrier.slots - self.pilots - EMPTIES

    @property
    def usual_room(self) -> int:
        """The coordinates that a code should take, leaving an eighth to measure the noise."""
        return min(self.room, self.carrier.slots * 7 // 8)

    def amplified(self, gains_db: Sequence[float | None]) -> "Embedding":
        """With the first gain in the host, and the others in its tracks. A missing one is 0 dB."""
        own_db, *tracks_db = gains_db
        factor = 10 ** ((own_db or 0) / 20)
        pairs = zip_longest(self.tracks, tracks_db)
        return replace(
            self,
            strength=self.strength * factor,
            distortion=self.distortion * factor**2,
            tracks=tuple(track and track.amplified([gain_db]) for track, gain_db in pairs),
        )

    def describe(self) -> dict[str, Any]:
        """The embedding as a campaign stores it. `restore_embedding` is the inverse."""
        return {
            "layout": asdict(self.carrier.layout),
            "style": self.carrier.style,
            "strength": self.strength,
            "pilot_share": self.pilot_share,
            "distortion": self.distortion,
            "pilots": self.pilots,
            "tracks": [track and track.describe() for track in self.tracks],
        }


def style_of(described: dict[str, Any]) -> Style:
    """The style of a stored embedding. Format 1 stores only whether it is `shaped`."""
    if style := described.get("style"):
        return style
    return "shaped" if described["shaped"] else "plain"

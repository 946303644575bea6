"""How a host is marked, whatever the key and the code: band, shaping and strength."""

from dataclasses import asdict, dataclass, replace
from math import log10, prod
from typing import Any

from fpsim.embedding.calibration import calibrate
from fpsim.errors import InputError, require
from fpsim.formats.v2.constants import SPARE_COORDINATES
from fpsim.medium import Carrier, Digest, Media, Medium, Style, medium_of, parts_of

PILOTS = 64  # coordinates that are on in every copy, and measure the gain
EMPTIES = SPARE_COORDINATES  # the fewest coordinates left empty, to measure the noise
PILOT_SHARE = 0.05
DITHER_SHARE = 0.25  # for a host whose blends snap back to its own coefficients when saved
DECIBEL_RANGE = (10, 150)  # from a ruined host to the limit of float32
_FAINTEST = 0.04  # squared steps: a mark of deviation 0.2 changes about one sample in a hundred

Asked = dict[str, float | None]  # decibels, by the name of the measure


@dataclass(frozen=True, eq=False)
class Embedding:
    """`strength` is a mean copy's norm, and `pilot_share` the part of its energy common to all.

    `tracks` has an embedding for each of the host's tracks, or None where that can hold no mark.
    """

    carrier: Carrier
    strength: float
    pilot_share: float
    distortion: float  # one copy's mean square error, as its file holds it
    pilots: int = PILOTS
    tracks: tuple["Embedding | None", ...] = ()

    @property
    def room(self) -> int:
        """The most coordinates that a code may take."""
        return self.carrier.slots - self.pilots - EMPTIES

    @property
    def usual_room(self) -> int:
        """The coordinates that a code should take, leaving plenty to measure the noise."""
        return min(self.room, self.carrier.slots * 7 // 8)

    def describe(self) -> dict[str, Any]:
        """Everything that `restore` needs beside the host."""
        return {
            "layout": asdict(self.carrier.layout),
            "style": self.carrier.style,
            "strength": self.strength,
            "pilot_share": self.pilot_share,
            "distortion": self.distortion,
            "pilots": self.pilots,
            "tracks": [track and track.describe() for track in self.tracks],
        }

    @classmethod
    def restore(cls, host: Media, described: dict[str, Any]) -> "Embedding":
        carrier = medium_of(host).layout.restored(host, style_of(described), described["layout"])
        tracks = zip(host.tracks, described.get("tracks", ()), strict=True)
        return cls(
            carrier,
            **{
                name: described[name]
                for name in ("strength", "pilot_share", "distortion", "pilots")
            },
            tracks=tuple(own and cls.restore(track, own) for track, own in tracks),
        )


def style_of(described: dict[str, Any]) -> Style:
    """Format 1 has only `shaped`."""
    return described.get("style") or ("shaped" if described["shaped"] else "plain")


def design_embedding(
    host: Media,
    *,
    psnr: float | None = None,
    snr: float | None = None,
    shaped: bool = False,
    perceptual: bool = False,
    pilot_share: float | None = None,
) -> Embedding:
    """Finds the strength at which a saved copy has the asked PSNR (pictures) or SNR (sound)."""
    asked = {"psnr": psnr, "snr": snr}
    check_measures(asked, [medium_of(part) for part in parts_of(host)])
    style: Style = "perceptual" if perceptual else "shaped" if shaped else "plain"

    def designed(part: Media) -> Embedding:
        layout, given = medium_of(part).layout, asked[medium_of(part).quality.MEASURE]
        decibels = layout.USUAL_DECIBELS if given is None else check_decibels(given)
        carrier = new_carrier(part, style, decibels)
        return at_quality(part, carrier, layout.digest(part, carrier), decibels, pilot_share)

    tracks = (designed(track) if can_carry(track) else None for track in host.tracks)
    return replace(designed(host), tracks=tuple(tracks))


def check_measures(asked: Asked, media: list[Medium]) -> None:
    for name, value in asked.items():
        require(
            value is None or any(name == medium.quality.MEASURE for medium in media),
            f"{name} does not apply to {media[0].noun}; give {media[0].quality.MEASURE}",
        )


def can_carry(track: Media) -> bool:
    """A silent or very short track goes into copies as it is."""
    try:
        medium_of(track).layout.require_detail(track)
        new_carrier(track, "plain")
    except InputError:
        return False
    return True


def new_carrier(host: Media, style: Style, decibels: float | None = None) -> Carrier:
    layout = medium_of(host).layout
    carrier = layout.carrier(host, style, decibels)
    require(
        carrier.slots >= 2 * (PILOTS + EMPTIES),
        f"the host is too small for any code; use one of at least {layout.SMALLEST}",
    )
    return carrier


def usual_share(host: Media) -> float:
    return DITHER_SHARE if medium_of(host).layout.needs_dither(host) else PILOT_SHARE


def at_quality(
    host: Media,
    carrier: Carrier,
    digest: Digest,
    decibels: float | None = None,
    pilot_share: float | None = None,
) -> Embedding:
    """The host's own part, at that quality or the usual one."""
    medium = medium_of(host)
    decibels = medium.layout.USUAL_DECIBELS if decibels is None else check_decibels(decibels)
    pilot_share = usual_share(host) if pilot_share is None else pilot_share
    require(0 < pilot_share < 1, "the pilot's share must be between 0 and 1")
    power = checked_power(host, decibels)
    strength, distortion = calibrate(digest, power / 10 ** (decibels / 10), size_of(host))
    return Embedding(carrier, strength=strength, pilot_share=pilot_share, distortion=distortion)


def checked_power(host: Media, decibels: float) -> float:
    """The power that decibels are measured against, if a mark that far below it can be held."""
    power = medium_of(host).quality.reference_power(host)
    require(power, "the host is too flat: it is silent, so no code fits; use one with sound")
    faintest = _FAINTEST * host.step**2
    require(
        power / 10 ** (decibels / 10) >= faintest,
        f"at {decibels:g} dB the fingerprint would vanish in the host's rounding; "
        f"ask for at most {int(10 * log10(power / (faintest or power)))} dB, or use more bits",
    )
    return power


def size_of(media: Media) -> int:
    """Its samples in one channel."""
    return prod(media.shape[:-1])


def check_decibels(decibels: float) -> float:
    low, high = DECIBEL_RANGE
    require(low <= decibels <= high, f"a quality of {decibels:g} dB is out of range; try 20 to 60")
    return decibels

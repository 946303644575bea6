"""How a host is marked, whatever the key and the code: band, shaping and strength."""

from dataclasses import asdict, dataclass
from math import log10, prod, sqrt
from typing import Any

import numpy as np

from fpsim.embedding.audio_carrier import AudioCarrier, AudioLayout
from fpsim.embedding.image_carrier import ImageCarrier, ImageLayout
from fpsim.errors import InputError, require
from fpsim.hosts import Audio, Image, Media
from fpsim.hosts.distortion import mean_square_error, reference_power
from fpsim.keys import Key

Carrier = ImageCarrier | AudioCarrier

PILOTS = 64  # coordinates that are on in every copy, and measure the gain
EMPTIES = 256  # the fewest coordinates left empty, to measure the noise
DEFAULT_PSNR, DEFAULT_SNR = 42.0, 30.0
PILOT_SHARE = 0.05
DITHER_SHARE = 0.25  # for a JPEG host, whose forgeries snap back to its coefficients


@dataclass(frozen=True, eq=False)
class Embedding:
    """`strength` is a mean copy's norm, and `pilot_share` the part of its energy common to all."""

    carrier: Carrier
    strength: float
    pilot_share: float
    distortion: float  # one copy's mean square error, as its file holds it
    pilots: int = PILOTS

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
            "shaped": self.carrier.shaped,
            "strength": self.strength,
            "pilot_share": self.pilot_share,
            "distortion": self.distortion,
            "pilots": self.pilots,
        }

    @classmethod
    def restore(cls, host: Media, described: dict[str, Any]) -> "Embedding":
        rest = dict(described)
        return cls(_carrier(host, rest.pop("shaped"), rest.pop("layout")), **rest)


def design_embedding(
    host: Media,
    *,
    psnr: float | None = None,
    snr: float | None = None,
    shaped: bool = False,
    pilot_share: float | None = None,
) -> Embedding:
    """Finds the strength at which a saved copy has the asked PSNR (pictures) or SNR (sound)."""
    if isinstance(host, Image):
        require(snr is None, "snr is for recordings; give psnr for a picture")
        decibels = DEFAULT_PSNR if psnr is None else psnr
    else:
        require(psnr is None, "psnr is for pictures; give snr for a recording")
        decibels = DEFAULT_SNR if snr is None else snr
    require(10 <= decibels <= 150, f"a quality of {decibels:g} dB is out of range; try 20 to 60")
    if pilot_share is None:
        pilot_share = DITHER_SHARE if host.format == "JPEG" else PILOT_SHARE
    require(0 < pilot_share < 1, "the pilot's share must be between 0 and 1")
    carrier = _carrier(host, shaped)
    smallest = "64 x 64 pixels" if isinstance(host, Image) else "0.25 s"
    require(
        carrier.slots >= 2 * (PILOTS + EMPTIES),
        f"the host is too small for any code; use one of at least {smallest}",
    )
    power = reference_power(host)
    require(
        power, "the host is too flat: it is silent, so no code fits; use a recording with sound"
    )
    faintest = 0.04 * host.step**2
    require(
        (target := power / 10 ** (decibels / 10)) >= faintest,
        f"at {decibels:g} dB the fingerprint would vanish in the host's rounding; "
        f"ask for at most {int(10 * log10(power / (faintest or power)))} dB, or use more bits",
    )
    strength, distortion = _calibrate(host, carrier, target)
    return Embedding(carrier, strength, pilot_share, distortion)


def require_detail(host: Media) -> None:
    """Refuses a picture of one colour: the mark would show, and anyone could paint it out."""
    if isinstance(host, Image):
        spread = max(int(np.ptp(host.samples[:, :, c])) for c in range(host.channels))
        require(
            spread > 2 * host.peak / 255,
            "the host is too flat: it is one colour, so no code can hide; use one with detail",
        )


def _carrier(host: Media, shaped: bool, layout: dict[str, Any] | None = None) -> Carrier:
    if isinstance(host, Audio):
        return AudioCarrier(
            host, AudioLayout(**layout) if layout else AudioLayout.choose(host), shaped
        )
    return ImageCarrier(host, ImageLayout(**layout) if layout else ImageLayout.choose(host), shaped)


def mark(host: Media, carrier: Carrier, slots: np.ndarray, key: Key) -> Media:
    if isinstance(host, Image) and isinstance(carrier, ImageCarrier):
        return carrier.mark(host, slots, key)
    assert isinstance(host, Audio) and isinstance(carrier, AudioCarrier)
    return carrier.mark(host, slots, key)


def _calibrate(host: Media, carrier: Carrier, target: float) -> tuple[float, float]:
    """Rounding and clipping change the distortion, so it is measured on real copies."""
    from scipy.special import ndtri

    key = Key.from_seed("calibration")
    size = prod(host.shape[:-1])
    probes = ndtri(key.uniform("probe", carrier.slots * (8 if size < 2**21 else 1)))
    probes = probes.reshape(-1, carrier.slots).astype(np.float32)
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    low, high, strength = 0.0, np.inf, sqrt(target * size)
    for _ in range(30):
        copies = (mark(host, carrier, strength * probe, key) for probe in probes)
        error = float(np.mean([mean_square_error(host, copy) for copy in copies]))
        if abs(error / target - 1) < 0.004:
            return strength, error
        low, high = (strength, high) if error < target else (low, strength)
        strength *= min(sqrt(target / max(error, 1e-30)), 30)
        strength = strength if low < strength < high else sqrt(low * high)
    raise InputError("the host is too flat to reach that quality; try the plain embedding")

"""How a host is marked, whatever the key and the code: band, shaping and strength."""

from dataclasses import replace
from math import log10

from fpsim.calibration.target_distortion import strength_for_distortion
from fpsim.codes import Code
from fpsim.embedding import Basis, Carrier, Embedding, Style
from fpsim.embedding.basis import check_room
from fpsim.embedding.parameters import EMPTIES, PILOTS
from fpsim.errors import InputError, require
from fpsim.keys import Key
from fpsim.media import Media, parts_of, size_of
from fpsim.medium import Medium, TrialHost, medium_of
from fpsim.modulation import Modulation

PILOT_SHARE = 0.05
DITHER_SHARE = 0.25  # for a host whose blends snap back to its own coefficients when saved
DECIBEL_RANGE = (10, 150)  # from a ruined host to the limit of float32
_FAINTEST = 0.04  # squared steps: a mark of deviation 0.2 changes about one sample in a hundred

Asked = dict[str, float | None]  # decibels, by the name of the measure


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
        layout, given = medium_of(part), asked[medium_of(part).quality_measure]
        decibels = layout.strength_policy.usual_db if given is None else check_decibels(given)
        carrier = new_carrier(part, style, decibels)
        return at_quality(part, carrier, layout.trial_host(part, carrier), decibels, pilot_share)

    tracks = (designed(track) if can_carry(track) else None for track in host.tracks)
    return replace(designed(host), tracks=tuple(tracks))


def check_measures(asked: Asked, media: list[Medium]) -> None:
    for name, value in asked.items():
        require(
            value is None or any(name == medium.quality_measure for medium in media),
            f"{name} does not apply to {media[0].noun}; give {media[0].quality_measure}",
        )


def can_carry(track: Media) -> bool:
    """A silent or very short track goes into copies as it is."""
    try:
        medium_of(track).require_detail(track)
        new_carrier(track, "plain")
    except InputError:
        return False
    return True


def new_carrier(host: Media, style: Style, decibels: float | None = None) -> Carrier:
    layout = medium_of(host)
    carrier = layout.new_carrier(host, style, decibels)
    require(
        carrier.slots >= 2 * (PILOTS + EMPTIES),
        f"the host is too small for any code; use one of at least {layout.smallest_host}",
    )
    return carrier


def usual_share(host: Media) -> float:
    return DITHER_SHARE if medium_of(host).needs_dither(host) else PILOT_SHARE


def at_quality(
    host: Media,
    carrier: Carrier,
    digest: TrialHost,
    decibels: float | None = None,
    pilot_share: float | None = None,
) -> Embedding:
    """The host's own part, at that quality or the usual one."""
    medium = medium_of(host)
    decibels = medium.strength_policy.usual_db if decibels is None else check_decibels(decibels)
    pilot_share = usual_share(host) if pilot_share is None else pilot_share
    require(0 < pilot_share < 1, "the pilot's share must be between 0 and 1")
    power = checked_power(host, decibels)
    strength, distortion = strength_for_distortion(
        digest, power / 10 ** (decibels / 10), size_of(host)
    )
    return Embedding(carrier, strength=strength, pilot_share=pilot_share, distortion=distortion)


def checked_power(host: Media, decibels: float) -> float:
    """The power that decibels are measured against, if a mark that far below it can be held."""
    power = medium_of(host).reference_power(host)
    require(power, "the host is too flat: it is silent, so no code fits; use one with sound")
    faintest = _FAINTEST * host.step**2
    require(
        power / 10 ** (decibels / 10) >= faintest,
        f"at {decibels:g} dB the fingerprint would vanish in the host's rounding; "
        f"ask for at most {int(10 * log10(power / (faintest or power)))} dB, or use more bits",
    )
    return power


def check_decibels(decibels: float) -> float:
    low, high = DECIBEL_RANGE
    require(low <= decibels <= high, f"a quality of {decibels:g} dB is out of range; try 20 to 60")
    return decibels


def keyed_basis(
    host: Media,
    code: Code,
    key: Key,
    *,
    psnr: float | None = None,
    snr: float | None = None,
    shaped: bool = False,
    modulation: str = "auto",
    dense: bool = False,
    perceptual: bool = False,
) -> Basis:
    """The orthonormal signals u_1 to u_n that carry a code in one host (Section I).

    Args:
        host: The picture, recording or video to be marked.
        code: Its length sets the number of signals, and its weight their amplitude.
        key: The secret from which the signals are drawn.
        psnr: A picture's quality in dB; 42 by default.
        snr: A recording's quality in dB; 30 by default.
        shaped: Whether to hide the mark in texture or under loud sound.
        modulation: `ook`, `antipodal` or `gaussian`; `auto` is the code's usual one.
        dense: Whether to use Gaussian vectors made orthonormal by QR, for small runs.
        perceptual: Whether to hide it as new campaigns do, by models of sight and hearing.
    """
    embedding = design_embedding(host, psnr=psnr, snr=snr, shaped=shaped, perceptual=perceptual)
    check_room(embedding, code, Modulation.of(code, modulation))
    return Basis(embedding, code, key, modulation, dense)

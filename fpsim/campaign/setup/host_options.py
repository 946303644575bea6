"""Reads and checks the options that say how hosts are to be marked."""

from collections.abc import Sequence
from typing import Any

from fpsim.attacks.chain import suits
from fpsim.calibration.requirements import parse_treatment
from fpsim.calibration.target_quality import check_decibels, check_measures
from fpsim.campaign.storage.records import HostOptions
from fpsim.errors import require, unknown
from fpsim.medium import Medium
from fpsim.medium.variants import FEWEST_VARIANTS, MOST_VARIANTS, check_segment_seconds

_EMBEDDING_WORDS = ("perceptual", "shaped", "plain")
_METADATA_WORDS = ("credits", "none")


def given_options(
    psnr: float | None,
    snr: float | None,
    embedding: str | None,
    survive: str | Sequence[str],
    metadata: str | None,
    variants: int | None,
    segment: float | None,
) -> dict[str, Any]:
    """The fields of `HostOptions` that the user has set, as a record spells them."""
    treatments = [survive] if isinstance(survive, str) else list(survive)
    fields = {
        "psnr": psnr,
        "snr": snr,
        "embedding": "shaped" if embedding == "perceptual" else embedding,
        "survive": treatments or None,
        "metadata": metadata,
        "variants": variants,
        "segment": segment,
    }
    return {name: value for name, value in fields.items() if value is not None}


def check_options(options: HostOptions) -> None:
    """Refuses options that no host could take."""
    if options.embedding not in _EMBEDDING_WORDS:
        raise unknown("embedding", options.embedding, _EMBEDDING_WORDS)
    if options.metadata not in _METADATA_WORDS:
        raise unknown("metadata", options.metadata, _METADATA_WORDS)
    for decibels in (options.psnr, options.snr):
        if decibels is not None:
            check_decibels(decibels)
    for treatment in options.survive:
        parse_treatment(treatment)
    require(
        options.variants is None or FEWEST_VARIANTS <= options.variants <= MOST_VARIANTS,
        f"--variants is {options.variants}; give {FEWEST_VARIANTS} to {MOST_VARIANTS}",
    )
    if options.segment is not None:
        require(options.variants, "only variants have segments; add --variants")
        check_segment_seconds(options.segment)


def check_scheduler(options: HostOptions, scheduler: str | None) -> None:
    require(options.variants or not scheduler, "a cluster only encodes variants; add --variants")


def check_options_apply(options: HostOptions, media: list[Medium]) -> None:
    """Refuses a quality or a treatment that applies to none of these media."""
    check_measures({"psnr": options.psnr, "snr": options.snr}, media)
    require(
        not options.variants or any(medium.variants for medium in media),
        f"only a video can have variants, and not {media[0].noun}; leave --variants out",
    )
    for treatment in options.survive:
        chain = parse_treatment(treatment).chain
        require(
            any(suits(chain, medium.name) for medium in media),
            f"{treatment!r} does not apply to {media[0].noun}; change --survive",
        )

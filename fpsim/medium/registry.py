"""The list of media. It is the only shared module that knows which media there are."""

from functools import cache
from pkgutil import resolve_name
from typing import Any

from fpsim.embedding import Embedding
from fpsim.embedding.parameters import style_of
from fpsim.media import Media
from fpsim.medium.base import Medium

# The media are built on the shared layers, so they are named here as plugins are, and imported on
# first use. A file is offered to them in this order, since a recording could be read from a video.
_MEDIA = (
    "fpsim.pictures.medium:PICTURES",
    "fpsim.videos.medium:VIDEOS",
    "fpsim.recordings.medium:RECORDINGS",
)


@cache
def all_media() -> tuple[Medium, ...]:
    """Every medium, in the order in which they try to read a file."""
    return tuple(resolve_name(path) for path in _MEDIA)


def medium_named(name: str) -> Medium:
    """The medium with that `name`, as a campaign stores it."""
    return {medium.name: medium for medium in all_media()}[name]


def medium_of(media: Media) -> Medium:
    """The medium that a picture, a recording or a video belongs to."""
    return medium_named(media.medium)


def restore_embedding(host: Media, described: dict[str, Any]) -> Embedding:
    """The inverse of `Embedding.describe`. Each part's own medium restores its carrier."""
    carrier = medium_of(host).restore_carrier(host, style_of(described), described["layout"])
    tracks = [
        restore_embedding(track, stored) if stored else None
        for track, stored in zip(host.tracks, described.get("tracks", ()), strict=True)
    ]
    return Embedding(
        carrier,
        strength=described["strength"],
        pilot_share=described["pilot_share"],
        distortion=described["distortion"],
        pilots=described["pilots"],
        tracks=tuple(tracks),
    )

"""Renders HTML pages that need no other file."""

import io
from base64 import b64encode
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from fpsim.hosts import Audio, Media
from fpsim.hosts.image_files import to_pillow
from fpsim.hosts.media import encode

PREVIEW_SECONDS = 6
PREVIEW_SIDE = 640


@dataclass(frozen=True)
class Preview:
    caption: str
    medium: str
    uri: str


def data_uri(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{b64encode(data).decode()}"


def preview(caption: str, media: Media) -> Preview:
    """A lossless thumbnail, or the first seconds."""
    if isinstance(media, Audio):
        start = media.read(0, min(media.length, PREVIEW_SECONDS * media.rate))[:, :2]
        excerpt = Audio.from_array(start, media.rate).resampled(min(media.rate, 48_000))
        return Preview(caption, "audio", data_uri("audio/flac", encode(excerpt, "flac")))
    picture = to_pillow(media.without_ink())
    picture.thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))
    picture.save(buffer := io.BytesIO(), "PNG")
    return Preview(caption, "image", data_uri("image/png", buffer.getvalue()))


def _odds(chance: float) -> str:
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if chance * size <= 1 + 1e-9:
            return f"1 in {int(min(1 / (chance * size) + 1e-6, 1 if size == 1e12 else 999))} {word}"
    return f"1 in {int(1 / chance + 1e-6):,}"


def render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("fpsim.reports"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["odds"] = _odds
    return environment.get_template(template).render(values).encode(errors="replace").decode()

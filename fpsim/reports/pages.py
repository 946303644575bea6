"""Renders HTML pages that need no other file."""

from base64 import b64encode
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from fpsim.media import Media
from fpsim.medium import medium_of


@dataclass(frozen=True)
class Preview:
    caption: str
    element: str
    uri: str


def data_uri(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{b64encode(data).decode()}"


def preview(caption: str, media: Media) -> Preview:
    """A lossless thumbnail, or the first seconds."""
    own = medium_of(media)
    return Preview(caption=caption, element=own.html_element, uri=data_uri(*own.thumbnail(media)))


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

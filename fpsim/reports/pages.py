"""Renders HTML pages that need no other file, since their media are embedded as data URIs."""

from base64 import b64encode
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from fpsim.media import Media
from fpsim.medium import medium_of

# The words for long odds: each one's value, and the most of it that is ever shown.
_NUMBER_WORDS = (("trillion", 1e12, 1), ("billion", 1e9, 999), ("million", 1e6, 999))
# These two keep rounding errors from showing 1e-6 as "1 in 999,999".
_CHANCE_TOLERANCE = 1e-9
_ODDS_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Preview:
    """A small version of a picture, a recording or a video, as a page's gallery shows it.

    Attributes:
        caption: The text below it.
        element: The HTML element that shows or plays it, such as `img`.
        uri: Its content, as a data URI.
    """

    caption: str
    element: str
    uri: str


def data_uri(mime_type: str, data: bytes) -> str:
    return f"data:{mime_type};base64,{b64encode(data).decode()}"


def preview(caption: str, media: Media) -> Preview:
    """A lossless thumbnail of a picture, or the first seconds of a recording or a video."""
    medium = medium_of(media)
    mime_type, data = medium.thumbnail(media)
    return Preview(caption=caption, element=medium.html_element, uri=data_uri(mime_type, data))


def _format_odds(chance: float) -> str:
    """A probability in words. The odds are rounded down, so that an upper bound stays one.

    >>> _format_odds(3e-4), _format_odds(3e-8), _format_odds(1e-20)
    ('1 in 3,333', '1 in 33 million', '1 in 1 trillion')
    """
    for word, value, most in _NUMBER_WORDS:
        if chance * value <= 1 + _CHANCE_TOLERANCE:
            multiple = 1 / (chance * value) + _ODDS_TOLERANCE
            return f"1 in {int(min(multiple, most))} {word}"
    return f"1 in {int(1 / chance + _ODDS_TOLERANCE):,}"


def render(template: str, **values: object) -> str:
    """Fills in the Jinja template of that name in `templates`. All values are escaped as HTML."""
    environment = Environment(
        loader=PackageLoader("fpsim.reports"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["odds"] = _format_odds
    page = environment.get_template(template).render(values)
    return page.encode(errors="replace").decode()  # A file name may be invalid Unicode.

"""Reads and writes a video's credits, which are tags of its container."""

from typing import Any, BinaryIO

from fpsim.avio.containers import open_container
from fpsim.videos.io import encoding
from fpsim.videos.io.containers import DEMUXERS, lower_case_tags
from fpsim.videos.video import Video

# The tags that copies keep, by ffmpeg's names. None of them tells of a place or a device.
_FIELDS = (
    "title",
    "artist",
    "album",
    "album_artist",
    "composer",
    "director",
    "publisher",
    "copyright",
    "comment",
    "description",
    "synopsis",
    "genre",
    "date",
    "keywords",
    "show",
    "season_number",
    "episode_id",
    "episode_sort",
    "network",
)


def read(file: BinaryIO) -> dict[str, Any]:
    """A file's credits, as a text for each field that it has."""
    with open_container(file, DEMUXERS) as container:
        tags = lower_case_tags(container)
    return {name: tags[name] for name in _FIELDS if tags.get(name)}


def write(
    video: Video, file: BinaryIO, extension: str, quality: float | None, tags: dict[str, Any]
) -> None:
    """Encodes a video with the tags that `read` gave."""
    encoding.write(video, file, extension, quality, tags)

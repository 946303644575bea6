"""A video's credits: those of its container's tags that tell no place or device."""

from typing import Any, BinaryIO

from fpsim.recordings.io.decoding import open_container
from fpsim.videos.io import encoding
from fpsim.videos.io.containers import KINDS
from fpsim.videos.video import Video

_FIELDS = (  # by ffmpeg's names
    "title", "artist", "album", "album_artist", "composer", "director", "publisher", "copyright",
    "comment", "description", "synopsis", "genre", "date", "keywords", "show", "season_number",
    "episode_id", "episode_sort", "network",
)  # fmt: skip


def read(file: BinaryIO) -> dict[str, Any]:
    with open_container(file, KINDS) as container:
        written = {key.lower(): text for key, text in container.metadata.items()}
    return {name: written[name] for name in _FIELDS if written.get(name)}


def write(
    video: Video, file: BinaryIO, extension: str, quality: float | None, tags: dict[str, Any]
) -> None:
    encoding.write(video, file, extension, quality, tags)

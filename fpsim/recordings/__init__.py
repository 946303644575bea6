"""Recordings as a medium."""

from fpsim.medium import Medium
from fpsim.recordings import edits as _edits  # noqa: F401  (registers the steps)
from fpsim.recordings import files, index, layout, preview, quality, storage, tags
from fpsim.recordings.audio import Audio
from fpsim.recordings.reader import RecordingReader

__all__ = ["RECORDINGS", "Audio"]

RECORDINGS = Medium(
    name=Audio.medium,
    noun="a recording",
    files=files,
    storage=storage,
    quality=quality,
    layout=layout,
    preview=preview,
    tags=tags,
    index=index,
    reader=RecordingReader,
)

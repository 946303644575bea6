"""Video as a medium. Its frames are marked here, and its soundtracks as recordings."""

from fpsim.medium import Medium
from fpsim.pictures import Image
from fpsim.videos import edits as _edits  # noqa: F401  (registers the steps)
from fpsim.videos import files, index, layout, preview, quality, storage, tags
from fpsim.videos.reader import VideoReader
from fpsim.videos.video import Video

__all__ = ["VIDEOS", "Video"]

VIDEOS = Medium(
    name=Video.medium,
    noun="a video",
    files=files,
    storage=storage,
    quality=quality,
    layout=layout,
    preview=preview,
    tags=tags,
    index=index,
    reader=VideoReader,
    also_reads=(Image.medium,),
    own_threads=True,
)

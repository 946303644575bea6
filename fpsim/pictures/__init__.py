"""Pictures as a medium."""

from fpsim.medium import Medium
from fpsim.pictures import edits as _edits  # noqa: F401  (registers the steps)
from fpsim.pictures import files, index, layout, preview, quality, storage, tags
from fpsim.pictures.image import Image
from fpsim.pictures.reader import PictureReader

__all__ = ["PICTURES", "Image"]

PICTURES = Medium(
    name=Image.medium,
    noun="a picture",
    files=files,
    storage=storage,
    quality=quality,
    layout=layout,
    preview=preview,
    tags=tags,
    index=index,
    reader=PictureReader,
)

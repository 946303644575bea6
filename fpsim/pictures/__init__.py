"""Pictures as a medium."""

from fpsim.pictures.image import Image

__all__ = ["Image"]

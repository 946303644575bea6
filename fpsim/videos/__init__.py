"""Video as a medium. Its frames are marked here, and its soundtracks as recordings."""

from fpsim.videos.video import Video

__all__ = ["Video"]

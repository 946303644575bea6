"""Video as a medium. Its frames are marked here, and its soundtracks as recordings.

The watermark is a run of patterns. Each is a band of DCT coefficients of the luma, as in a picture,
and is held for about half a second while it moves with the camera's pan.

- `video` is the class that holds a video, `frames` converts its frames, and `io` has its files.
- `layout` chooses where a new watermark goes, `policy` how strong it is, and `carrier` embeds it.
- `frame_statistics` measures the pan and the mask, and makes thumbnails, in one pass.
- `attacks` has the processing steps.
- `registration` places a suspect in the host's space and time, and `detection` reads it. Both get
  the host's frames from `host_frames`.
- `quality` measures distortion, and `preview` shows a video in a report.
- `medium` hands all of these to the shared layers.
"""

from fpsim.videos.video import Video

__all__ = ["Video"]

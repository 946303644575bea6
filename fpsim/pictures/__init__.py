"""Still pictures as a medium. The watermark is a band of DCT coefficients of their luma.

- `image` is the class that holds a picture, and `io` reads and writes its files.
- `layout` chooses where a new watermark goes, `policy` how strong it is, and `carrier` embeds it.
- `attacks` has the processing steps.
- `detection` reads a suspect, and `registration` recognises its host among many.
- `quality` measures distortion, and `preview` shows a picture in a report.
- `medium` hands all of these to the shared layers.
"""

from fpsim.pictures.image import Image

__all__ = ["Image"]

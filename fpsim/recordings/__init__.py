"""Sound recordings as a medium, with a spread-spectrum watermark in the MDCT domain.

These words mean the same throughout the package:

- A *sample* is one instant of a recording, in all of its channels.
- A *frame* is one window of a short-time transform, and a *hop* is the distance between frames.
  The carrier's modified discrete cosine transform (MDCT) has a hop of about 12 ms, and frames
  of two hops.
- A *cell* is one MDCT coefficient that carries the watermark: one frequency bin of one frame.
- A *span* is a range of samples, as (start, stop).
"""

from fpsim.recordings.audio import Audio

__all__ = ["Audio"]

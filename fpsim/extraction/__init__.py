"""Non-blind detection, from a suspect file to an observation: what all media share of it.

Each medium's detector registers the suspect and weights its residual. `correlator` turns that into
inner products with the basis signals, and `extractor` pools those of a file's parts.
"""

from fpsim.extraction.extractor import Extractor, extract

__all__ = ["Extractor", "extract"]

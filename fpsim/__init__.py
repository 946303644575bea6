"""Traitor tracing for pictures, sound and video. docs/python.md describes the API.

`__init__.pyi` lists the public names. Each is imported on first use, so that `fpsim --help` does
not wait for numpy.
"""

import lazy_loader

__version__ = "1.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Notices a gain map: a second picture in a file, by which an HDR screen brightens the first."""

import re
from typing import BinaryIO

from fpsim.errors import warn

# The names by which a file declares a gain map. Pillow reports none of them for every format.
_DECLARATIONS = (
    b"http://ns.adobe.com/hdr-gain-map/",  # the XMP namespace of Adobe and of Ultra HDR
    b"urn:com:apple:photo:2020:aux:hdrgainmap",  # Apple's, in JPEG and HEIC
    b"urn:iso:std:iso:ts:21496:-1",  # ISO 21496-1, in JPEG
)
# AVIF and HEIF declare ISO 21496-1 by `tmap`, among the four-character brands of their `ftyp` box.
_BRAND = re.compile(rb"....ftyp(?:....){0,15}tmap", re.DOTALL)


def warn_of_gain_map(file: BinaryIO) -> None:
    """Only the main picture is read and marked, so no copy has the host's gain map."""
    data = file.read()
    if _BRAND.match(data) or any(name in data for name in _DECLARATIONS):
        warn("copies of this picture lack its HDR gain map, and may look duller on an HDR screen")

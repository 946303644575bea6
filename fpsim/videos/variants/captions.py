"""Puts closed captions into encoded frames, since PyAV cannot attach them to a new frame.

ATSC A/53 carries them in a message (SEI) before the frame's first slice. In MP4, each unit of a
frame comes after its length.
"""

import re

_LENGTH_BYTES = 4
_REGISTERED_DATA = 4  # the type of the message, in ITU-T H.264 and H.265
_A53_PREFIX = b"\xb5\x00\x31GA94\x03"  # the country, the provider and the kind of data
_HAS_CAPTIONS = 0x40
_BYTES_PER_CAPTION = 3
_MOST_CAPTIONS = 31  # whose count has five bits
_MARKER = b"\xff"
_STOP_BIT = b"\x80"
_UNIT_HEADERS = {"libx264": b"\x06", "libx265": b"\x4e\x01"}  # of a message
_START_CODE_LOOKALIKE = re.compile(rb"\x00\x00(?=[\x00-\x03])")


def with_captions(packet: bytes, captions: bytes, codec: str) -> bytes:
    """The packet of a frame, with the captions that ffmpeg gives as the frame's side data."""
    count = min(len(captions) // _BYTES_PER_CAPTION, _MOST_CAPTIONS)
    if not count:
        return packet
    flags = bytes([_HAS_CAPTIONS | count])
    payload = _A53_PREFIX + flags + _MARKER + captions[: count * _BYTES_PER_CAPTION] + _MARKER
    message = bytes([_REGISTERED_DATA, len(payload)]) + payload + _STOP_BIT
    unit = _UNIT_HEADERS[codec] + _START_CODE_LOOKALIKE.sub(b"\x00\x00\x03", message)
    return len(unit).to_bytes(_LENGTH_BYTES) + unit + packet

"""Every subkey and every keyed stream that format 3 adds to those of format 2."""

from enum import StrEnum


class Subkey(StrEnum):
    """Both come from the key of a host that is encoded in variants."""

    SEGMENTS = "segments"  # the key of its code
    NAMES = "names"  # the key of the names of its files for streaming


class Stream(StrEnum):
    NAME = "name/{name}"  # from a code's key: the draws of the word that is bound to a name
    FILE = "file/{label}"  # from the subkey `names`: the name of one file


FILE_NAME_BYTES = 16

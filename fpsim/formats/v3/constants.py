"""Every subkey and every keyed stream that format 3 adds to those of format 2."""

from enum import StrEnum


class Subkey(StrEnum):
    """Both are for a host in variants. Its own key, which encoding workers get, gives neither."""

    SEGMENTS = "segments/{number}"  # the key of its code
    NAMES = "names/{number}/{record}"  # the key of the names of its files for streaming


class Stream(StrEnum):
    NAME = "name/{name}"  # from a code's key: the draws of the word that is bound to a name
    FILE = "file/{label}"  # from the key of the names: the name of one file


FILE_NAME_BYTES = 16

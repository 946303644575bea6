"""Every keyed stream that format 3 adds to those of format 2."""

from enum import StrEnum


class Stream(StrEnum):
    NAME = "name/{name}"  # from the code's key: the draws of the word that is bound to a name

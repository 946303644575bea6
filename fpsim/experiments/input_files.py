"""The hosts, codebooks and plugins that a config names."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from fpsim.medium.files import locate
from fpsim.support.files import read_bytes


@dataclass(frozen=True)
class InputFile:
    """A file's contents, which are sent along with the work so that workers need no shared disk.

    Attributes:
        name: The path or `sample:NAME`, as the config gives it.
        sha256: The hash of the contents, in hexadecimal.
        data: The contents.
    """

    name: str
    sha256: str
    data: bytes = field(compare=False, repr=False)

    @classmethod
    def read(cls, name: str, config_folder: Path) -> "InputFile":
        data = read_bytes(locate(name, config_folder))
        return cls(name, hashlib.sha256(data).hexdigest(), data)

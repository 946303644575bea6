"""The files that a point needs, carried by value so that workers need no shared disk."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from fpsim.medium.files import locate
from fpsim.support.files import read_bytes


@dataclass(frozen=True)
class Asset:
    name: str
    sha256: str
    data: bytes = field(compare=False, repr=False)

    @classmethod
    def read(cls, name: str, base: Path) -> "Asset":
        data = read_bytes(locate(name, base))
        return cls(name, hashlib.sha256(data).hexdigest(), data)

"""The names of the files that are streamed. Without the key, no name tells of any other."""

from fpsim.formats.v3.constants import FILE_NAME_BYTES, Stream, Subkey
from fpsim.keys import Key


class FileNames:
    """Names the files of the host that has this key. A label says what a file is."""

    def __init__(self, host_key: Key) -> None:
        self._key = host_key.derive(Subkey.NAMES)

    def __call__(self, label: str) -> str:
        return self._key.stream(Stream.FILE.format(label=label), FILE_NAME_BYTES).hex()

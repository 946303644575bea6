"""The names of the files that are streamed. Without the key, no name tells of any other."""

from fpsim.formats.v3.constants import FILE_NAME_BYTES, Stream, Subkey
from fpsim.keys import Key


class FileNames:
    """Names the files of one host. A label says what a file is.

    The hash of the host's record enters, since two copies of a campaign can each give one number
    to another film.
    """

    def __init__(self, campaign_key: Key, host_number: int, record_hash: str) -> None:
        self._key = campaign_key.derive(Subkey.NAMES.format(number=host_number, record=record_hash))

    def __call__(self, label: str) -> str:
        return self._key.stream(Stream.FILE.format(label=label), FILE_NAME_BYTES).hex()

"""A hash that binds a campaign's key and parameters, and reveals neither."""

import hmac
import json
from typing import Any

from fpsim.formats.v2.constants import Stream
from fpsim.keys import Key


def commitment(
    key: Key, earlier: str | None, code: dict[str, Any], files: dict[str, str], hosts: list[str]
) -> str:
    """`files` and `hosts` are SHA-256 hashes: of the campaign's files, and of hosts' records."""
    content = {"earlier": earlier, "code": code, "files": files, "hosts": hosts}
    message = json.dumps(content, sort_keys=True).encode()
    return hmac.new(key.stream(Stream.COMMITMENT, 32), message, "sha256").hexdigest()

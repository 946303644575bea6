"""A hash that binds a campaign's key, parameters and first recipients, and reveals none."""

import hashlib
import hmac
import json
from typing import Any

from fpsim.formats.v2.constants import Stream
from fpsim.keys import Key


def hash_names(names: list[str]) -> str:
    """The SHA-256 of the first recipients' names, in the order of their numbers."""
    return hashlib.sha256(json.dumps(names).encode()).hexdigest()


def commitment(
    key: Key,
    earlier: str | None,
    code: dict[str, Any],
    files: dict[str, str],
    hosts: list[str],
    first_list: dict[str, Any],
) -> str:
    """Format 2's commitment, whose message also has the record of the first recipients."""
    content = {
        "earlier": earlier,
        "code": code,
        "files": files,
        "hosts": hosts,
        "first_list": first_list,
    }
    message = json.dumps(content, sort_keys=True).encode()
    return hmac.new(key.stream(Stream.COMMITMENT, 32), message, "sha256").hexdigest()

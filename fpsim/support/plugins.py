"""Runs a user's file of codes, attacks and tracers."""

import hashlib
import sys
import threading
from types import ModuleType

from fpsim.errors import InputError

_lock = threading.Lock()


def load_plugin(name: str, source: bytes) -> None:
    """Runs a module once in this process, so that it registers what it defines."""
    key = f"fpsim_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
    with _lock:
        if key in sys.modules:
            return
        module = ModuleType(key)
        sys.modules[key] = module
        try:
            exec(compile(source, name, "exec"), vars(module))
        except Exception as error:
            del sys.modules[key]
            raise InputError(f"the plugin {name} failed to load: {error!r}; mend it") from error

"""Runs a user's file of codes, watermarks, attacks and tracers."""

import hashlib
import sys
import threading
from types import ModuleType

from fpsim.errors import InputError

_lock = threading.Lock()
_loaded: set[tuple[str, str]] = set()  # each module's name, with each run that has loaded it


def load_plugin(name: str, source: bytes, run_id: str = "") -> None:
    """Runs a module, so that it registers what it defines: once in this process for each run.

    A later run loads it anew, since another plugin may have taken its names meanwhile.
    """
    key = f"fpsim_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
    with _lock:
        if (key, run_id) in _loaded:
            return
        module = ModuleType(key)
        sys.modules[key] = module
        try:
            exec(compile(source, name, "exec"), vars(module))
        except Exception as error:
            del sys.modules[key]
            raise InputError(f"the plugin {name} failed to load: {error!r}; mend it") from error
        _loaded.add((key, run_id))

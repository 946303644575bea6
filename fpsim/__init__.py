"""Collusion-resistant fingerprinting of pictures, sound and video. docs/python.md lists the API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fpsim.attacks import (
        average,
        collude,
        forge,
        process,
        register_collusion,
        register_step,
        register_strategy,
    )
    from fpsim.campaign import Campaign, attack, inspect, search, write_report
    from fpsim.codes import (
        Code,
        Codebook,
        build_code,
        descendant,
        keyed_code,
        load_code,
        register_code,
        verify,
    )
    from fpsim.embedding import embed, keyed_basis, quality
    from fpsim.errors import InputError, InputWarning
    from fpsim.experiments import figure, plot, run
    from fpsim.extraction import extract
    from fpsim.hosts import load, save
    from fpsim.keys import Key
    from fpsim.tracing import Accusation, Accused, Observation, register_tracer, threshold, trace

__version__ = "1.2.0"
__all__ = [
    "Accusation", "Accused", "Campaign", "Code", "Codebook", "InputError", "InputWarning", "Key",
    "Observation", "attack", "average", "build_code", "collude", "descendant", "embed", "extract",
    "figure", "forge", "inspect", "keyed_basis", "keyed_code", "load", "load_code", "plot",
    "process", "quality", "register_code", "register_collusion", "register_step",
    "register_strategy", "register_tracer", "run", "save", "search", "threshold", "trace",
    "verify", "write_report",
]  # fmt: skip
_LAYERS = (
    "errors", "keys", "codes", "tracing", "hosts", "embedding", "attacks", "extraction",
    "campaign", "experiments",
)  # fmt: skip


def __getattr__(name: str) -> object:
    """Loads layers on first use, lowest first, so that `fpsim --help` loads none."""
    if name in __all__:
        for layer in _LAYERS:
            if hasattr(module := import_module(f"fpsim.{layer}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'fpsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""From a config to trials, results, plots and a report."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fpsim.experiments.plots.figures import figure, plot
    from fpsim.experiments.running import run

__all__ = ["figure", "plot", "run"]


def __getattr__(name: str) -> Callable:
    # Workers import this package too, and need no plotting library.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{'running' if name == 'run' else 'plotting'}"), name)

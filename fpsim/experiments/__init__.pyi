from .plots.figures import figure, plot
from .running import run

__all__ = ["figure", "plot", "run"]

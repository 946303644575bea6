"""A processing step: one edit that an attacker or a channel applies to one file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, TypeVar

import numpy as np

from fpsim.media import Media


@dataclass(frozen=True)
class Context:
    """What a step may use beside its media and its argument.

    Attributes:
        rng: The source of every random choice.
        distortion: One copy's mean square error, where that is known.
        hardest: Whether a step that keeps a random part keeps the one with the weakest watermark.
        quality_of: Gives a file's PSNR or SNR against the host, where the host is known.
        copies: The colluders' copies, where the step follows a collusion.
        peak: The full scale of the samples on which `distortion` was measured. A step may change a
            file's bit depth, as when `jpeg` turns 16 bits into 8.
    """

    rng: np.random.Generator
    distortion: float | None = None
    hardest: bool = False
    quality_of: Callable[[Any], float] | None = None
    copies: Sequence[Media] = ()
    peak: float | None = None


Apply = Callable[[Any, float, Context], Media]
StepFunction = TypeVar("StepFunction", bound=Apply)


@dataclass(frozen=True)
class Step:
    """A named edit with one numeric argument, such as `jpeg:75`.

    Attributes:
        apply: Takes the media, the argument and a `Context`, and returns the edited media.
        medium: The name of the medium that it edits, or None for every medium.
        default: The argument when a chain gives none. It is NaN if a chain must give one.
        limits: The least and the greatest argument. If they are equal, the step takes none.
        saves_as: For a compression, the extensions of the files that it stands for.
        moves: Whether it moves samples out of step with the host's.
        needs_media: Whether it needs a real file, and so cannot edit an experiment's `signal`.
    """

    apply: Apply
    medium: str | None
    default: float
    limits: tuple[float, float]
    saves_as: tuple[str, ...] = ()
    moves: bool = False
    needs_media: bool = False


class StepTable(dict[str, Step]):
    """The built-in steps of one medium by name, or those for every medium if that is None."""

    def __init__(self, medium: str | None) -> None:
        super().__init__()
        self._medium = medium

    def add(
        self,
        name: str,
        default: float = 0,
        limits: tuple[float, float] = (-inf, inf),
        saves_as: tuple[str, ...] = (),
        moves: bool = False,
        needs_media: bool = False,
    ) -> Callable[[StepFunction], StepFunction]:
        """A decorator that enters its function in the table. The arguments are those of `Step`."""

        def enter(function: StepFunction) -> StepFunction:
            self[name] = Step(function, self._medium, default, limits, saves_as, moves, needs_media)
            return function

        return enter

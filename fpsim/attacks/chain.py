"""Chains of processing steps, written like `resize:0.5,jpeg:75`."""

from collections.abc import Callable, Iterator, Sequence
from math import inf, isfinite, sqrt

import numpy as np

from fpsim.errors import InputError, require
from fpsim.media import Media
from fpsim.medium import Context, Step, StepTable, all_media, medium_named
from fpsim.medium.steps import StepFunction
from fpsim.support.registry import Registry

_COMMON_STEPS = StepTable(medium=None)
_PLUGIN_STEPS: dict[str, Step] = {}


def all_steps() -> Registry[Step]:
    """Every step by name. A plugin's step replaces a built-in one of the same name."""
    steps: Registry[Step] = Registry("processing step")
    steps.update(_COMMON_STEPS)
    for medium in all_media():
        steps.update(medium.steps)
    steps.update(_PLUGIN_STEPS)
    return steps


def register_step(
    name: str,
    medium: str | None = None,
    default: float = 0,
    limits: tuple[float, float] = (-inf, inf),
    saves_as: tuple[str, ...] = (),
) -> Callable[[StepFunction], StepFunction]:
    """Registers `function(media, argument, context)`, which returns the edited media.

    Args:
        name: What a chain calls it.
        medium: `image`, `audio` or `video`; None for every medium.
        default: The argument when the chain gives none.
        limits: The least and the greatest argument.
        saves_as: For a compression, the extensions of the files that it stands for.
    """

    def add(function: StepFunction) -> StepFunction:
        _PLUGIN_STEPS[name] = Step(
            function, medium=medium, default=default, limits=limits, saves_as=saves_as
        )
        return function

    return add


def parse_step(text: str) -> tuple[str, float | None]:
    name, colon, written = text.strip().partition(":")
    try:
        argument = float(written) if colon else None
    except ValueError:
        argument = inf
    if argument is not None and not isfinite(argument):
        raise InputError(f"{text!r} needs a number after the colon, as in jpeg:75")
    return name, argument


def parse_chain(chain: str) -> list[tuple[str, float]]:
    steps = []
    for name, given in (parse_step(text) for text in chain.split(",") if text.strip()):
        low, high = all_steps()[name].limits
        argument = all_steps()[name].default if given is None else given
        require(low <= argument <= high, f"{name} takes {low:g} to {high:g}, not {argument:g}")
        steps.append((name, argument))
    return steps


def step_for(name: str, medium: str) -> Step | None:
    if (step := all_steps()[name]).medium in (None, medium):
        return step
    return medium_named(medium).adapt_step(name, step)


def suits(chain: str, medium: str) -> bool:
    return all(step_for(name, medium) for name, _ in parse_chain(chain))


def process(
    media: Media,
    chain: str,
    *,
    distortion: float | None = None,
    rng: np.random.Generator | None = None,
) -> Media:
    """Applies each step of a chain in order.

    Args:
        media: A picture, a recording or a video.
        chain: Steps joined by commas, as in `resize:0.5,jpeg:75`.
        distortion: One copy's mean square error, which `noise` needs.
        rng: The source of every random choice.
    """
    return apply_chain(media, chain, Context(rng or np.random.default_rng(), distortion))


def apply_chain(media: Media, chain: str, context: Context) -> Media:
    for name, argument in parse_chain(chain):
        if (step := step_for(name, media.medium)) is None:
            raise InputError(f"{chain!r} does not apply to {media.medium}; change it")
        media = step.apply(media, argument, context)
    return media


def process_each(
    copies: Sequence[Media], chain: str, *, distortion: float | None, rng: np.random.Generator
) -> Sequence[Media]:
    """Each colluder's own edits, with their own draws. All are then cut to the smallest size."""
    if all(name == "none" for name, _ in parse_chain(chain)):
        return copies
    edited = [process(copy, chain, distortion=distortion, rng=rng) for copy in copies]
    extent = tuple(map(min, zip(*(copy.shape[:-1] for copy in edited), strict=False)))
    return [copy.cut_to(extent) for copy in edited]


@_COMMON_STEPS.add("none")
def none(media: Media, _: float, context: Context) -> Media:
    return media


@_COMMON_STEPS.add("noise", limits=(-60, 200))
def noise(media: Media, decibels: float, context: Context) -> Media:
    """White Gaussian noise at that watermark-to-noise ratio."""
    if context.distortion is None:
        raise InputError("noise is measured against one copy's fingerprint; add --campaign")
    deviation = sqrt(context.distortion / 10 ** (decibels / 10))

    def noisy(rng: np.random.Generator) -> Iterator[np.ndarray]:
        for block in media.blocks():
            yield block + rng.standard_normal(block.shape, np.float32) * deviation

    return media.computed(noisy, context.rng)

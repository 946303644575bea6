"""Parses and runs chains of processing steps, which are written like `resize:0.5,jpeg:75`.

The steps that suit every medium are at the end of this file. All others are in their medium's
`attacks.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from math import inf, isfinite, nan, sqrt

import numpy as np

from fpsim.errors import InputError, require
from fpsim.media import Media
from fpsim.medium import Context, Step, StepTable, all_media, medium_named
from fpsim.medium.steps import StepFunction
from fpsim.support.registry import Registry

_COMMON_STEPS = StepTable(medium=None)  # the built-in steps that suit every medium
_PLUGIN_STEPS: dict[str, Step] = {}  # those that `register_step` was given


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
    """The name of a step or a collusion, and its argument if one is written.

    >>> parse_step("jpeg:75"), parse_step("flip")
    (('jpeg', 75.0), ('flip', None))
    """
    name, colon, written = text.strip().partition(":")
    if not colon:
        return name, None
    try:
        argument = float(written)
    except ValueError:
        argument = nan
    require(isfinite(argument), f"{text!r} needs a number after the colon, as in jpeg:75")
    return name, argument


def parse_chain(chain: str) -> list[tuple[str, float]]:
    """The name and the argument of each step, with defaults filled in and limits checked."""
    steps = []
    for text in chain.split(","):
        if not text.strip():
            continue
        name, argument = parse_step(text)
        step = all_steps()[name]
        if argument is None:
            argument = step.default
        low, high = step.limits
        require(low <= argument <= high, f"{name} takes {low:g} to {high:g}, not {argument:g}")
        steps.append((name, argument))
    return steps


def step_for(name: str, medium: str) -> Step | None:
    """The version of a step that edits this medium, or None if there is none.

    A medium may adapt another's step, as video does by applying `blur` to each frame.
    """
    step = all_steps()[name]
    if step.medium in (None, medium):
        return step
    return medium_named(medium).adapt_step(name, step)


def suits(chain: str, medium: str) -> bool:
    """Whether every step of the chain can edit this medium."""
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
    context = Context(rng or np.random.default_rng(), distortion)
    return apply_chain(media, chain, context)


def apply_chain(media: Media, chain: str, context: Context) -> Media:
    """Like `process`, for a caller that makes the steps' `Context` itself."""
    for name, argument in parse_chain(chain):
        # A step can change the medium, as `frame` turns a video into a picture.
        step = step_for(name, media.medium)
        if step is None:
            raise InputError(f"{chain!r} does not apply to {media.medium}; change it")
        media = step.apply(media, argument, context)
    return media


def process_each(
    copies: Sequence[Media], chain: str, *, distortion: float | None, rng: np.random.Generator
) -> Sequence[Media]:
    """Applies a chain to each colluder's copy, with separate random draws.

    The results are cut to the smallest of their sizes, so that they can still be blended.
    """
    if all(name == "none" for name, _ in parse_chain(chain)):
        return copies
    edited = [process(copy, chain, distortion=distortion, rng=rng) for copy in copies]
    extents = [copy.shape[:-1] for copy in edited]
    common_extent = tuple(min(lengths) for lengths in zip(*extents, strict=False))
    return [copy.cut_to(common_extent) for copy in edited]


@_COMMON_STEPS.add("none")
def none(media: Media, _: float, context: Context) -> Media:
    """Changes nothing. It takes no argument."""
    return media


@_COMMON_STEPS.add("noise", default=0, limits=(-60, 200))
def noise(media: Media, wnr_db: float, context: Context) -> Media:
    """Adds white Gaussian noise, at a watermark-to-noise ratio (WNR) in dB.

    The noise has the variance D / 10^(WNR / 10), where D is one copy's mean square error. So at
    0 dB it is as strong as one watermark, and a negative ratio makes it stronger.
    """
    if context.distortion is None:
        raise InputError("noise is measured against one copy's fingerprint; add --campaign")
    deviation = sqrt(context.distortion / 10 ** (wnr_db / 10))

    def noisy_blocks(rng: np.random.Generator) -> Iterator[np.ndarray]:
        for block in media.blocks():
            yield block + rng.standard_normal(block.shape, np.float32) * deviation

    return media.computed(noisy_blocks, context.rng)

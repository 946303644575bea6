"""Parses and runs chains of processing steps, which are written like `resize:0.5,jpeg:75`.

The steps that suit every medium are in `noise.py` and `informed.py`. Most others are in their
medium's `attacks.py`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from math import inf, isfinite, isnan, nan

import numpy as np

from fpsim.attacks import informed, noise, symbol_errors
from fpsim.distortion import comparable, quality_db
from fpsim.errors import InputError, require, unknown
from fpsim.media import Media
from fpsim.medium import Context, Step, all_media, medium_named
from fpsim.medium.steps import StepFunction
from fpsim.support.registry import Registry

_PLUGIN_STEPS: dict[str, Step] = {}  # those that `register_step` was given
_CONFIG_STEPS: ContextVar[Mapping[str, Step] | None] = ContextVar("config steps", default=None)


def all_steps() -> Registry[Step]:
    """Every step by name. A plugin's or a config's step replaces a built-in one of that name."""
    steps: Registry[Step] = Registry("processing step")
    steps.update(noise.STEPS | informed.STEPS | symbol_errors.STEPS)
    for medium in all_media():
        steps.update(medium.steps)
    steps.update(_PLUGIN_STEPS)
    steps.update(_CONFIG_STEPS.get() or {})
    return steps


@contextmanager
def config_steps(steps: Mapping[str, Step]) -> Iterator[None]:
    """Makes an experiment's own steps known within the block, and in this thread alone."""
    token = _CONFIG_STEPS.set(steps)
    try:
        yield
    finally:
        _CONFIG_STEPS.reset(token)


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
    media_names = [known.name for known in all_media()]
    if medium is not None and medium not in media_names:
        raise unknown("medium", medium, media_names)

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
        steps.append((name, _checked_argument(name, argument)))
    return steps


def _checked_argument(name: str, written: float | None) -> float:
    """The step's argument as it was written, or else its default."""
    step = all_steps()[name]
    argument = step.default if written is None else written
    require(not isnan(argument), f"{name} needs a number after a colon, as in {name}:1")
    low, high = step.limits
    if low == high:
        require(argument == low, f"{name} takes no number; remove :{argument:g}")
    require(low <= argument <= high, f"{name} takes {low:g} to {high:g}, not {argument:g}")
    return argument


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


def moves_samples(chain: str) -> bool:
    """Whether a step of the chain is known to move samples out of step with the host's."""
    return any(all_steps()[name].moves for name, _ in parse_chain(chain))


def reads_copies(chain: str) -> bool:
    """Whether a step of the chain learns from the colluders' copies."""
    return any(name in informed.STEPS for name, _ in parse_chain(chain))


def process(
    media: Media,
    chain: str,
    *,
    distortion: float | None = None,
    rng: np.random.Generator | None = None,
    host: Media | None = None,
    copies: Sequence[Media] = (),
) -> Media:
    """Applies each step of a chain in order.

    Args:
        media: A picture, a recording or a video.
        chain: Steps joined by commas, as in `resize:0.5,jpeg:75`.
        distortion: One copy's mean square error, which `noise` needs.
        rng: The source of every random choice.
        host: The original, which a step such as `noise-to` measures the quality against.
        copies: The colluders' copies, which `shaped-noise` and `remodulate` learn from.
    """
    return apply_chain(media, chain, make_context(rng, distortion, host, copies))


def make_context(
    rng: np.random.Generator | None,
    distortion: float | None,
    host: Media | None,
    copies: Sequence[Media] = (),
) -> Context:
    """The context of steps, from the arguments of `process`."""
    context = Context(rng or np.random.default_rng(), distortion, copies=copies)
    if host is None:
        return context
    return replace(context, quality_of=partial(_quality_against, host), peak=host.peak)


def _quality_against(host: Media, media: Media) -> float:
    on_host_scale = comparable(host, media)
    if on_host_scale is None:
        raise InputError(
            "a step that ends in -to needs a file of the host's size; put it earlier in the chain"
        )
    return quality_db(host, on_host_scale)


def apply_chain(media: Media, chain: str, context: Context) -> Media:
    """Like `process`, for a caller that makes the steps' `Context` itself."""
    if context.peak is None:
        context = replace(context, peak=media.peak)
    for name, argument in parse_chain(chain):
        # A step can change the medium, as `frame` turns a video into a picture.
        step = step_for(name, media.medium)
        if step is None:
            raise InputError(f"{chain!r} does not apply to {media.medium}; change it")
        media = step.apply(media, argument, context)
    return media


def process_each(copies: Sequence[Media], chain: str, context: Context) -> Sequence[Media]:
    """Applies a chain to each colluder's copy, with separate random draws.

    The results are cut to the smallest of their sizes, so that they can still be blended.
    """
    if all(name == "none" for name, _ in parse_chain(chain)):
        return copies
    edited = [apply_chain(copy, chain, context) for copy in copies]
    extents = [copy.shape[:-1] for copy in edited]
    common_extent = tuple(min(lengths) for lengths in zip(*extents, strict=False))
    return [copy.cut_to(common_extent) for copy in edited]

"""Collusions: ways to blend several copies into one forgery, sample by sample.

To add one, write a function of `(copies, plan)` under `@register_collusion(name)` in this file. It
gets the same block of each copy, and returns that block of the forgery, which the caller rounds and
clips. A block may hold 8-bit integers, so convert it before adding. The function is first called on
one sample, to check its argument. In the formulas, y_j is a sample of copy j, and c is the number
of colluders.

The collusions from `minimum` to `randomized-negative` are those of Zhao, Wu, Wang and Liu (2005),
Forensic analysis of nonlinear collusion attacks for multimedia fingerprinting.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np

from fpsim.attacks.chain import parse_step
from fpsim.attacks.cut_and_paste import Tiling, paste_segments, paste_tiles, random_tiling
from fpsim.attacks.strategies import STRATEGIES
from fpsim.errors import InputError, require, unknown
from fpsim.media import Media
from fpsim.support.registry import Registry

LINEAR = ("average", "linear", "dominant")  # the collusions that are weighted sums of the copies
WEIGHT_FLOOR = 0.05  # the least random weight of `linear`, unless another is given
_WEIGHT_SUM_TOLERANCE = 2e-3  # given weights may be rounded, as in 0.333,0.333,0.333
_ROUNDING_ERROR = 1e-9  # lets a floor of exactly 1 / c pass
_DEFAULT_DOMINANT_SHARE = 0.8
_DEFAULT_CHANCE_OF_MINIMUM = 0.5
_DEFAULT_SEGMENT_SECONDS = 2  # as streaming services cut a film

Copies = Sequence[np.ndarray]  # one array of samples for each colluder, all of one shape


@dataclass(frozen=True)
class Plan:
    """What a collusion may use beside the copies.

    Attributes:
        rng: The source of every random choice.
        argument: The number after the colon, as in `mosaic:32`, or None if there is none.
        weights: For `linear`, each copy's weight, or None for random ones.
        floor: The least random weight.
        samples_per_unit: The samples along an axis for each pixel or second.
        usual_piece: The default size of a mosaic's tile, in pixels or seconds.
        per_second: The samples in a second along the first axis, or None if that is not time.
    """

    rng: np.random.Generator = field(default_factory=np.random.default_rng)
    argument: float | None = None
    weights: Sequence[float] | None = None
    floor: float = WEIGHT_FLOOR
    samples_per_unit: int = 1
    usual_piece: float = 1
    per_second: float | None = None


COLLUSIONS: Registry[Callable[[Copies, Plan], np.ndarray]] = Registry("collusion")
register_collusion = COLLUSIONS.register


def collude(
    copies: Sequence[Media],
    kind: str = "average",
    *,
    weights: Sequence[float] | None = None,
    floor: float = WEIGHT_FLOOR,
    rng: np.random.Generator | None = None,
) -> Media:
    """Blends copies into a forgery, rounded and clipped as its file would be.

    Args:
        copies: Marked copies of one host, all in one depth.
        kind: The collusion, such as `median` or `mosaic:32`.
        weights: For `linear`, each copy's share. They add up to 1, and are random if not given.
        floor: The least random weight.
        rng: The source of every random choice.
    """
    _check_copies(copies)
    name, argument = parse_step(kind)
    _check_name(name)
    require(
        weights is None or name == "linear", f"{name} takes no weights; use the linear collusion"
    )
    first = copies[0]
    plan = Plan(
        rng=rng or np.random.default_rng(),
        argument=argument,
        weights=weights,
        floor=floor,
        samples_per_unit=first.samples_per_unit,
        usual_piece=first.usual_piece,
        per_second=first.per_second,
    )
    blend = COLLUSIONS[name]
    if getattr(blend, "__module__", None) == __name__:  # those in this file work block by block
        if name == "linear":  # Random weights are drawn once, for all blocks and all tracks.
            plan = replace(plan, weights=linear_weights(name, len(copies), plan).tolist())
        _check_argument(name, copies, plan)
        forgery = first.computed(partial(_blend_blocks, name, copies, plan), plan.rng)
    else:  # A plugin's collusion may need whole copies.
        forgery = first.with_samples(blend([copy.samples for copy in copies], plan))
    # A tile's size in pixels means nothing in a soundtrack, which takes its own default.
    track_kind = "mosaic" if name == "mosaic" else kind
    return forgery.with_tracks(_blend_tracks(copies, track_kind, plan))


def average(copies: Sequence[Media]) -> Media:
    """The averaging attack: the paper's equation (1) with equal weights."""
    return collude(copies)


def _check_copies(copies: Sequence[Media]) -> None:
    require(copies, "a collusion needs at least one copy")
    require(
        len({copy.sampling for copy in copies}) == 1,
        "the copies differ in medium, size, depth or rate; give copies of one host in one format",
    )


def _check_name(name: str) -> None:
    require(name not in STRATEGIES, f"{name} acts on symbols; give --campaign, or use `forge`")
    if name not in COLLUSIONS:
        raise unknown("collusion", name, [*COLLUSIONS, *STRATEGIES])


def _check_argument(name: str, copies: Sequence[Media], plan: Plan) -> None:
    """Blends one sample to refuse a bad argument at once, since the blocks may come much later."""
    sample = np.zeros((1,) * len(copies[0].shape), np.float32)
    trial_plan = replace(plan, rng=np.random.default_rng(0))
    COLLUSIONS[name]([sample] * len(copies), trial_plan)


def _blend_blocks(
    name: str, copies: Sequence[Media], plan: Plan, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """The forgery, a block at a time. Only `mosaic` and `segments` depend on a block's place."""
    plan = replace(plan, rng=rng)
    if name == "mosaic":  # The tiling spans the whole file, so it is drawn before the first block.
        tiling = _draw_tiling(copies[0].shape[:-1], len(copies), plan)
    start = 0
    for blocks in zip(*(copy.blocks() for copy in copies), strict=True):
        if name == "mosaic":
            yield paste_tiles(blocks, tiling, start)
        elif name == "segments":
            yield paste_segments(blocks, _segment_length(plan), start)
        else:
            yield COLLUSIONS[name](blocks, plan)
        start += len(blocks[0])


def _blend_tracks(copies: Sequence[Media], kind: str, plan: Plan) -> list[Media]:
    """The forgery of each track that all copies have."""
    forgeries = []
    for versions in zip(*(copy.tracks for copy in copies), strict=False):
        length = min(track.shape[0] for track in versions)  # Codecs pad a track's end.
        tracks = [track.cut_to((length,)) for track in versions]
        forgery = collude(tracks, kind, weights=plan.weights, floor=plan.floor, rng=plan.rng)
        forgeries.append(forgery)
    return forgeries


def _argument_or(default: float, plan: Plan) -> float:
    return default if plan.argument is None else plan.argument


# Linear collusions


@register_collusion("average")
def mean(copies: Copies, plan: Plan) -> np.ndarray:
    """The mean (y_1 + ... + y_c) / c. It takes no argument."""
    # Dividing once, after the sum, keeps a tie exactly halfway between two levels.
    total = np.zeros(copies[0].shape, np.float32)
    for copy in copies:
        total += copy
    return total / len(copies)


@register_collusion("linear")
def linear(copies: Copies, plan: Plan) -> np.ndarray:
    """The paper's linear attack, equation (1): the sum of w_j y_j, with weights that add up to 1.

    The weights are the plan's, which may be negative, or else random. It takes no argument.
    """
    return _weighted_sum(copies, linear_weights("linear", len(copies), plan))


@register_collusion("dominant")
def dominant(copies: Copies, plan: Plan) -> np.ndarray:
    """A weighted sum in which the argument is the first copy's weight. The others' are equal."""
    return _weighted_sum(copies, linear_weights("dominant", len(copies), plan))


def _weighted_sum(copies: Copies, weights: np.ndarray) -> np.ndarray:
    total = np.zeros(copies[0].shape, np.float32)
    for weight, copy in zip(weights, copies, strict=True):
        total += np.float32(weight) * copy
    return total


def linear_weights(name: str, count: int, plan: Plan) -> np.ndarray:
    """The weights that `average`, `linear` or `dominant` gives to `count` copies."""
    if name == "average" or (name == "dominant" and count == 1):
        return np.full(count, 1 / count)
    if name == "dominant":
        share = _argument_or(_DEFAULT_DOMINANT_SHARE, plan)
        require(0 < share < 1, "the dominant colluder's share must be between 0 and 1")
        other_shares = np.full(count - 1, (1 - share) / (count - 1))
        return np.r_[share, other_shares]
    if plan.weights is None:
        return _random_weights(count, plan.floor, plan.rng)
    given = np.array(plan.weights, float)
    require(len(given) == count, f"{len(given)} weights for {count} copies; give one for each")
    total = given.sum()
    require(
        abs(total - 1) < _WEIGHT_SUM_TOLERANCE, f"the weights sum to {total:g}; make them sum to 1"
    )
    return given / total


def _random_weights(count: int, floor: float, rng: np.random.Generator) -> np.ndarray:
    """A uniform draw among all weights that add up to 1 and are each at least `floor`."""
    require(
        0 <= floor * count <= 1 + _ROUNDING_ERROR,
        f"{count} weights of at least {floor:g} cannot sum to 1; "
        f"set the floor between 0 and {1 / count:.3g}",
    )
    return floor + (1 - floor * count) * rng.dirichlet(np.ones(count))


# Collusions by order statistics


@register_collusion("minimum")
def minimum(copies: Copies, plan: Plan) -> np.ndarray:
    """The least of the y_j. It takes no argument."""
    return reduce(np.minimum, copies).astype(np.float32)


@register_collusion("maximum")
def maximum(copies: Copies, plan: Plan) -> np.ndarray:
    """The greatest of the y_j. It takes no argument."""
    return reduce(np.maximum, copies).astype(np.float32)


@register_collusion("median")
def median(copies: Copies, plan: Plan) -> np.ndarray:
    """The middle one of the y_j, or the mean of the middle two. It takes no argument."""
    ranked = np.stack(copies, axis=-1)
    ranked.sort(kind="stable" if ranked.itemsize == 1 else None)  # Bytes sort fastest by radix.
    lower_middle = ranked[..., (len(copies) - 1) // 2]
    upper_middle = ranked[..., len(copies) // 2]
    return (lower_middle.astype(np.float32) + upper_middle) / 2


@register_collusion("min-max")
def min_max(copies: Copies, plan: Plan) -> np.ndarray:
    """(minimum + maximum) / 2. It takes no argument."""
    return (minimum(copies, plan) + maximum(copies, plan)) / 2


@register_collusion("modified-negative")
def modified_negative(copies: Copies, plan: Plan) -> np.ndarray:
    """minimum + maximum - median, which moves against the majority. It takes no argument."""
    return minimum(copies, plan) + maximum(copies, plan) - median(copies, plan)


@register_collusion("randomized-negative")
def randomized_negative(copies: Copies, plan: Plan) -> np.ndarray:
    """The minimum with the probability that the argument gives, and otherwise the maximum.

    There is one draw for each pixel or instant of sound, which all its channels share.
    """
    chance = _argument_or(_DEFAULT_CHANCE_OF_MINIMUM, plan)
    require(0 <= chance <= 1, "randomized-negative takes a probability")
    extent = copies[0].shape[:-1]
    takes_minimum = plan.rng.random((*extent, 1)) < chance
    return np.where(takes_minimum, minimum(copies, plan), maximum(copies, plan))


# Cut-and-paste collusions


@register_collusion("mosaic")
def mosaic(copies: Copies, plan: Plan) -> np.ndarray:
    """Cuts the file into tiles, and takes an equal share of them from each copy, at random.

    The argument is a tile's side: in pixels for a picture, in seconds for a recording, and in
    both pixels and frames for a video.
    """
    tiling = _draw_tiling(copies[0].shape[:-1], len(copies), plan)
    return paste_tiles(copies, tiling, start=0)


def _draw_tiling(extent: tuple[int, ...], colluders: int, plan: Plan) -> Tiling:
    side_in_units = max(_argument_or(plan.usual_piece, plan), 0)
    side = round(min(side_in_units * plan.samples_per_unit, max(extent)))
    require(side >= 1, "a mosaic's pieces must be at least one sample long")
    return random_tiling(extent, side, colluders, plan.rng)


@register_collusion("segments")
def segments(copies: Copies, plan: Plan) -> np.ndarray:
    """Takes sound or video from each copy in turn. The argument is a turn's length in seconds."""
    return paste_segments(copies, _segment_length(plan), start=0)


def _segment_length(plan: Plan) -> float:
    """The length of a turn in samples or frames, which need not be whole."""
    if not plan.per_second:
        raise InputError("segments needs sound or video; use mosaic")
    seconds = _argument_or(_DEFAULT_SEGMENT_SECONDS, plan)
    require(seconds > 0, "segments takes a number of seconds above 0")
    return seconds * plan.per_second

"""Ways to blend several copies into one forgery."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np

from fpsim.attacks.chain import parse_step
from fpsim.attacks.strategies import STRATEGIES
from fpsim.errors import require, unknown
from fpsim.media import Media
from fpsim.support.registry import Registry

WEIGHT_FLOOR = 0.05
_USUAL_SEGMENT = 2  # seconds, as streaming services cut a film
Copies = Sequence[np.ndarray]


@dataclass(frozen=True)
class Plan:
    """What the colluders agree on. `argument` is the number in `mosaic:32`."""

    rng: np.random.Generator = field(default_factory=np.random.default_rng)
    argument: float | None = None
    weights: Sequence[float] | None = None
    floor: float = WEIGHT_FLOOR
    samples_per_unit: int = 1  # for each pixel or second
    usual_piece: float = 1  # of a mosaic, in pixels or seconds
    per_second: float | None = None  # samples along the first axis, if that is time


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
    require(copies, "a collusion needs at least one copy")
    first = copies[0]
    require(
        len({copy.sampling for copy in copies}) == 1,
        "the copies differ in medium, size, depth or rate; give copies of one host in one format",
    )
    name, argument = parse_step(kind)
    require(name not in STRATEGIES, f"{name} acts on symbols; give --campaign, or use `forge`")
    if name not in COLLUSIONS:
        raise unknown("collusion", name, [*COLLUSIONS, *STRATEGIES])
    blend = COLLUSIONS[name]
    require(
        weights is None or name == "linear", f"{name} takes no weights; use the linear collusion"
    )
    plan = Plan(
        rng=rng or np.random.default_rng(),
        argument=argument,
        weights=weights,
        floor=floor,
        samples_per_unit=first.samples_per_unit,
        usual_piece=first.usual_piece,
        per_second=first.per_second,
    )
    if name == "linear" and blend in _BUILT_IN:  # drawn once, for the tracks too
        plan = replace(plan, weights=linear_weights(name, len(copies), plan).tolist())
    if blend in _BUILT_IN:  # a user's own collusion may need whole copies
        _check(name, copies, plan)
        forgery = first.computed(partial(_blend_blocks, name, copies, plan), plan.rng)
    else:
        forgery = first.with_samples(blend([copy.samples for copy in copies], plan))
    kind = "mosaic" if name == "mosaic" else kind  # a track has pieces in a unit of its own
    tracks = [
        collude(_equally_long(own), kind, weights=plan.weights, floor=floor, rng=plan.rng)
        for own in zip(*(copy.tracks for copy in copies), strict=False)
    ]
    return forgery.with_tracks(tracks)


def _equally_long(tracks: Sequence[Media]) -> list[Media]:
    """Codecs pad a track's end."""
    return [track.cut_to((min(other.shape[0] for other in tracks),)) for track in tracks]


def _check(name: str, copies: Sequence[Media], plan: Plan) -> None:
    """Refuses a bad argument now, since a blend may be computed much later."""
    sample = np.zeros((1,) * len(copies[0].shape), np.float32)
    COLLUSIONS[name]([sample] * len(copies), replace(plan, rng=np.random.default_rng(0)))


def _blend_blocks(
    name: str, copies: Sequence[Media], plan: Plan, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Choices that span the whole file are drawn once, before its first block."""
    plan, first = replace(plan, rng=rng), 0
    dealt = _deal(copies[0].shape[:-1], len(copies), plan) if name == "mosaic" else None
    for parts in zip(*(copy.blocks() for copy in copies), strict=True):
        if dealt:
            yield _pick(parts, dealt[1], dealt[0], first)
        else:
            yield (
                _in_turn(parts, plan, first)
                if name == "segments"
                else COLLUSIONS[name](parts, plan)
            )
        first += len(parts[0])


def average(copies: Sequence[Media]) -> Media:
    """The averaging attack: equation (1) with equal weights."""
    return collude(copies)


def linear_weights(name: str, count: int, plan: Plan) -> np.ndarray:
    """The weights of `average`, `linear` or `dominant`."""
    if name == "average" or (name == "dominant" and count == 1):
        return np.full(count, 1 / count)
    if name == "dominant":
        share = 0.8 if plan.argument is None else plan.argument
        require(0 < share < 1, "the dominant colluder's share must be between 0 and 1")
        return np.r_[share, np.full(count - 1, (1 - share) / (count - 1))]
    if plan.weights is None:
        require(
            0 <= plan.floor * count <= 1 + 1e-9,
            f"{count} weights of at least {plan.floor:g} cannot sum to 1; "
            f"set the floor between 0 and {1 / count:.3g}",
        )
        return plan.floor + (1 - plan.floor * count) * plan.rng.dirichlet(np.ones(count))
    given = np.array(plan.weights, float)
    require(len(given) == count, f"{len(given)} weights for {count} copies; give one for each")
    require(abs(given.sum() - 1) < 2e-3, f"the weights sum to {given.sum():g}; make them sum to 1")
    return given / given.sum()


LINEAR = ("average", "linear", "dominant")


@register_collusion("average")
def mean(copies: Copies, plan: Plan) -> np.ndarray:
    """Summing first keeps ties exact."""
    total = np.zeros(copies[0].shape, np.float32)
    for copy in copies:
        total += copy
    return total / len(copies)


def _weighted(name: str, copies: Copies, plan: Plan) -> np.ndarray:
    total = np.zeros(copies[0].shape, np.float32)
    for weight, copy in zip(linear_weights(name, len(copies), plan), copies, strict=True):
        total += np.float32(weight) * copy
    return total


register_collusion("linear")(partial(_weighted, "linear"))
register_collusion("dominant")(partial(_weighted, "dominant"))


@register_collusion("median")
def median(copies: Copies, plan: Plan) -> np.ndarray:
    ranked = np.stack(copies, axis=-1)
    ranked.sort(kind="stable" if ranked.itemsize == 1 else None)  # bytes sort fastest by radix
    return (
        ranked[..., (len(copies) - 1) // 2].astype(np.float32) + ranked[..., len(copies) // 2]
    ) / 2


@register_collusion("minimum")
def minimum(copies: Copies, plan: Plan) -> np.ndarray:
    return reduce(np.minimum, copies).astype(np.float32)


@register_collusion("maximum")
def maximum(copies: Copies, plan: Plan) -> np.ndarray:
    return reduce(np.maximum, copies).astype(np.float32)


@register_collusion("min-max")
def min_max(copies: Copies, plan: Plan) -> np.ndarray:
    return (minimum(copies, plan) + maximum(copies, plan)) / 2


@register_collusion("modified-negative")
def modified_negative(copies: Copies, plan: Plan) -> np.ndarray:
    return minimum(copies, plan) + maximum(copies, plan) - median(copies, plan)


@register_collusion("randomized-negative")
def randomized_negative(copies: Copies, plan: Plan) -> np.ndarray:
    """Each pixel or frame takes the minimum with chance `argument`, else the maximum."""
    chance = 0.5 if plan.argument is None else plan.argument
    require(0 <= chance <= 1, "randomized-negative takes a probability")
    low = plan.rng.random((*copies[0].shape[:-1], 1)) < chance
    return np.where(low, minimum(copies, plan), maximum(copies, plan))


@register_collusion("mosaic")
def mosaic(copies: Copies, plan: Plan) -> np.ndarray:
    """Tiles of `argument` pixels (32) or segments of that many seconds (0.1), dealt evenly."""
    extent = copies[0].shape[:-1]
    side, owners = _deal(extent, len(copies), plan)
    return _pick(copies, owners, side, first=0)


@register_collusion("segments")
def segments(copies: Copies, plan: Plan) -> np.ndarray:
    """Runs of `argument` seconds (2), from each copy in turn."""
    return _in_turn(copies, plan, first=0)


def _in_turn(copies: Copies, plan: Plan, first: int) -> np.ndarray:
    require(plan.per_second, "segments needs sound or video; use mosaic")
    seconds = _USUAL_SEGMENT if plan.argument is None else plan.argument
    require(seconds > 0, "segments takes a number of seconds above 0")
    places = np.arange(first, first + len(copies[0]))
    owners = (places // (seconds * (plan.per_second or 1)) % len(copies)).astype(int)
    return np.stack(copies)[owners, places - first]


def _deal(extent: tuple[int, ...], colluders: int, plan: Plan) -> tuple[int, np.ndarray]:
    """The side of a mosaic's pieces, and the colluder who gives each."""
    given = plan.usual_piece if plan.argument is None else plan.argument
    side = round(min(max(given, 0) * plan.samples_per_unit, max(extent)))
    require(side >= 1, "a mosaic's pieces must be at least one sample long")
    counts = [-(-length // side) for length in extent]
    return side, (plan.rng.permutation(int(np.prod(counts))) % colluders).reshape(counts)


def _pick(copies: Copies, owners: np.ndarray, side: int, first: int) -> np.ndarray:
    """One block of a mosaic, which starts at `first` along the first axis."""
    along, *across = (np.arange(length) for length in copies[0].shape[:-1])
    owner = owners[np.ix_(*(places // side for places in (first + along, *across)))]
    forgery = copies[0].copy()
    for index, copy in enumerate(copies):
        np.copyto(forgery, copy, where=owner[..., None] == index)
    return forgery


_BUILT_IN = tuple(COLLUSIONS.values())

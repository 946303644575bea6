"""Chooses a few frames to stand for a whole video."""


def evenly_spaced(length: int, count: int) -> list[int]:
    """The middle index in each of `count` equal parts of `range(length)`, without repeats.

    >>> evenly_spaced(100, 4), evenly_spaced(2, 4)
    ([12, 37, 62, 87], [0, 1])
    """
    middles = {(2 * part + 1) * length // (2 * count) for part in range(count)}
    return sorted(middles)

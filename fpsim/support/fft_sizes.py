"""Sizes at which transforms are fast."""


def smooth_size(most: int) -> int:
    """The largest size up to `most` with no prime factor above 7.

    >>> smooth_size(1013)
    1008
    """
    for size in range(most, 1, -1):
        rest = size
        for prime in (2, 3, 5, 7):
            while rest % prime == 0:
                rest //= prime
        if rest == 1:
            return size
    return 1

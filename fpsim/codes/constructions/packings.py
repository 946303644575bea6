"""Construction 1: 2-SCLDs of length 2 from generalized packings (Section VII-A)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fpsim.codes.codebook import Codebook
from fpsim.codes.constructions.fields import field
from fpsim.errors import require

MAX_PLANE_ORDER = 256
Blocks = Sequence[Sequence[int]]


def affine_plane(order: int) -> list[list[int]]:
    """The lines of AG(2, q), q to each parallel class. Point (x, y) is x q + y."""
    require(order <= MAX_PLANE_ORDER, f"planes go up to order {MAX_PLANE_ORDER}; use reed-solomon")
    gf, xs = field(order), np.arange(order)
    lines = [[x * order + y for y in range(order)] for x in range(order)]
    for slope in xs[:, None]:
        lines += (xs * order + gf.add(gf.multiply(slope, xs), xs[:, None])).tolist()
    return lines


def projective_plane(order: int) -> list[list[int]]:
    """PG(2, q): a point at infinity for each parallel class, and last the line through them.

    >>> len(projective_plane(2)), projective_plane(2)[-1]
    (7, [4, 5, 6])
    """
    lines = [[*line, order**2 + i // order] for i, line in enumerate(affine_plane(order))]
    return [*lines, list(range(order**2, order**2 + order + 1))]


def truncated_plane(order: int) -> list[list[int]]:
    """The projective plane less one line and one of that line's points."""
    *lines, deleted = projective_plane(order)
    return [[point for point in line if point != deleted[-1]] for line in lines]


def is_packing(blocks: Blocks) -> bool:
    """Definition 3: no pair of points lies in two blocks."""
    pairs = [pair for block in blocks for pair in combinations(sorted(block), 2)]
    return len(pairs) == len(set(pairs))


def packing_code(blocks: Blocks, check: bool = True) -> Codebook:
    """{(i, b) : b in B_i}, a 2-SCLD(2, M, v; 3) for a packing of v blocks.

    >>> print(packing_code(projective_plane(2)))
    custom (n = 2, M = 21, q = 7)
    """
    require(not check or is_packing(blocks), "two blocks share a pair of points; give a packing")
    rows = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    points = np.array([point for block in blocks for point in block])
    code = Codebook(np.column_stack([rows, points]), q=len(blocks))
    code.claim(2, 3, "Construction 1")
    return code

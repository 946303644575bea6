"""Construction 1 of the paper (Section VII-A): 2-SCLDs of length 2 from generalised packings.

A packing is a list of blocks, which are sets of points. The order of the blocks and of their points
numbers the users. Stored campaigns depend on it, so no change may alter it.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fpsim.codes.codebook import Codebook
from fpsim.codes.constructions.fields import field
from fpsim.errors import require

MAX_PLANE_ORDER = 256  # its code has 17 million words, which are held as a table
Blocks = Sequence[Sequence[int]]


def affine_plane(order: int) -> list[list[int]]:
    """The lines of the affine plane AG(2, q), in which the point (x, y) has the number x q + y.

    The q vertical lines come first, and then the q parallel lines of each slope.
    """
    require(order <= MAX_PLANE_ORDER, f"planes go up to order {MAX_PLANE_ORDER}; use reed-solomon")
    gf = field(order)
    lines = [[x * order + y for y in range(order)] for x in range(order)]
    xs = np.arange(order)
    intercepts = np.arange(order)[:, None]
    for slope in range(order):
        ys = gf.add(gf.multiply(np.array(slope), xs), intercepts)  # a row for each line
        lines += (xs * order + ys).tolist()
    return lines


def projective_plane(order: int) -> list[list[int]]:
    """The lines of the projective plane PG(2, q).

    Each class of parallel affine lines gains a point at infinity, and a last line joins those.

    >>> len(projective_plane(2)), projective_plane(2)[-1]
    (7, [4, 5, 6])
    """
    lines = affine_plane(order)
    line_at_infinity = list(range(order**2, order**2 + order + 1))
    for index, line in enumerate(lines):
        line.append(line_at_infinity[index // order])
    return [*lines, line_at_infinity]


def truncated_plane(order: int) -> list[list[int]]:
    """The projective plane without its last line, and without the last point of that line."""
    *lines, deleted_line = projective_plane(order)
    deleted_point = deleted_line[-1]
    return [[point for point in line if point != deleted_point] for line in lines]


def is_packing(blocks: Blocks) -> bool:
    """Definition 3: whether no pair of points lies in two blocks."""
    pairs = [pair for block in blocks for pair in combinations(sorted(block), 2)]
    return len(pairs) == len(set(pairs))


def packing_code(blocks: Blocks, check: bool = True) -> Codebook:
    """The words (i, b) for each point b of each block B_i: a 2-SCLD(2, M, v; 3) for v blocks.

    `check` verifies that the blocks are a packing, which is slow for a large plane.

    >>> print(packing_code(projective_plane(2)))
    custom (n = 2, M = 21, q = 7)
    """
    require(not check or is_packing(blocks), "two blocks share a pair of points; give a packing")
    block_sizes = [len(block) for block in blocks]
    block_numbers = np.repeat(np.arange(len(blocks)), block_sizes)
    points = np.array([point for block in blocks for point in block])
    code = Codebook(np.column_stack([block_numbers, points]), q=len(blocks))
    code.claim(colluders=2, list_size=3, source="Construction 1")
    return code

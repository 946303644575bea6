"""A smooth flow over the grid: cubic B-splines, with a thin plate's bending energy as a prior."""

from math import ceil, sqrt

import numpy as np
from scipy import linalg

from fpsim.registration.gauss_newton import ShiftEquations

_INTERVALS = 14  # between knots, along a side of a square picture
_MAX_INTERVALS = 4 * _INTERVALS  # along the side of a long one
_CELLS_PER_INTERVAL = 8
_CURVATURE = 0.02  # of an interval: how far a knot is expected to lie off its neighbours' line
_DRIFT = 0.5  # of an interval: how far off its first place, which settles a picture without texture


class FlowSpline:
    """Fits smooth flows over a grid of one shape.

    A flow is rows x columns of cells x (x, y), as float32 in pixels of the grid.

    Attributes:
        cells: The rows and columns of the cells at whose centres a flow is sampled.
    """

    def __init__(self, grid_shape: tuple[int, ...]) -> None:
        rows, columns = grid_shape
        interval = sqrt(rows * columns) / _INTERVALS
        self._basis_y = _cubic_b_splines(min(ceil(rows / interval), _MAX_INTERVALS))
        self._basis_x = _cubic_b_splines(min(ceil(columns / interval), _MAX_INTERVALS))
        self.cells = len(self._basis_y), len(self._basis_x)
        self._knots = self._basis_y.shape[1], self._basis_x.shape[1]

        bending = _bending_energy(*self._knots) / (_CURVATURE * interval) ** 2
        self._prior = bending + np.eye(len(bending)) / (_DRIFT * interval) ** 2

    def zero_flow(self) -> np.ndarray:
        return np.zeros((*self.cells, 2), np.float32)

    def fit(self, equations: ShiftEquations, flow: np.ndarray) -> np.ndarray:
        """The smooth flow nearest to `flow` plus the shifts that `equations` ask for.

        This is penalised least squares, in which each cell is weighted by its information.
        """
        normal_matrix = self._normal_matrix(equations.information)
        weighted_flow = np.einsum("nij,nj->in", equations.information, flow.reshape(-1, 2))
        by_cell = (weighted_flow + equations.right_side.T).reshape(2, *self.cells)
        by_knot = self._basis_y.T @ by_cell @ self._basis_x

        cholesky = linalg.cho_factor(normal_matrix, check_finite=False)
        coefficients = linalg.cho_solve(cholesky, by_knot.ravel()).reshape(by_knot.shape)
        flow_x, flow_y = self._basis_y @ coefficients @ self._basis_x.T
        return np.dstack([flow_x, flow_y]).astype(np.float32)

    def _normal_matrix(self, information: np.ndarray) -> np.ndarray:
        """The matrix for the x coefficients of all knots, followed by their y coefficients."""
        products_y = _pairwise_products(self._basis_y)
        products_x = _pairwise_products(self._basis_x)
        rows, columns = self._knots

        def block(i: int, j: int) -> np.ndarray:
            sums = products_y.T @ information[:, i, j].reshape(self.cells) @ products_x
            by_knot_pair = sums.reshape(rows, rows, columns, columns).swapaxes(1, 2)
            return by_knot_pair.reshape(self._prior.shape)

        xx = block(0, 0) + self._prior
        xy = block(0, 1)
        yy = block(1, 1) + self._prior
        return np.block([[xx, xy], [xy, yy]])


def _cubic_b_splines(intervals: int) -> np.ndarray:
    """The basis along one side, sampled at the cells' centres, as cells x knots."""
    centres = (np.arange(intervals * _CELLS_PER_INTERVAL) + 0.5) / _CELLS_PER_INTERVAL
    knots = np.arange(-1, intervals + 2)
    distances = np.abs(centres[:, None] - knots)
    return (np.maximum(2 - distances, 0) ** 3 - 4 * np.maximum(1 - distances, 0) ** 3) / 6


def _pairwise_products(basis: np.ndarray) -> np.ndarray:
    """The product of every two functions of a basis, as cells x pairs of knots."""
    return np.einsum("ci,cj->cij", basis, basis).reshape(len(basis), -1)


def _bending_energy(rows: int, columns: int) -> np.ndarray:
    """A thin plate's energy f_yy² + 2 f_xy² + f_xx², as a quadratic form on a grid of knots."""
    terms = [
        np.kron(_squared_difference(rows, order_y), _squared_difference(columns, order_x))
        for order_y, order_x in ((2, 0), (1, 1), (1, 1), (0, 2))
    ]
    return np.sum(terms, axis=0)


def _squared_difference(count: int, order: int) -> np.ndarray:
    """The quadratic form that sums the squared differences of that order over `count` values."""
    differences = np.diff(np.eye(count), order, axis=0)
    return differences.T @ differences

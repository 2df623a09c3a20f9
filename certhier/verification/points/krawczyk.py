"""Krawczyk's test: a proof that equations h(x) = 0 have a solution next to a point y.

Let W scale the rows of the Jacobian J(y) to unit length, S scale its columns, and R be any matrix;
it serves when it is nearly a right inverse of A = W J(y) S. Write x = y + S R u, with every
|u_i| <= rho. By the mean value theorem, the map G(u) = u - W h(x) has

    |G(u)| <= |W h(y)| + (|I - A R| + W dJ S |R|) 1 rho,

where dJ bounds |J(x) - J(y)|. If the right side is at most rho, G has a fixed point (Brouwer), at
which h(x) = 0. There may be more variables than equations, but the rows must be independent.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certhier.core.conic import Floats, Indices, Matrix
from certhier.verification.points.functions import Functions, Rationals, linked_rows, right_inverse

# Apart from A R, each computed quantity is a sum of products of nonnegative numbers. So it is far
# closer to its true value than these margins: with a contraction that is truly below 3/4 and a
# residual that is truly below rho/4, the test holds.
_CONTRACTION, _RHO_PER_RESIDUAL, _RADIUS_MARGIN = 0.5, 8, 2
# These floors outweigh whatever underflows.
_LEAST_RESIDUAL, _LEAST_RADIUS = 1e-60, 1e-300
# Each entry of A is rounded three times, and each of A R once more for every variable.
_EPSILON, _ROUNDINGS = 2.0**-52, 3
_COLUMNS_AT_ONCE = 256
_MOST_ENTRIES = 1e8  # of R, which take a few seconds


@dataclass(frozen=True)
class Linearisation:
    """The functions at an exact point. Variables move in `units`; a unit of 0 fixes one."""

    functions: Functions
    point: Rationals
    units: Floats

    @cached_property
    def values(self) -> Rationals:
        return self.functions.values.exactly(self.point)

    @cached_property
    def _slopes(self) -> Floats:
        slopes = self.functions.slopes.exactly(self.point).floats()
        return slopes * self.units[self.functions.columns]

    @cached_property
    def lengths(self) -> Floats:
        lengths = self.functions.lengths(self._slopes)
        if not np.isfinite(lengths).all():
            raise OverflowError("a slope is beyond floating point")
        return lengths

    @cached_property
    def distances(self) -> Floats:
        """W h(y): to first order, how many units away each function's zero is, with its sign."""
        return np.where(self.values.numerators == 0, 0.0, self.values.floats() / self.lengths)

    def matrix(self, rows: Indices) -> Matrix:
        """These rows of A."""
        return self.functions.block(self._slopes / self.lengths[self.functions.rows], rows)


def solution_radius(at: Linearisation, rows: Indices) -> Floats | None:
    """How far from the point, in each variable, these functions are sure to vanish together."""
    if not len(rows):
        return np.zeros(len(at.units))
    if len(rows) > np.count_nonzero(at.units) or not (at.lengths[rows] > 0).all():
        return None
    functions, matrix = at.functions, at.matrix(rows)
    column = _shared_columns(matrix)
    if column.max() * sum(matrix.shape) > _MOST_ENTRIES:
        return None
    reach, defect = _row_sums(matrix, column)
    rho = _RHO_PER_RESIDUAL * (np.abs(at.distances[rows]).max() + _LEAST_RESIDUAL)
    radius = _RADIUS_MARGIN * rho * reach * at.units + _LEAST_RADIUS * (at.units > 0)
    rounding = (len(reach) + _ROUNDINGS) * _EPSILON * (abs(matrix) @ reach)
    if not (np.isfinite(radius).all() and (defect + rounding <= _CONTRACTION).all()):
        return None
    change = functions.slopes.variation(at.point, radius).floats()
    change *= (at.units * reach)[functions.columns]
    bending = np.bincount(functions.rows, change, functions.shape[0])[rows] / at.lengths[rows]
    return radius if (defect + rounding + bending <= _CONTRACTION).all() else None


def _row_sums(matrix: Matrix, column: Indices) -> tuple[Floats, Floats]:
    """|R| 1 and |I - A R| 1, with no more of R in memory than a few columns."""
    inverse = right_inverse(matrix)
    reach, defect = np.zeros(matrix.shape[1]), np.zeros(matrix.shape[0])
    for part in np.array_split(np.arange(column.max() + 1), column.max() // _COLUMNS_AT_ONCE + 1):
        identity = 1.0 * (column[:, None] == part)
        solved = inverse(identity)
        reach += np.abs(solved).sum(axis=1)
        defect += np.abs(identity - matrix @ solved).sum(axis=1)
    return reach, defect


def _shared_columns(matrix: Matrix) -> Indices:
    """Blocks of A with no variable in common give blocks of R, which can share their columns."""
    count = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        return np.arange(count)
    block = linked_rows(matrix)
    order = np.argsort(block, kind="stable")
    column = np.empty(count, dtype=np.int64)
    column[order] = np.arange(count) - np.searchsorted(block[order], block[order])
    return column

"""The linear system of the projection on `A x + F f = b`:

    A T T A' y - F f = r,        F'y = q.

On coefficient rows each entry of the main Gram matrix lies in one row, so its share of `A T T A'`
is diagonal. The other columns `B`, and those of the deflation `C`, are few. They stay apart:

    | G    F   B   C          |      `G` comes from the columns that are not kept apart.
    | F'   0                  |
    | B'      -I              |      Its lone rows, which are short and meet no other short one,
    | C'          -inverse(H) |      are eliminated first; then all that is sparse; then `C`.

Where the other columns are many, they go into `G`, and this is a plain sparse or dense factor.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..native.layout import Floats, Indices, Matrix, chunks
from .data import Data
from .metric import Metric

Solver = Callable[[Floats], Floats]

SHIFT = 1e-14  # relative to the diagonal; it gives dependent rows and columns a factor too
LEAST_PIVOT = 1e-6  # of its row: a lone entry that is smaller would swamp the rest
LONGEST_LONE_ROW = 20  # to eliminate a row fills the square of its length
COLUMNS_PER_ROW = 2  # up to which columns make a smaller system than the rows that they touch
LONG_COLUMN = 100  # times the rows: a column that would fill more of `G` stays apart
FEW_COLUMNS = 0.25  # of the rows: so few stay apart even if each only doubles the entries of `G`
LARGEST_DENSE, FILLS_UP = 6000, 0.1  # an order, and a share of entries that leaves no factor sparse
SMALL_SYSTEM, DENSE_SHARE = 150, 0.2  # the order up to which it is dense, and the same for `G`
PIVOT_SHARE = 0.01  # of its column: a diagonal entry that is smaller is no pivot


class NormalEquations:
    def __init__(self, data: Data, metric: Metric) -> None:
        rows, free = data.F.shape
        self._rows, self._free = rows, free
        scaled = sparse.csc_array(data.A @ sparse.diags_array(metric.diagonal))
        system = _quasi_definite(scaled, data.F)
        border, corner = sparse.csc_array((system.shape[0], 0)), np.zeros((0, 0))
        if deflation := metric.deflation:
            columns, inverse = deflation.low_rank_form()
            border, corner = sparse.csr_array(scaled[:, deflation.block.span] @ columns), -inverse
            border.resize(system.shape[0], len(corner))

        is_lone = np.diff(system.indptr)[:rows] <= LONGEST_LONE_ROW
        if 0 < system.shape[0] - rows < min(2 * np.sum(~is_lone), LARGEST_DENSE):
            is_lone[:] = True  # so many long rows would fill in the few columns anyway
        is_lone &= system.diagonal()[:rows] > LEAST_PIVOT * _positive((scaled**2).sum(axis=1))
        is_lone &= (system[:rows, :rows] != 0) @ is_lone.astype(float) == 1
        self._lone, self._rest = np.flatnonzero(is_lone), _others(is_lone, system.shape[0])
        self._pivots = system.diagonal()[self._lone]
        border, inverse_pivots = sparse.csr_array(border), sparse.diags_array(1 / self._pivots)
        near, far = system[self._lone][:, self._rest], border[self._lone]
        near_t, far_t = (sparse.csr_array(part.T @ inverse_pivots) for part in (near, far))
        self._solve_rest = _bordered(
            system[self._rest][:, self._rest] - near_t @ near,
            sparse.csc_array(border[self._rest] - near_t @ far),
            corner - (far_t @ far).toarray(),
        )
        self._coupling = sparse.vstack([near_t, far_t], format="csr")
        self._coupling_t = self._coupling.T
        self._size = system.shape[0]

    def solve(self, r: Floats, q: Floats) -> tuple[Floats, Floats]:
        """`y` and `f`."""
        whole = np.concatenate([r, q, np.zeros(self._size - len(r) - len(q))])
        lone = whole[self._lone]
        rest = -(self._coupling @ lone)
        rest[: len(self._rest)] += whole[self._rest]
        rest = self._solve_rest(rest)
        whole[self._lone] = lone / self._pivots - self._coupling_t @ rest
        whole[self._rest] = rest[: len(self._rest)]
        return whole[: self._rows], -whole[self._rows : self._rows + self._free]


def _others(chosen: Floats, count: int) -> Indices:
    return np.r_[np.flatnonzero(~chosen), len(chosen) : count]


def _quasi_definite(columns: Matrix, free: Matrix) -> Matrix:
    """The system without `C`."""
    apart = _kept_apart(columns)
    inside, outside = columns[:, ~apart], sparse.hstack([free, columns[:, apart]])
    rows = _positive((columns**2).sum(axis=1))
    gram = _gram(inside) + sparse.diags_array(SHIFT * rows)
    lower = np.r_[SHIFT * _positive((free**2).T @ (1 / rows)), np.ones(apart.sum())]
    return sparse.block_array(
        [[gram, outside], [outside.T, sparse.diags_array(-lower)]], format="csr"
    )


def _positive(sizes: Floats) -> Floats:
    return np.where(sizes > 0, sizes, sizes.max(initial=0) or 1.0)


def _kept_apart(columns: Matrix) -> Floats:
    rows, lengths = columns.shape[0], np.diff(columns.indptr).astype(float)
    shared = lengths > 1
    if shared.sum() <= COLUMNS_PER_ROW * len(np.unique(columns[:, shared].indices)):
        return shared
    long = lengths**2 > rows
    if long.sum() > FEW_COLUMNS * rows:
        long = lengths**2 > LONG_COLUMN * rows
    return long & (long.sum() < rows)


def _gram(columns: Matrix) -> Matrix:
    if columns.nnz <= DENSE_SHARE * columns.shape[0] * columns.shape[1]:
        return columns @ columns.T
    dense = columns.toarray()
    return sparse.csr_array(dense @ dense.T)


def _bordered(matrix: Matrix, border: Matrix, corner: Floats) -> Solver:
    """Solves with `[[matrix, border], [border', corner]]`, whose corner is dense."""
    solve, border_t = _factored(matrix), border.T
    if not len(corner):
        return solve
    for part in chunks(len(corner), matrix.shape[0]):
        corner[:, part] -= border_t @ solve(border[:, part].toarray())
    factor = linalg.cho_factor(corner.T, overwrite_a=True, check_finite=False)[0]

    def solve_whole(rhs: Floats) -> Floats:
        top, bottom = np.split(rhs, [matrix.shape[0]])
        half = linalg.blas.dtrsv(factor, bottom - border_t @ solve(top), trans=1)
        bottom = linalg.blas.dtrsv(factor, half)
        return np.concatenate([solve(top - border @ bottom), bottom])

    return solve_whole


def _factored(matrix: Matrix) -> Solver:
    order = matrix.shape[0]
    if not order:
        return np.copy
    if order <= SMALL_SYSTEM or matrix.nnz > FILLS_UP * order**2:
        factor, pivots, _ = linalg.lapack.dgetrf(matrix.toarray())
        return lambda rhs: linalg.lapack.dgetrs(factor, pivots, rhs)[0]
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", PIVOT_SHARE, options=options).solve

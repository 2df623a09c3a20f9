"""The Schur complement `A W A'` of a program, held dense or sparse as suits it."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy import sparse

from .cholesky import DenseMatrix, SparseMatrix
from .cost import FEWEST_SPARSE_ROWS, SPARSE_SHARE
from .data import Data, ScalarColumns
from .layout import Floats, Matrix
from .scaling import Scaling
from .schur_blocks import block_shares
from .schur_dense import ColumnShare, add_rank_one
from .sparse_gram import SparseGram

MOST_DENSE_COLUMNS = 100
MOST_FILL = 400  # entries for each row: a column that fills more is kept apart as dense
SAMPLED_COLUMNS = 20 * MOST_DENSE_COLUMNS


class Schur(Protocol):
    def factor(self, scaling: Scaling) -> None: ...

    def solve(self, rhs: Floats) -> Floats: ...


class DenseSchur:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._matrix = DenseMatrix(data.rows)
        self._columns = [ColumnShare(columns) for columns in data.columns]
        self._shares = [share for e in data.entries for share in block_shares(e, data.rows)]

    def factor(self, scaling: Scaling) -> None:
        self._matrix.factor(lambda: self._assemble(scaling))

    def _assemble(self, scaling: Scaling) -> None:
        for columns in self._columns:
            columns.add_to(self._matrix, scaling.roots)
        for rows in self._data.rank_one:
            add_rank_one(self._matrix, rows, scaling)
        for share in self._shares:
            share.add_to(self._matrix, scaling)

    def solve(self, rhs: Floats) -> Floats:
        return self._matrix.solve(rhs)


class SparseSchur:
    """A few columns `U` that would fill it are kept apart: `L L' + U U' = L (I + V V') L'`."""

    def __init__(self, data: Data, columns: Matrix, is_dense: Matrix, pattern: Matrix) -> None:
        self._is_dense = is_dense
        self._sparse_columns = SparseGram(columns[:, ~is_dense])
        self._dense_columns = columns[:, is_dense].toarray()
        self._matrix = SparseMatrix(pattern)
        self._shares = [share for e in data.entries for share in block_shares(e, data.rows)]

    def _assemble(self, scaling: Scaling) -> None:
        self._matrix.add_sparse(self._sparse_columns.upper(scaling.roots[~self._is_dense]))
        for share in self._shares:
            share.add_to(self._matrix, scaling)

    def factor(self, scaling: Scaling) -> None:
        self._matrix.factor(lambda: self._assemble(scaling))
        if self._dense_columns.size:
            dense = self._dense_columns * scaling.roots[self._is_dense]
            self._basis, sizes, _ = np.linalg.svd(self._matrix.forward(dense), full_matrices=False)
            self._shrinkage = 1 - 1 / np.hypot(1, sizes)

    def solve(self, rhs: Floats) -> Floats:
        if not self._dense_columns.size:
            return self._matrix.solve(rhs)
        half = self._matrix.forward(rhs)
        for _ in range(2):  # as two square roots, which lose half as many digits as the inverse
            half = half - self._basis @ (self._shrinkage * (half @ self._basis))
        return self._matrix.backward(half)


def schur_complement(data: Data) -> Schur:
    """The sparse form if few pairs of rows share a variable, and else the dense one."""
    budget = SPARSE_SHARE * data.rows**2
    if data.rows < FEWEST_SPARSE_ROWS or data.rank_one or any(map(_fills, data.columns)):
        return DenseSchur(data)
    columns = sparse.hstack([sparse.csc_array((data.rows, 0)), *map(_plain, data.columns)], "csc")
    is_dense = np.diff(columns.indptr).astype(float) ** 2 > min(budget, MOST_FILL * data.rows)
    if is_dense.sum() > MOST_DENSE_COLUMNS:
        is_dense[:] = False
    incidence = sparse.hstack(
        [columns[:, ~is_dense], *(e.reach(data.rows) for e in data.entries)], "csc"
    )
    incidence.data[:] = 1
    if int(np.diff(incidence.indptr).max(initial=0)) ** 2 > budget:
        return DenseSchur(data)
    pattern = incidence @ incidence.T
    if pattern.nnz > budget:
        return DenseSchur(data)
    return SparseSchur(data, columns, is_dense, pattern)


def _fills(columns: ScalarColumns) -> bool:
    """Whether a sample of the columns shows, cheaply, that the Schur complement is dense."""
    count = columns.span.stop - columns.span.start
    if count <= 2 * MOST_DENSE_COLUMNS:
        return False
    sample = _plain(columns, slice(None, None, max(1, count // SAMPLED_COLUMNS)))
    heights = np.diff(sample.indptr).astype(float)
    return bool(np.sort(heights**2)[:-MOST_DENSE_COLUMNS].sum() > 2 * sample.shape[0] ** 2)


def _plain(columns: ScalarColumns, chosen: slice = slice(None)) -> Matrix:
    matrix = sparse.csc_array(columns.matrix)
    return (
        matrix[:, chosen] if columns.mixing is None else matrix @ columns.mixing[:, chosen].tocsc()
    )

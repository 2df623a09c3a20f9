"""The Schur complement `A W A'` of a program, held dense or sparse as suits it."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy import sparse

from .cholesky import DenseMatrix, SparseMatrix
from .data import Data
from .layout import Floats, Matrix
from .scaling import Scaling
from .schur_blocks import block_shares
from .schur_dense import add_columns, add_rank_one

FEWEST_SPARSE_ROWS = 300
SPARSE_SHARE = 0.15
MOST_DENSE_COLUMNS = 100


class Schur(Protocol):
    def factor(self, scaling: Scaling) -> None: ...

    def solve(self, rhs: Floats) -> Floats: ...


class DenseSchur:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._matrix = DenseMatrix(data.rows)
        self._shares = [share for e in data.entries for share in block_shares(e, data.rows)]

    def factor(self, scaling: Scaling) -> None:
        self._matrix.factor(lambda: self._assemble(scaling))

    def _assemble(self, scaling: Scaling) -> None:
        for columns in self._data.columns:
            add_columns(self._matrix, columns, scaling)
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
        self._sparse_columns = sparse.csr_array(columns[:, ~is_dense])
        self._dense_columns = columns[:, is_dense].toarray()
        self._matrix = SparseMatrix(pattern)
        self._shares = [share for e in data.entries for share in block_shares(e, data.rows)]

    def _assemble(self, scaling: Scaling) -> None:
        if self._sparse_columns.nnz:
            scaled = sparse.csr_array(self._sparse_columns * scaling.roots[~self._is_dense])
            self._matrix.add_sparse(scaled @ scaled.T)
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
    rows, budget = data.rows, SPARSE_SHARE * data.rows**2
    if rows < FEWEST_SPARSE_ROWS or data.rank_one:
        return DenseSchur(data)
    parts = [sparse.csc_array((rows, 0))]
    for group in data.columns:
        if not sparse.issparse(group.matrix):
            heights = np.count_nonzero(group.matrix, axis=0)
            if np.count_nonzero(heights**2 > budget) > MOST_DENSE_COLUMNS:
                return DenseSchur(data)
        part = sparse.csc_array(group.matrix)
        parts.append(part if group.mixing is None else part @ group.mixing)
    columns = sparse.csc_array(sparse.hstack(parts))
    is_dense = np.diff(columns.indptr).astype(float) ** 2 > min(budget, 400 * rows)
    if is_dense.sum() > MOST_DENSE_COLUMNS:
        is_dense[:] = False
    touched = [abs(columns[:, ~is_dense])]
    for e in data.entries:
        shape = (rows, len(e.stack.members))
        touched.append(sparse.csc_array((np.ones(len(e.row)), (e.row, e.block)), shape=shape))
    incidence = sparse.csc_array(sparse.hstack(touched))
    incidence.data[:] = 1
    if int(np.diff(incidence.indptr).max(initial=0)) ** 2 > budget:
        return DenseSchur(data)
    pattern = incidence @ incidence.T
    return (
        DenseSchur(data) if pattern.nnz > budget else SparseSchur(data, columns, is_dense, pattern)
    )

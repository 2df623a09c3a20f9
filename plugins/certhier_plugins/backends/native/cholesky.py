"""Symmetric matrices that are summed up piece by piece, then factored: dense, or on CHOLMOD.

Only entries `(p, q)` with `p <= q` count. A matrix that is singular to working precision is
factored with its diagonal raised a little; the factor serves as a preconditioner only.
"""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from .layout import Floats, Indices, Matrix, length

SHIFTS = (1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-3)  # relative to the diagonal
BAND = 256  # rows that are cleared at once
WHOLE, LOWER, UPPER, PERMUTE, UNPERMUTE = 0, 4, 5, 7, 8  # CHOLMOD's names for its systems

_options_lock = threading.Lock()


class SymmetricMatrix(ABC):
    """`values[slots(p, q)]` are the entries `(p, q)`."""

    def __init__(self, order: int, size: int) -> None:
        self.order = order
        self.values = np.zeros(size)
        self._diagonal = self.slots(np.arange(order), np.arange(order))
        self._shifts = list(SHIFTS)

    @abstractmethod
    def slots(self, p: Indices, q: Indices) -> Indices: ...

    @abstractmethod
    def solve(self, rhs: Floats) -> Floats: ...

    @abstractmethod
    def _try_to_factor(self) -> bool: ...

    def add_sparse(self, matrix: Matrix) -> None:
        """Add a symmetric sparse matrix that is stored by rows."""
        entries = self._in_order(matrix).tocoo(copy=False)
        upper = entries.row <= entries.col
        self.values[self.slots(entries.row[upper], entries.col[upper])] += entries.data[upper]

    def _in_order(self, matrix: Matrix) -> Matrix:
        """Stored by rows or by columns, as `values` is, so that slots are found quickly."""
        return matrix

    def factor(self, assemble: Callable[[], None]) -> None:
        """Sum up the matrix, and factor it with the least shift that has never failed."""
        while self._shifts:
            self._clear()
            assemble()
            diagonal = self.values[self._diagonal]
            diagonal[diagonal <= 0] = diagonal.max(initial=0) or 1.0  # an empty row
            self.values[self._diagonal] = diagonal * (1 + self._shifts[0])
            if self._try_to_factor():
                return
            del self._shifts[0]
        raise np.linalg.LinAlgError("the Schur complement could not be factored")

    def _clear(self) -> None:
        self.values.fill(0)


class DenseMatrix(SymmetricMatrix):
    """Factored in place, so that the largest programs need only one such matrix."""

    def __init__(self, order: int) -> None:
        super().__init__(order, order**2)
        self.array = self.values.reshape(order, order)
        self._lower = self.array.T  # as LAPACK sees it

    def slots(self, p: Indices, q: Indices) -> Indices:
        return p.astype(np.int64) * self.order + q

    def add_gram(self, columns: Floats) -> None:
        """Add `columns @ columns.T`."""
        if columns.size:
            by_rows = columns.flags.c_contiguous
            operand = columns.T if by_rows else columns
            blas.dsyrk(1.0, operand, 1.0, self._lower, trans=by_rows, lower=1, overwrite_c=1)

    def _clear(self) -> None:
        for top in range(0, self.order, BAND):
            self.array[top : top + BAND, max(0, top - BAND) :] = 0

    def _try_to_factor(self) -> bool:
        return not self.order or not lapack.dpotrf(self._lower, 1, 0, 1)[1]

    def solve(self, rhs: Floats) -> Floats:
        if not self.order:
            return rhs
        half = blas.dtrsv(self._lower, rhs, lower=1)
        return blas.dtrsv(self._lower, half, lower=1, trans=1, overwrite_x=1)


@contextmanager
def _own_options() -> Iterator[None]:
    """CHOLMOD's options are global, and a user's may make the factor `L D L'`, not `L L'`."""
    from cvxopt import cholmod

    with _options_lock:
        users, cholmod.options = cholmod.options, {"supernodal": 2}
        try:
            yield
        finally:
            cholmod.options = users


class SparseMatrix(SymmetricMatrix):
    def __init__(self, pattern: Matrix) -> None:
        import cvxopt
        from cvxopt import cholmod

        self._cholmod, self._dense = cholmod, cvxopt.matrix
        order = pattern.shape[0]
        upper = sparse.triu(pattern + sparse.eye_array(order), format="coo")
        # CVXOPT builds a column in time quadratic in its length, and one row is often full.
        p, q = upper.row.astype(np.int64), upper.col.astype(np.int64)
        self._as_lower = length(np.bincount(p)) <= length(np.bincount(q))
        self._keys = np.sort(p * order + q if self._as_lower else q * order + p)
        super().__init__(order, len(self._keys))
        column, row = map(self._dense, np.divmod(self._keys, order))
        self._triangle = cvxopt.spmatrix(1.0, row, column, (order, order))
        with _own_options():
            self._factor = cholmod.symbolic(self._triangle, uplo="L" if self._as_lower else "U")

    def slots(self, p: Indices, q: Indices) -> Indices:
        column, row = (p, q) if self._as_lower else (q, p)
        return np.searchsorted(self._keys, column.astype(np.int64) * self.order + row)

    def _in_order(self, matrix: Matrix) -> Matrix:
        return matrix if self._as_lower else matrix.tocsc()

    def _try_to_factor(self) -> bool:
        self._triangle.V = self._dense(self.values)
        try:
            with _own_options():
                self._cholmod.numeric(self._triangle, self._factor)
        except ArithmeticError:
            return False
        return True

    def solve(self, rhs: Floats) -> Floats:
        return self._apply(rhs, WHOLE)

    def forward(self, rhs: Floats) -> Floats:
        """The first half of `solve`: `inverse(L) P rhs`, where `P M P' = L L'`."""
        return self._apply(rhs, PERMUTE, LOWER)

    def backward(self, rhs: Floats) -> Floats:
        """The second half, which is the adjoint of the first."""
        return self._apply(rhs, UPPER, UNPERMUTE)

    def _apply(self, rhs: Floats, *systems: int) -> Floats:
        solution = self._dense(rhs)
        for system in systems:
            self._cholmod.solve(self._factor, solution, sys=system)
        return np.asarray(solution).reshape(rhs.shape)

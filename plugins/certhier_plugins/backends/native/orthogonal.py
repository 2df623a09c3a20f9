"""The Schur complement's factor from a QR factorisation of the scaled `A`.

The complement is never formed, so the condition number is not squared. That costs several times
as much, and is kept for the iterations in which a Cholesky factor is no longer good enough.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from .data import Data, Entries
from .layout import Floats, chunks, transposed, triangle
from .scaling import Scaling

PANEL = 32  # LAPACK's usual block size
SHIFT = 1e-14  # relative to a row's length; it gives dependent rows a factor too


class OrthogonalSchur:
    def __init__(self, data: Data) -> None:
        self._data = data

    def factor(self, scaling: Scaling) -> None:
        rows = self._data.rows
        upper, squares = np.zeros((rows, rows), order="F"), np.zeros(rows)
        for piece in self._scaled_columns(scaling):
            squares += np.einsum("ij,ij->j", piece, piece)
            upper = lapack.dtpqrt(0, min(PANEL, rows), upper, piece, 1, 1)[0]
        shift = np.diag(np.where(squares > 0, SHIFT * np.sqrt(squares), 1.0))
        self._upper = lapack.dtpqrt(rows, min(PANEL, rows), upper, shift, 1, 1)[0]

    def solve(self, rhs: Floats) -> Floats:
        return blas.dtrsv(self._upper, blas.dtrsv(self._upper, rhs, trans=1), overwrite_x=1)

    def _scaled_columns(self, scaling: Scaling) -> Iterator[Floats]:
        """Pieces of the scaled `A'`, with one triangle of each block."""
        data = self._data
        for columns in data.columns:
            roots = scaling.roots[columns.span]
            for part in chunks(len(roots), data.rows):
                plain = columns.plain(part)
                yield (plain.toarray() if sparse.issparse(plain) else plain).T * roots[part, None]
        for rows in data.rank_one:
            yield from rows.written_out(scaling.factor(rows.stack))
        for entries in data.entries:
            factors = transposed(scaling.factor(entries.stack))
            for part in chunks(len(factors), data.rows * entries.stack.order**2):
                yield _congruences(entries, part, factors[part], data.rows)


def _congruences(entries: Entries, part: slice, factors: Floats, rows: int) -> Floats:
    """The triangles of `F A_p F'` for some blocks of a stack, with a column for each row `p`."""
    order, chosen = entries.stack.order, (entries.block >= part.start) & (entries.block < part.stop)
    places = entries.block - part.start, entries.i, entries.j, entries.row
    matrices = np.zeros((len(factors), order, order, rows))
    matrices[tuple(index[chosen] for index in places)] = entries.value[chosen]
    half = factors @ matrices.reshape(len(factors), order, -1)
    np.matmul(factors[:, None], half.reshape(matrices.shape), out=matrices)
    i, j, scale = triangle(order)
    return (matrices[:, i, j] * scale).reshape(-1, rows)

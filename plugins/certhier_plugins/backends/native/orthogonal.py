"""The Schur complement's factor from a QR factorisation of the scaled `A`.

The complement is never formed, so the condition number is not squared. That costs several times
as much, and is kept for the iterations in which a Cholesky factor is no longer good enough.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from .data import Data
from .layout import Floats, transposed, triangle
from .scaling import Scaling

SHIFT = 1e-14  # relative to a row's length; it gives dependent rows a factor too


class OrthogonalSchur:
    def __init__(self, data: Data) -> None:
        self._data = data

    def factor(self, scaling: Scaling) -> None:
        scaled = np.vstack(list(self._scaled_columns(scaling)))
        lengths = np.sqrt(np.einsum("ij,ij->j", scaled, scaled))
        shift = np.diag(np.where(lengths > 0, SHIFT * lengths, 1.0))
        self._upper = lapack.dtpqrt(0, min(32, len(shift)), shift, scaled, 1, 1)[0]

    def solve(self, rhs: Floats) -> Floats:
        return blas.dtrsv(self._upper, blas.dtrsv(self._upper, rhs, trans=1), overwrite_x=1)

    def _scaled_columns(self, scaling: Scaling) -> Iterator[Floats]:
        """Pieces of the scaled `A'`, with one triangle of each block."""
        data = self._data
        for columns in data.columns:
            plain = columns.matrix if columns.mixing is None else columns.matrix @ columns.mixing
            plain = plain.toarray() if sparse.issparse(plain) else plain
            yield (plain * scaling.roots[columns.span]).T
        for rows in data.rank_one:
            vectors = transposed(rows.vectors @ scaling.factor(rows.stack))
            i, j, scale = triangle(rows.stack.order)
            yield (vectors[:, i] * vectors[:, j] * scale * rows.weights[:, None]).reshape(
                -1, data.rows
            )
        for e in data.entries:
            factors, order = transposed(scaling.factor(e.stack)), e.stack.order
            matrices = np.zeros((len(factors), order, order, data.rows))
            matrices[e.block, e.i, e.j, e.row] = e.value
            half = factors @ matrices.reshape(len(factors), order, -1)
            np.matmul(factors[:, None], half.reshape(matrices.shape), out=matrices)
            i, j, scale = triangle(order)
            yield (matrices[:, i, j] * scale).reshape(-1, data.rows)

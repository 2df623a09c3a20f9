"""Shares of the Schur complement that fill it: rank-one rows, and scalars' columns."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .cholesky import DenseMatrix
from .data import RankOneRows, ScalarColumns, suitably_stored
from .layout import Floats, Matrix, chunks
from .scaling import Scaling
from .sparse_gram import SparseGram
from .threads import each

TILE_ROWS, TILE_COLUMNS = 128, 512  # a tile stays in cache between its product and its square
LARGEST_WRITTEN_OUT = 8  # up to this order, a block is cheapest as n (n + 1) / 2 plain columns


def add_rank_one(matrix: DenseMatrix, rows: RankOneRows, scaling: Scaling) -> None:
    """Add `(w w') * (V W V')**2` for each block, where `W = R R'`."""
    factors = scaling.factor(rows.stack)
    if rows.stack.order <= LARGEST_WRITTEN_OUT:
        for piece in rows.written_out(factors):
            matrix.add_gram(piece.T)
        return
    vectors = rows.vectors @ factors
    vectors *= np.sqrt(np.abs(rows.weights))[:, :, None]
    signs = [np.sign(w) if w.min(initial=0) < 0 else None for w in rows.weights]

    def add_panel(top: int) -> None:
        down = slice(top, top + TILE_ROWS)
        for left in range(top, matrix.order, TILE_COLUMNS):
            across = slice(left, left + TILE_COLUMNS)
            for block, sign in zip(vectors, signs, strict=True):
                tile = block[down] @ block[across].T
                tile *= tile
                if sign is not None:
                    tile *= sign[down, None]
                    tile *= sign[across]
                matrix.array[down, across] += tile

    each(add_panel, range(0, matrix.order, TILE_ROWS))


class ColumnShare:
    """`A D A'` for some scalars, as `matrix (mixing D mixing') matrix'` where they are mixed."""

    def __init__(self, columns: ScalarColumns) -> None:
        self._columns = columns
        innermost = columns.matrix if columns.mixing is None else columns.mixing
        self._full = np.zeros(innermost.shape[1], dtype=bool)
        if columns.mixing is None and sparse.issparse(innermost):
            # One nearly full column would fill the sparse product, so such columns go to the BLAS.
            innermost = sparse.csc_array(innermost)
            self._full = np.diff(innermost.indptr) > max(TILE_COLUMNS, innermost.shape[0] / 8)
            self._full_columns = innermost[:, self._full]
            innermost = innermost[:, ~self._full] if self._full.any() else innermost
        self._gram = SparseGram(innermost) if sparse.issparse(innermost) else None

    def add_to(self, matrix: DenseMatrix, all_roots: Floats) -> None:
        roots, outer = all_roots[self._columns.span], self._columns.matrix
        if self._gram is None:
            for part in chunks(len(roots), matrix.order):
                matrix.add_gram(outer[:, part] * roots[part])
        elif self._columns.mixing is None:
            matrix.add_sparse(self._gram.upper(roots[~self._full]))
            for part in chunks(int(self._full.sum()), matrix.order):
                matrix.add_gram(self._full_columns[:, part].toarray() * roots[self._full][part])
        else:
            _add_congruence(matrix, outer, _mirrored(self._gram.upper(roots)))


def _mirrored(upper: Matrix) -> Matrix:
    upper = suitably_stored(upper)
    triu = sparse.triu if sparse.issparse(upper) else np.triu
    return suitably_stored(triu(upper) + triu(upper, 1).T)


def _add_congruence(matrix: DenseMatrix, outer: Matrix, inner: Matrix) -> None:
    """Add `outer @ inner @ outer.T`."""

    def add_panel(top: int) -> None:
        down = slice(top, top + 2 * TILE_ROWS)
        half = outer[down] @ inner
        if not sparse.issparse(outer):
            matrix.array[down, top:] += half @ outer[top:].T
        elif sparse.issparse(half):
            matrix.array[down, top:] += (outer[top:] @ half.T.toarray(order="C")).T
        else:
            matrix.array[down, top:] += (outer[top:] @ half.T).T

    each(add_panel, range(0, matrix.order, 2 * TILE_ROWS))

"""Scale a program's rows and columns to about unit size, and scale its solution back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from certhier.program import (
    Columns,
    ConicProgram,
    Floats,
    Matrix,
    RankOneBlock,
    Solution,
    SparseBlock,
)


class Equilibration:
    """`program` is the scaled one. Its value is the original's over `unit`."""

    def __init__(self, original: ConicProgram) -> None:
        squares, mixing = _squared_entries(original)
        # One pass: more would keep shrinking the constant's row, which nearly every column touches.
        dense = not sparse.issparse(squares)
        rows = _inverse(squares @ mixing.sum(axis=1)) if dense else np.ones(original.rows)
        columns = _inverse((rows @ squares) @ mixing)
        rows = _inverse(squares @ (mixing @ columns))
        # Powers of two change no digits.
        self._rows, columns = (np.exp2(np.round(np.log2(v) / 2)) for v in (rows, columns))
        cuts = np.cumsum([len(original.free), len(original.nonnegative)])
        self._free, self._scalars, self._blocks = np.split(columns, cuts)
        rhs = self._rows * original.rhs
        self._size = float(np.exp2(np.round(np.log2(np.abs(rhs).max(initial=0) or 1))))
        self.unit = self._size * float(self._free[0])
        pairs = zip(original.blocks, self._blocks.tolist(), strict=True)
        self.program = ConicProgram(
            rhs / self._size,
            self._scaled_columns(original.free, self._free),
            self._scaled_columns(original.nonnegative, self._scalars),
            [self._scaled_block(block, scale) for block, scale in pairs],
        )

    def restore(self, solution: Solution) -> Solution:
        def back(values: Floats | None, scale: Floats | float) -> Floats | None:
            return None if values is None else np.asarray(values, dtype=float) * scale

        if solution.dual is not None and len(solution.dual) != len(self._rows):
            solution = replace(solution, dual=None)
        pairs = zip(solution.psd, self._blocks.tolist(), strict=False)
        return replace(
            solution,
            free=back(solution.free, self._free * self._size),
            nonnegative=back(solution.nonnegative, self._scalars * self._size),
            psd=[np.asarray(matrix, dtype=float) * (scale * self._size) for matrix, scale in pairs],
            dual=back(solution.dual, self._rows * self._free[0]),
        )

    def _scaled_columns(self, columns: Columns, scale: Floats) -> Columns:
        if columns.mixing is None:
            return replace(columns, matrix=_scaled(columns.matrix, self._rows, scale))
        inner = np.ones(columns.mixing.shape[0])
        matrix = _scaled(columns.matrix, self._rows, inner)
        return Columns(matrix, columns.objective, _scaled(columns.mixing, inner, scale))

    def _scaled_block(
        self, block: SparseBlock | RankOneBlock, scale: float
    ) -> SparseBlock | RankOneBlock:
        if isinstance(block, RankOneBlock):
            return RankOneBlock(block.vectors, block.weights * self._rows * scale)
        values = block.values * self._rows[block.rows] * scale
        return SparseBlock(block.order, block.rows, block.i, block.j, values)


def _inverse(values: Floats) -> Floats:
    return 1 / np.where(values > 0, values, 1)


def _scaled(matrix: Matrix, rows: Floats, columns: Floats) -> Matrix:
    if not sparse.issparse(matrix):
        return matrix * rows[:, None] * columns
    matrix = sparse.csc_array(matrix, dtype=float, copy=True)
    matrix.data *= rows[matrix.indices] * np.repeat(columns, np.diff(matrix.indptr))
    return matrix


def _squared_entries(program: ConicProgram) -> tuple[Matrix, Matrix]:
    """Two factors whose product is about `A` squared entry by entry, a block being one column."""
    left, right = [], []
    for columns in (program.free, program.nonnegative):
        matrix = (
            sparse.csc_array(columns.matrix) if sparse.issparse(columns.matrix) else columns.matrix
        )
        left.append(matrix**2)
        mixing = sparse.eye_array(len(columns)) if columns.mixing is None else columns.mixing
        right.append(sparse.csc_array(mixing) ** 2)
    rows, sizes = [np.zeros(0, int)], [np.zeros(0)]
    for block in program.blocks:
        if isinstance(block, RankOneBlock):
            rows.append(np.arange(program.rows))
            sizes.append((block.weights * (block.vectors**2).sum(axis=1)) ** 2)
        else:
            rows.append(block.rows)
            sizes.append(block.values**2)
    count = len(program.blocks)
    owner = np.repeat(np.arange(count), [len(r) for r in rows[1:]]) if count else rows[0]
    places = (np.concatenate(rows), owner)
    left.append(sparse.csc_array((np.concatenate(sizes), places), (program.rows, count)))
    entries = [block.order * (block.order + 1) / 2 for block in program.blocks]
    right.append(sparse.diags_array(1 / np.array(entries, dtype=float), shape=(count, count)))
    if all(map(sparse.issparse, left)):
        return sparse.hstack(left, format="csr"), sparse.block_diag(right, format="csr")
    dense = [part.toarray() if sparse.issparse(part) else part for part in left]
    return np.hstack(dense), sparse.block_diag(right, format="csr")

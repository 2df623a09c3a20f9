"""A program's `A`, `b` and `c`, acting on flat vectors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from certhier import Columns, ConicProgram

from .layout import Floats, Indices, Layout, Matrix, Stack, chunks, largest, transposed, triangle

SMALL_MATRIX = 20_000  # entries; below this a dense product beats the call of a sparse one
DENSE_SHARE = 0.1


def suitably_stored(matrix: Matrix) -> Matrix:
    """The matrix as a dense array if products are faster that way, and else by rows."""
    size = matrix.shape[0] * matrix.shape[1]
    filled = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
    if size <= SMALL_MATRIX or filled > DENSE_SHARE * size:
        return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix, dtype=float)
    return sparse.csr_array(matrix, dtype=float)


class ScalarColumns:
    """The columns `matrix @ mixing` of some scalars, multiplied out unless that is dearer."""

    def __init__(self, columns: Columns, span: slice) -> None:
        self.span = span
        self.matrix = suitably_stored(columns.matrix)
        self.mixing = None if columns.mixing is None else sparse.csr_array(columns.mixing)
        if self.mixing is not None and self._cheaper_multiplied_out(self.mixing):
            self.matrix, self.mixing = suitably_stored(self.matrix @ self.mixing), None
        self._matrix_t = self.matrix.T
        self._mixing_t = None if self.mixing is None else self.mixing.T

    def _cheaper_multiplied_out(self, mixing: Matrix) -> bool:
        rows, inner = self.matrix.shape
        if sparse.issparse(self.matrix):
            terms = np.bincount(self.matrix.indices, minlength=inner) @ np.diff(mixing.indptr)
            return bool(terms <= 2 * (self.matrix.nnz + mixing.nnz))
        return bool(mixing.shape[1] <= 2 * inner or rows * mixing.shape[1] <= 10 * SMALL_MATRIX)

    def plain(self, chosen: slice = slice(None)) -> Matrix:
        """Some of the columns, multiplied out."""
        if self.mixing is None:
            return self.matrix[:, chosen]
        return self.matrix @ self.mixing[:, chosen]

    def times(self, x: Floats) -> Floats:
        part = x[self.span]
        return self.matrix @ (part if self.mixing is None else self.mixing @ part)

    def adjoint(self, y: Floats, out: Floats) -> None:
        part = self._matrix_t @ y
        out[self.span] = part if self._mixing_t is None else self._mixing_t @ part


class RankOneRows:
    """A stack whose block `k` has `weights[k, p] * outer(v, v)` in row `p`, `v = vectors[k, p]`."""

    def __init__(self, stack: Stack, blocks: list[Any]) -> None:
        self.stack = stack
        self.vectors = np.array([block.vectors for block in blocks], dtype=float)
        self.weights = np.array([block.weights for block in blocks], dtype=float)
        self._weighted = self.vectors * self.weights[:, :, None]

    def written_out(self, factors: Floats) -> Iterator[Floats]:
        """Pieces of the triangles of `R' A_p R`, with a column for each row `p`."""
        i, j, scale = triangle(self.stack.order)
        count, rows = self.weights.shape
        for part in chunks(count, rows * len(i)):
            vectors = transposed(self.vectors[part] @ factors[part])
            products = vectors[:, i] * vectors[:, j] * scale * self.weights[part, None]
            yield products.reshape(len(vectors) * len(i), rows)

    def times(self, x: Floats) -> Floats:
        return np.einsum("kpi,kpi->p", self.vectors @ self.stack.of(x), self._weighted)

    def adjoint(self, y: Floats, out: Floats) -> None:
        left = self._weighted * y[:, None]
        np.matmul(transposed(left), self.vectors, out=self.stack.of(out))


@dataclass(frozen=True)
class Entries:
    """The nonzeros, in both triangles, of a stack of sparse blocks."""

    stack: Stack
    block: Indices
    row: Indices
    i: Indices
    j: Indices
    value: Floats

    @classmethod
    def gather(cls, stack: Stack, blocks: list[Any]) -> Entries:
        block = np.repeat(np.arange(len(blocks)), [len(b.values) for b in blocks])
        row = np.concatenate([b.rows for b in blocks]).astype(np.int64)
        i = np.concatenate([b.i for b in blocks]).astype(np.int64)
        j = np.concatenate([b.j for b in blocks]).astype(np.int64)
        value = np.concatenate([b.values for b in blocks]).astype(float)
        off = i != j
        halves = ((block, block), (row, row), (i, j), (j, i), (value, value))
        return cls(stack, *(np.concatenate([upper, lower[off]]) for upper, lower in halves))

    def reach(self, rows: int) -> Matrix:
        """A column for each block, which is nonzero in the rows that the block touches."""
        shape = (rows, len(self.stack.members))
        return sparse.csc_array((np.ones(len(self.row)), (self.row, self.block)), shape=shape)

    @property
    def position(self) -> Indices:
        """Each entry's place in a flat vector."""
        order = self.stack.order
        return self.stack.span.start + (self.block * order + self.i) * order + self.j


class Data:
    """Maximise `c'x` subject to `A x = b`, with `x` laid out flat, and `b` and `c` of unit size."""

    def __init__(self, program: ConicProgram) -> None:
        self.layout = layout = Layout(program)
        self.rows = program.rows
        self.b = np.asarray(program.rhs, dtype=float)
        self.c = np.zeros(layout.size)
        self.columns = []
        for columns, span in (program.free, layout.free), (program.nonnegative, layout.nonnegative):
            if len(columns):
                self.c[span] = columns.objective
                self.columns.append(ScalarColumns(columns, span))
        self.rank_one: list[RankOneRows] = []
        self.entries: list[Entries] = []
        for stack in layout.stacks:
            blocks = [program.blocks[index] for index in stack.members]
            for place, block in enumerate(blocks):
                if block.objective is not None:
                    stack.of(self.c)[place] = block.objective
            if stack.rank_one:
                self.rank_one.append(RankOneRows(stack, blocks))
            else:
                self.entries.append(Entries.gather(stack, blocks))
        self.b_unit, self.c_unit = largest(self.b) or 1.0, largest(self.c) or 1.0
        self.b, self.c = self.b / self.b_unit, self.c / self.c_unit
        self._parts: list[ScalarColumns | RankOneRows] = [*self.columns, *self.rank_one]
        self._sparse_blocks = suitably_stored(self._entry_matrix()) if self.entries else None
        self._sparse_blocks_t = None if self._sparse_blocks is None else self._sparse_blocks.T

    def _entry_matrix(self) -> Matrix:
        triples = [(e.value, e.row, e.position) for e in self.entries]
        value, row, position = map(np.concatenate, zip(*triples, strict=True))
        return sparse.coo_array((value, (row, position)), shape=(self.rows, self.layout.size))

    def has_impossible_row(self) -> bool:
        """Whether some row is empty, and yet asks for something."""
        generic = np.random.default_rng(0).uniform(1, 2, self.layout.size)
        return bool(self.b[self.times(generic) == 0].any())

    def free_columns(self) -> Floats:
        """The columns of the free variables, one in each row."""
        if not self.layout.free.stop:
            return np.zeros((0, self.rows))
        columns = self.columns[0].plain()
        return (columns.toarray() if sparse.issparse(columns) else columns).T

    def times(self, x: Floats) -> Floats:
        """`A x`."""
        total = np.zeros(self.rows) if self._sparse_blocks is None else self._sparse_blocks @ x
        for part in self._parts:
            total += part.times(x)
        return total

    def adjoint(self, y: Floats) -> Floats:
        """`A'y`."""
        blocks = self._sparse_blocks_t
        out = np.empty(self.layout.size) if blocks is None else blocks @ y
        for part in self._parts:
            part.adjoint(y, out)
        return out

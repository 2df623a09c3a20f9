"""Conic programs and their solutions. Nothing here knows of polynomials.

maximise  c'x   subject to  A x = b,   x in (free) x (nonnegative) x (PSD blocks) x (exponential)
minimise  b'y   subject to  A'y - c  in  (zero) x (nonnegative) x (PSD blocks) x (its dual)

The exponential cone is the closure of the triples (u, v, w) with v > 0 and v * exp(u / v) <= w.
Its dual is the closure of those with u < 0 and -u * exp(v / u - 1) <= w.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[Any]
Indices = NDArray[Any]
Matrix = Any  # a dense array or a scipy sparse array; scipy gives these no common type


@dataclass(frozen=True, eq=False)
class Columns:
    """Scalar variables: their columns of `A` and their entries of `c`.

    The columns are `matrix`, or `matrix @ mixing` where many of them are sparse combinations of
    a few. `matrix` is dense or sparse; `mixing` is sparse.
    """

    matrix: Matrix
    objective: Floats
    mixing: Matrix | None = None

    def __len__(self) -> int:
        return len(self.objective)

    def plain(self) -> Matrix:
        """The columns multiplied out, dense or sparse as `matrix` is."""
        return self.matrix if self.mixing is None else self.matrix @ self.mixing


@dataclass(frozen=True, eq=False)
class SparseBlock:
    """A PSD variable whose matrix in row `rows[k]` has `values[k]` at `(i[k], j[k])` and `(j, i)`.

    Entries have `i <= j`, and none is repeated. `objective` is a dense symmetric matrix, or `None`
    for zero.
    """

    order: int
    rows: Indices
    i: Indices
    j: Indices
    values: Floats
    objective: Floats | None = None

    def sparse(self) -> SparseBlock:
        """This block, which is in that form already."""
        return self


@dataclass(frozen=True, eq=False)
class RankOneBlock:
    """A PSD variable whose matrix in row `p` is `weights[p] * outer(vectors[p], vectors[p])`."""

    vectors: Floats
    weights: Floats
    objective: Floats | None = None

    @property
    def order(self) -> int:
        """The number of rows of the matrix variable."""
        return int(self.vectors.shape[1])

    def sparse(self) -> SparseBlock:
        """The same block with every entry written out."""
        i, j = np.triu_indices(self.order)
        values = self.weights[:, None] * self.vectors[:, i] * self.vectors[:, j]
        rows, entry = np.nonzero(values)
        kept = values[rows, entry]
        return SparseBlock(self.order, rows, i[entry], j[entry], kept, self.objective)


@dataclass(frozen=True)
class Shape:
    """What a cost model needs to know of a program, before it is built.

    `entries` counts the stored numbers of `A`. `rank_one` tells that rows are dense and blocks are
    `RankOneBlock`s. `schur_entries` estimates the nonzeros of `A A'`, each block taken as dense.
    `exponential` counts those cones; their own rows are not among `rows`. `nonnegative_entries`
    bounds the nonzeros of those columns once their `mixing` is multiplied out; it is 0 if unknown.
    """

    rows: int
    psd_blocks: Sequence[int]
    nonnegative: int
    free: int
    entries: int
    schur_entries: int
    rank_one: bool = False
    exponential: int = 0
    nonnegative_entries: int = 0


@dataclass(frozen=True)
class Cost:
    """Estimated time, and peak memory in bytes.

    A method that is often done far sooner, and that calls `Settings.good_enough`, gives the seconds
    of one `iteration`. It then gets a short trial before a dearer method starts.

    A rough method gives a `penalty`: the seconds longer that we would wait for an accurate one.
    It counts when a method is chosen, and never as work.
    """

    seconds: float
    memory: float
    iteration: float | None = None
    penalty: float = 0.0


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """Maximise `c'x` subject to `A x = rhs` over free, nonnegative, PSD and exponential variables.

    In a relaxation the first free variable is `t`, and it alone is maximised; its dual, which a
    backend may be handed instead, has costs throughout. Rows are independent, and so are free
    columns. `exponential` has three columns for each cone, in the order (u, v, w), and only a
    backend that declares that cone is given any.
    """

    rhs: Floats
    free: Columns
    nonnegative: Columns
    blocks: Sequence[SparseBlock | RankOneBlock] = ()
    exponential: Columns | None = None

    @property
    def rows(self) -> int:
        """The number of equalities."""
        return len(self.rhs)

    @property
    def exponential_cones(self) -> int:
        """The number of exponential cones."""
        return len(self.exponential or ()) // 3

    def packed(self, triangle: Literal["lower", "upper"]) -> tuple[Matrix, Floats]:
        """`A` (CSC) and `c` over free, nonnegative, PSD, then exponential variables.

        Each block lists one triangle column by column, off-diagonal entries times sqrt(2).
        """
        parts = [sparse.csc_array(c.plain()) for c in (self.free, self.nonnegative)]
        costs = [self.free.objective, self.nonnegative.objective]
        rows, columns, values, start = [], [], [], 0
        for block in (b.sparse() for b in self.blocks):
            i, j, scale = _triangle(block.order, triangle)
            position = np.empty((block.order, block.order), dtype=np.int64)
            position[i, j] = np.arange(len(i))
            entry = position[block.i, block.j]
            rows.append(block.rows)
            columns.append(start + entry)
            values.append(block.values * scale[entry])
            costs.append(0 * scale if block.objective is None else block.objective[i, j] * scale)
            start += len(i)
        if self.blocks:
            places = (np.concatenate(rows), np.concatenate(columns))
            parts.append(sparse.csc_array((np.concatenate(values), places), (self.rows, start)))
        if self.exponential:
            parts.append(sparse.csc_array(self.exponential.plain()))
            costs.append(self.exponential.objective)
        return sparse.csc_array(sparse.hstack(parts)), np.concatenate(costs)

    def unpacked(
        self, x: Floats, triangle: Literal["lower", "upper"]
    ) -> tuple[Floats, Floats, list[Floats]]:
        """Split a vector laid out as in `packed` into free, nonnegative and PSD values.

        The exponential values are its last `3 * exponential_cones` entries.
        """
        scalars = start = len(self.free) + len(self.nonnegative)
        matrices = []
        for block in self.blocks:
            i, j, scale = _triangle(block.order, triangle)
            matrix = np.empty((block.order, block.order))
            matrix[i, j] = matrix[j, i] = x[start : start + len(i)] / scale
            matrices.append(matrix)
            start += len(i)
        return x[: len(self.free)], x[len(self.free) : scalars], matrices


def _triangle(order: int, triangle: str) -> tuple[Indices, Indices, Floats]:
    """Positions `i <= j` in the order in which that triangle is read by columns."""
    if triangle not in ("lower", "upper"):
        raise ValueError(f'the triangle must be "lower" or "upper", not {triangle!r}')
    i, j = np.triu_indices(order) if triangle == "lower" else np.tril_indices(order)[::-1]
    return i, j, np.where(i == j, 1.0, np.sqrt(2.0))


@dataclass(frozen=True, eq=False)
class Solution:
    """What a backend says. None of it is believed until it has been verified.

    - `optimal`: solved to tolerance. It comes with `x` and `dual`.
    - `stalled`, `limit`: it stopped short, or the time ran out. With the best iterate, if any.
    - `infeasible`: no `x` satisfies the constraints. No values are needed.
    - `unbounded`: the dual is infeasible. With a ray `x` in the cones: `A x = 0`, `c'x > 0`.

    `dual` is the `y` of `minimise b'y`, so that `rhs @ dual` is the optimal value.
    `x` is `free`, `nonnegative`, `psd`, with a symmetric matrix for each block, and
    `exponential`, with one row (u, v, w) for each of those cones.
    """

    status: Literal["optimal", "stalled", "limit", "infeasible", "unbounded"]
    free: Floats | None = None
    nonnegative: Floats | None = None
    psd: Sequence[Floats] = field(default_factory=list)
    dual: Floats | None = None
    iterations: int = 0
    message: str = ""
    exponential: Floats | None = None

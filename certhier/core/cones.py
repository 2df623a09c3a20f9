"""The cones of a conic program, each described once for all the code that is common to them.

A cone's *part* is its share of `A` and `c`, and its *values* are its share of a solution. A part
is made of *members* (a number, a matrix, a triple), each of which may be scaled by a positive
number.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from certhier.core.conic import (
    Columns,
    ConicProgram,
    Floats,
    Matrix,
    RankOneBlock,
    Shape,
    SparseBlock,
)

Blocks = Sequence[SparseBlock | RankOneBlock]


@dataclass(frozen=True)
class Scalars:
    """Numbers, free or nonnegative. The `centre` is a point well inside the cone."""

    name: str  # in `Backend.cones`, and the attribute of a program, a shape and a solution
    centre: float

    def part(self, program: ConicProgram) -> Columns:
        return getattr(program, self.name)

    def count(self, shape: Shape) -> int:
        return getattr(shape, self.name)

    def members(self, part: Columns) -> int:
        return len(part)

    def squared(self, part: Columns, rows: int) -> tuple[Matrix, Matrix]:
        """Two factors whose product is about the part squared, with a column for each member."""
        matrix = sparse.csc_array(part.matrix) if sparse.issparse(part.matrix) else part.matrix
        if part.mixing is None:
            return matrix**2, _diagonal(np.ones(len(part)))
        return matrix**2, sparse.csc_array(part.mixing) ** 2

    def scaled_part(self, part: Columns, rows: Floats, members: Floats) -> Columns:
        if part.mixing is None:
            return Columns(_scaled(part.matrix, rows, members), part.objective)
        inner = np.ones(part.mixing.shape[0])
        matrix = _scaled(part.matrix, rows, inner)
        return Columns(matrix, part.objective, _scaled(part.mixing, inner, members))

    def scaled(self, values: Floats | None, members: Floats | float) -> Floats | None:
        return None if values is None else np.asarray(values, dtype=float) * members

    def image_of_centre(self, part: Columns, rows: int) -> Floats:
        centre = np.full(len(part), self.centre)
        return part.matrix @ (centre if part.mixing is None else part.mixing @ centre)

    def with_trace_row(self, part: Columns, rows: int) -> Columns:
        """One more row, which is the inner product with the centre."""
        return _with_row(part, np.full(len(part), self.centre))

    def plus_centre(self, values: Floats | None, amount: float) -> Floats | None:
        return None if values is None else values + amount * self.centre


class Semidefinite:
    """Positive semidefinite matrices, whose centre is the identity. See `Scalars`."""

    name = "psd"

    def part(self, program: ConicProgram) -> Blocks:
        return program.blocks

    def count(self, shape: Shape) -> int:
        return len(shape.psd_blocks)

    def members(self, part: Blocks) -> int:
        return len(part)

    def squared(self, part: Blocks, rows: int) -> tuple[Matrix, Matrix]:
        places = [b.rows if isinstance(b, SparseBlock) else np.arange(rows) for b in part]
        sizes = [b.values**2 if isinstance(b, SparseBlock) else _traces(b) ** 2 for b in part]
        owner = np.repeat(np.arange(len(part)), np.array([len(p) for p in places], dtype=int))
        row = np.concatenate([owner[:0], *places])
        squares = sparse.csc_array((np.concatenate([[], *sizes]), (row, owner)), (rows, len(part)))
        entries = np.array([block.order * (block.order + 1) / 2 for block in part], dtype=float)
        return squares, _diagonal(1 / entries)

    def scaled_part(self, part: Blocks, rows: Floats, members: Floats) -> Blocks:
        return [
            SparseBlock(b.order, b.rows, b.i, b.j, b.values * rows[b.rows] * scale)
            if isinstance(b, SparseBlock)
            else RankOneBlock(b.vectors, b.weights * rows * scale)
            for b, scale in zip(part, members.tolist(), strict=True)
        ]

    def scaled(self, values: Sequence[Floats], members: Floats | float) -> list[Floats]:
        pairs = zip(values, np.resize(members, len(values)).tolist(), strict=True)
        return [np.asarray(matrix, dtype=float) * scale for matrix, scale in pairs]

    def image_of_centre(self, part: Blocks, rows: int) -> Floats:
        image = np.zeros(rows)
        for block in part:
            if isinstance(block, SparseBlock):
                np.add.at(image, block.rows, block.values * (block.i == block.j))
            else:
                image += _traces(block)
        return image

    def with_trace_row(self, part: Blocks, rows: int) -> Blocks:
        def extended(b: SparseBlock) -> SparseBlock:
            k = np.arange(b.order)
            more = zip((b.rows, b.i, b.j, b.values), (0 * k + rows, k, k, 0 * k + 1), strict=True)
            return SparseBlock(b.order, *map(np.concatenate, more))

        return [extended(block.sparse()) for block in part]

    def plus_centre(self, values: Sequence[Floats], amount: float) -> list[Floats]:
        return [matrix + amount * np.eye(len(matrix)) for matrix in values]


class Exponential:
    """Triples in the exponential cone. See `Scalars`."""

    name = "exponential"
    centre = np.array([-1.051, 0.556, 1.259])  # minus the gradient of the usual barrier there

    def part(self, program: ConicProgram) -> Columns | None:
        return program.exponential

    def count(self, shape: Shape) -> int:
        return shape.exponential

    def members(self, part: Columns | None) -> int:
        return len(part or ()) // 3

    def squared(self, part: Columns, rows: int) -> tuple[Matrix, Matrix]:
        means = sparse.kron(sparse.eye_array(self.members(part)), np.full((3, 1), 1 / 3))
        return sparse.csc_array(part.plain()) ** 2, means

    def scaled_part(self, part: Columns | None, rows: Floats, members: Floats) -> Columns | None:
        return NONNEGATIVE.scaled_part(part, rows, np.repeat(members, 3)) if part else None

    def scaled(self, values: Floats | None, members: Floats | float) -> Floats | None:
        factors = np.reshape(members, (-1, 1))
        return None if values is None else np.reshape(values, (-1, 3)) * factors

    def image_of_centre(self, part: Columns | None, rows: int) -> Floats:
        return part.plain() @ np.tile(self.centre, self.members(part)) if part else np.zeros(rows)

    def with_trace_row(self, part: Columns | None, rows: int) -> Columns | None:
        return _with_row(part, np.tile(self.centre, self.members(part))) if part else None

    def plus_centre(self, values: Floats | None, amount: float) -> Floats | None:
        return None if values is None else np.reshape(values, (-1, 3)) + amount * self.centre


FREE = Scalars("free", centre=0.0)
NONNEGATIVE = Scalars("nonnegative", centre=1.0)
# In the order of `ConicProgram`'s fields.
CONES: tuple[Any, ...] = (FREE, NONNEGATIVE, Semidefinite(), Exponential())


def _with_row(part: Columns, row: Floats) -> Columns:
    rows = [sparse.csc_array(part.plain()), sparse.csc_array(row[None, :])]
    return Columns(sparse.vstack(rows, "csc"), part.objective)


def _diagonal(values: Floats) -> Matrix:
    places = np.arange(len(values) + 1)
    return sparse.csc_array((values, places[:-1], places), (len(values), len(values)))


def _traces(block: RankOneBlock) -> Floats:
    return block.weights * (block.vectors**2).sum(axis=1)


def _scaled(matrix: Matrix, rows: Floats, columns: Floats) -> Matrix:
    if not sparse.issparse(matrix):
        return matrix * rows[:, None] * columns
    matrix = sparse.csc_array(matrix, dtype=float, copy=True)
    matrix.data *= rows[matrix.indices] * np.repeat(columns, np.diff(matrix.indptr))
    return matrix

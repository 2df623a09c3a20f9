"""Where each variable lives in the flat vectors that the method works on."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certhier import ConicProgram, RankOneBlock

Floats = NDArray[Any]
Indices = NDArray[Any]
Matrix = Any  # dense or sparse


@dataclass(frozen=True)
class Stack:
    """The blocks of one order and kind, stored as full matrices one after another."""

    order: int
    rank_one: bool
    members: list[int]
    span: slice

    def of(self, vector: Floats) -> Floats:
        """A view of this stack's matrices in a flat vector."""
        return vector[self.span].reshape(-1, self.order, self.order)

    def diagonals(self, vector: Floats) -> Floats:
        """A view of their diagonals."""
        return vector[self.span].reshape(-1, self.order**2)[:, :: self.order + 1]


class Layout:
    """Free variables, then nonnegative ones, then the stacks."""

    def __init__(self, program: ConicProgram) -> None:
        self.free = slice(0, len(program.free))
        self.nonnegative = slice(self.free.stop, self.free.stop + len(program.nonnegative))
        self.scalars = slice(0, self.nonnegative.stop)
        self.block_count = len(program.blocks)
        alike = defaultdict(list)
        for index, block in enumerate(program.blocks):
            if block.order:
                alike[block.order, isinstance(block, RankOneBlock)].append(index)
        self.size = self.scalars.stop
        self.stacks = []
        for (order, rank_one), members in sorted(alike.items()):
            span = slice(self.size, self.size + len(members) * order**2)
            self.stacks.append(Stack(order, rank_one, members, span))
            self.size = span.stop
        self.identity = np.zeros(self.size)
        self.identity[self.nonnegative] = 1
        self._mirror = np.arange(self.size)  # the place of each entry's mirror image
        for stack in self.stacks:
            stack.diagonals(self.identity)[:] = 1
            stack.of(self._mirror)[:] = transposed(stack.of(self._mirror))
        self.degree = int(self.identity.sum())

    def symmetrised(self, vector: Floats) -> Floats:
        return (vector + vector.take(self._mirror)) / 2

    def matrices(self, vector: Floats) -> list[Floats]:
        """A view of each block, stack by stack."""
        return [matrix for stack in self.stacks for matrix in stack.of(vector)]

    def split(self, x: Floats) -> tuple[Floats, Floats, list[Floats]]:
        """Free, nonnegative and PSD values, in the program's order."""
        matrices = [np.zeros((0, 0))] * self.block_count
        x = self.symmetrised(x)
        for stack in self.stacks:
            for index, matrix in zip(stack.members, stack.of(x), strict=True):
                matrices[index] = matrix
        return x[self.free], x[self.nonnegative], matrices


def chunks(count: int, entries_each: int) -> list[slice]:
    """Slices of `count` things, such that the temporary arrays for one slice stay moderate."""
    step = max(1, 2_000_000 // max(1, entries_each))
    return [slice(start, start + step) for start in range(0, count, step)]


def length(vector: Floats) -> float:
    return float(vector @ vector) ** 0.5


def largest(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0))


def triangle(order: int) -> tuple[Indices, Indices, Floats]:
    """The places `i <= j`, and a column of the factors that keep inner products as they are."""
    i, j = np.triu_indices(order)
    return i, j, np.where(i == j, 1, np.sqrt(2))[:, None]


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)

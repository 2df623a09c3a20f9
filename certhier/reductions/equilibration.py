"""Scale a program's rows and columns to about unit size, and scale its solution back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from certhier.core.cones import CONES
from certhier.core.conic import ConicProgram, Floats, Matrix, Solution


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
        self._rows, self._columns = (np.exp2(np.round(np.log2(v) / 2)) for v in (rows, columns))
        cuts = np.cumsum([cone.members(cone.part(original)) for cone in CONES])
        self._members = list(zip(CONES, np.split(self._columns, cuts[:-1]), strict=True))
        rhs = self._rows * original.rhs
        self._size = float(np.exp2(np.round(np.log2(np.abs(rhs).max(initial=0) or 1))))
        self.unit = self._size * float(self._columns[0])
        parts = (cone.scaled_part(cone.part(original), self._rows, m) for cone, m in self._members)
        self.program = ConicProgram(rhs / self._size, *parts)

    def dual_inward(self, dual: Floats) -> Floats:
        return dual / (self._rows * self._columns[0])

    def restore(self, solution: Solution) -> Solution:
        values = {
            cone.name: cone.scaled(getattr(solution, cone.name), members * self._size)
            for cone, members in self._members
        }
        dual = solution.dual
        if dual is None or len(dual) != len(self._rows):
            return replace(solution, dual=None, **values)
        return replace(solution, dual=np.asarray(dual) * self._rows * self._columns[0], **values)


def _inverse(values: Floats) -> Floats:
    return 1 / np.where(values > 0, values, 1)


def _squared_entries(program: ConicProgram) -> tuple[Matrix, Matrix]:
    """Two factors whose product is about `A` squared entry by entry, a block being one column."""
    left, right = zip(*(c.squared(c.part(program), program.rows) for c in CONES), strict=True)
    if all(map(sparse.issparse, left)):
        return sparse.hstack(left, format="csr"), sparse.block_diag(right, format="csr")
    dense = [part.toarray() if sparse.issparse(part) else part for part in left]
    return np.hstack(dense), sparse.block_diag(right, format="csr")

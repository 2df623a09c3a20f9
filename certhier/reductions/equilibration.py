"""Scale a program's rows and columns to about unit size, and scale its solution back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from certhier.core.cones import CONES
from certhier.core.conic import ConicProgram, Floats, Solution


class Equilibration:
    """`program` is the scaled one. Its value is the original's over `unit`."""

    def __init__(self, original: ConicProgram, as_it_is: bool = False) -> None:
        counts = [cone.members(cone.part(original)) for cone in CONES]
        ones: tuple[Floats, Floats, float] = np.ones(original.rows), np.ones(sum(counts)), 1.0
        self._rows, self._columns, self._size = ones if as_it_is else _scales(original)
        by_cone = np.split(self._columns, np.cumsum(counts)[:-1])
        self._members = list(zip(CONES, by_cone, strict=True))
        self.unit = self._size * float(self._columns[0])
        parts = (cone.scaled_part(cone.part(original), self._rows, m) for cone, m in self._members)
        self.program = ConicProgram(self._rows * original.rhs / self._size, *parts)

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


def _scales(program: ConicProgram) -> tuple[Floats, Floats, float]:
    """Scales for the rows, the columns and the right side: powers of two, which lose no digits."""
    # For each cone, two factors whose product is about its part of `A`, squared entry by entry.
    used = (cone for cone in CONES if cone.members(cone.part(program)))
    parts = [cone.squared(cone.part(program), program.rows) for cone in used]
    # One pass: more would keep shrinking the constant's row, which nearly every column touches.
    rows = np.ones(program.rows)
    if not all(sparse.issparse(squares) for squares, _ in parts):
        rows = _inverse(sum(squares @ mixing.sum(axis=1) for squares, mixing in parts))
    by_cone = [_inverse((rows @ squares) @ mixing) for squares, mixing in parts]
    pairs = zip(parts, by_cone, strict=True)
    rows = _inverse(sum(squares @ (mixing @ own) for (squares, mixing), own in pairs))
    columns = np.concatenate(by_cone)
    rows, columns = (np.exp2(np.round(np.log2(v) / 2)) for v in (rows, columns))
    largest = np.abs(rows * program.rhs).max(initial=0) or 1
    return rows, columns, float(np.exp2(np.round(np.log2(largest))))


def _inverse(values: Any) -> Floats:
    return 1 / np.where(values > 0, values, 1)

"""Hand a solver the dual of a program, where that has fewer rows, and read its answer back.

A *defining* row has a Gram entry to itself, and so only says what that entry is. With `u` for the
other variables, those rows give `x = x0 + Z u`, and what is left of the program is

    maximise  c'Z u    subject to    x0 + Z u  in the cones,    A_rest Z u = b_rest.

That is the dual form of a program with one row for each `u`, and a free variable for each other
row. Its `y` is `u`, and its solution in the cones is the original's slack `A'y - c`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from certhier.core.conic import Columns, ConicProgram, Floats, Indices, Shape, Solution, SparseBlock
from certhier.reductions.expansion.span import others

# Of the block's largest entry, or of an equilibrated row's 1: dividing by less would lose digits.
_SMALLEST_PIVOT = 1e-3


def defining_entries(program: ConicProgram) -> tuple[Indices, Indices, Floats]:
    """The defining rows, the Gram entry of each as `packed` numbers it, and its coefficient."""
    none = np.zeros(0, dtype=np.int64)
    found, start = [(none, none, np.zeros(0))], len(program.free) + len(program.nonnegative)
    for block in program.blocks:
        n = block.order
        if isinstance(block, SparseBlock):
            i, sizes = block.i.astype(np.int64), np.abs(block.values)
            entry = i * (2 * n - i - 1) // 2 + block.j
            alone = np.bincount(entry)[entry] == 1
            alone &= sizes > _SMALLEST_PIVOT * min(1, sizes.max(initial=0))
            values = block.values * np.where(i == block.j, 1, np.sqrt(2))
            found.append((block.rows[alone], start + entry[alone], values[alone]))
        start += n * (n + 1) // 2
    rows, entries, values = map(np.concatenate, zip(*found, strict=True))
    rows, first = np.unique(rows, return_index=True)
    return rows, entries[first], values[first]


def dual_shape(shape: Shape, defining: int) -> Shape:
    """About the shape of the dual, given the number of defining rows."""
    gram = sum(n * (n + 1) // 2 for n in shape.psd_blocks)
    rows = max(1, shape.free + shape.nonnegative + gram - defining)
    # A defined Gram entry drops out, with its mirror image, and each other variable gains its own.
    entries = rows + max(0, shape.entries - 2 * defining)
    entries = max(entries, rows * shape.rows) if shape.rank_one else entries  # written out
    # Rows meet where they share a block, as often as they did before.
    filled = min(1.0, 2 * shape.schur_entries / max(1, shape.rows) ** 2)
    free, pairs = shape.rows - defining, int(filled * rows**2)
    return replace(
        shape, rows=rows, free=free, entries=entries, schur_entries=pairs, rank_one=False
    )


class Dualisation:
    """`program` is the dual, whose value is minus the original's. Only scalars may have a cost."""

    def __init__(self, original: ConicProgram) -> None:
        self._original = original
        matrix, cost = original.packed("lower")
        self._rows, self._defined, self._pivots = defining_entries(original)
        self._rest = others(self._rows, original.rows)
        kept = others(self._defined, len(cost))
        on_kept = sparse.csr_array(matrix[:, kept])
        defining = on_kept[self._rows].tocoo()
        values = np.append(np.ones(len(kept)), -defining.data / self._pivots[defining.row])
        places = np.r_[kept, self._defined[defining.row]], np.r_[: len(kept), defining.col]
        self._z = sparse.csr_array((values, places), (len(cost), len(kept)))
        self._x0 = np.zeros(len(cost))
        self._x0[self._defined] = original.rhs[self._rows] / self._pivots

        first = len(original.free)
        signed = self._z[first : first + len(original.nonnegative)]
        self.program = ConicProgram(
            -cost[kept],
            Columns(sparse.csc_array(on_kept[self._rest].T), original.rhs[self._rest]),
            Columns(sparse.csc_array(signed.T), np.zeros(signed.shape[0])),
            self._blocks(),
        )

    def restore(self, solution: Solution) -> Solution:
        """The ray of an `unbounded` original is not known: see `ray_program`."""
        said = replace(solution, free=None, nonnegative=None, psd=[], dual=None)
        if solution.status in ("infeasible", "unbounded"):
            is_empty = solution.status == "unbounded"
            return replace(said, status="infeasible" if is_empty else "unbounded")
        if solution.dual is None or len(solution.dual) != self.program.rows:
            return said
        x = self._x0 + self._z @ solution.dual
        free, nonnegative, psd = self._original.unpacked(x, "lower")
        return replace(said, free=free, nonnegative=nonnegative, psd=psd, dual=self._y(solution))

    def _y(self, solution: Solution) -> Floats | None:
        """The slack of a defined entry is its coefficient times its row's `y`."""
        original = self._original
        if len(solution.psd) != len(original.blocks):
            return None
        slack = [np.zeros(len(original.free) + len(original.nonnegative))]
        for matrix in solution.psd:
            i, j = np.triu_indices(len(matrix))
            slack.append(np.asarray(matrix)[i, j] * np.where(i == j, 1, np.sqrt(2)))
        y = np.zeros(original.rows)
        y[self._rows] = np.concatenate(slack)[self._defined] / self._pivots
        if len(self._rest):
            y[self._rest] = -np.asarray(solution.free)
        return y

    def _blocks(self) -> list[SparseBlock]:
        z, start = self._z, len(self._original.free) + len(self._original.nonnegative)
        blocks = []
        for cost in self._original.unpacked(-self._x0, "lower")[2]:
            i, j = np.triu_indices(len(cost))
            ends = z.indptr[start : start + len(i) + 1]
            entry, part = np.repeat(np.arange(len(i)), np.diff(ends)), slice(ends[0], ends[-1])
            values = z.data[part] / np.where(i == j, 1, np.sqrt(2))[entry]
            blocks.append(SparseBlock(len(cost), z.indices[part], i[entry], j[entry], values, cost))
            start += len(i)
        return blocks


def ray_program(program: ConicProgram) -> ConicProgram:
    """`A x = 0` with `t = 1`: any solution, with that `t` in front, is a ray of a relaxation."""
    matrix = sparse.csc_array(program.free.plain())
    multipliers = Columns(matrix[:, 1:], np.zeros(len(program.free) - 1))
    return replace(program, rhs=-matrix[:, :1].toarray().ravel(), free=multipliers)

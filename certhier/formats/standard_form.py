"""Rewrites a conic program with no free variable and no constant, as the SDPA format needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from certhier.core.conic import ConicProgram, Floats, Indices, Matrix

_PIVOT = 0.1  # the smallest pivot, relative to the largest entry of its column
_CANCELLED = 1e-13  # a difference this small, relative to its operands, is rounding error
_ROUNDS = 200  # of elimination; what is then left is split
_GROWTH, _SPARE_ENTRIES = 4, 200_000  # elimination may fill the matrix to so many times, and more


@dataclass(frozen=True)
class Form:
    """Maximise `objective . x + constant` subject to `matrix x = rhs`.

    The columns are the free variables, the nonnegative ones, and each block's upper triangle by
    columns. As in SDPA, an entry off the diagonal stands for itself and its mirror image.
    `origins` has the number that each row had at first, or -1.
    """

    matrix: Matrix
    rhs: Floats
    objective: Floats
    constant: float
    free: int
    nonnegative: int
    orders: list[int]
    origins: Indices


def standard_form(program: ConicProgram, scale: float = 1.0) -> Form:
    """A form whose optimal value is the program's times a positive `scale`."""
    form = _flatten(program)
    form = replace(form, objective=scale * form.objective)
    # Splitting a free variable leaves the dual without an interior, so it is the last resort.
    room = _GROWTH * form.matrix.nnz + _SPARE_ENTRIES
    for _ in range(_ROUNDS):
        pivots = _pivots(form, room - form.matrix.nnz)
        if not pivots:
            break
        form = _eliminate(form, pivots)
    return _carry_constant(_split(form))


def _flatten(program: ConicProgram) -> Form:
    parts = [sparse.csr_array(c.plain()) for c in (program.free, program.nonnegative)]
    costs = [program.free.objective, program.nonnegative.objective]
    for block in (b.sparse() for b in program.blocks):
        j, i = np.tril_indices(block.order)
        high = np.asarray(block.j, dtype=np.int64)
        places = (block.rows, high * (high + 1) // 2 + block.i)
        parts.append(sparse.csr_array((block.values, places), (program.rows, len(i))))
        costs.append(np.zeros(len(i)) if block.objective is None else block.objective[i, j])
    matrix = sparse.csr_array(sparse.hstack(parts), dtype=float)
    matrix.eliminate_zeros()
    sizes = len(program.free), len(program.nonnegative), [b.order for b in program.blocks]
    rhs = np.asarray(program.rhs, dtype=float)
    return Form(matrix, rhs, np.concatenate(costs), 0.0, *sizes, np.arange(len(rhs)))


def _pivots(form: Form, room: int) -> dict[int, int]:
    """A row for each of some free columns, such that they can all be eliminated at once."""
    columns = sparse.csc_array(form.matrix[:, : form.free])
    lengths = np.diff(form.matrix.indptr)
    chosen, touched = np.zeros((2, len(form.rhs)), dtype=bool)
    pivots = {}
    for column in np.argsort(np.diff(columns.indptr), kind="stable"):
        span = slice(*columns.indptr[column : column + 2])
        rows, sizes = columns.indices[span], abs(columns.data[span])
        if not len(rows) or chosen[rows].any():
            continue
        usable = rows[(sizes >= _PIVOT * sizes.max()) & ~touched[rows]]
        if not len(usable):
            continue
        row = usable[np.argmin(lengths[usable])]
        fill = (len(rows) - 1) * int(lengths[row] - 1)
        if fill <= room:
            pivots[int(column)], room = int(row), room - fill
            chosen[row] = touched[rows] = True
    return pivots


def _eliminate(form: Form, pivots: dict[int, int]) -> Form:
    """Solve each pivot's row for its variable, and substitute that everywhere else."""
    columns, rows = list(pivots), list(pivots.values())
    # With the objective as a last row and the right side as a last column, one update does all.
    body = sparse.hstack([form.matrix, sparse.csr_array(form.rhs[:, None])])
    last = sparse.csr_array(np.append(form.objective, -form.constant)[None, :])
    table = sparse.csr_array(sparse.vstack([body, last]))
    solved = sparse.diags_array(1 / table[rows][:, columns].diagonal()) @ table[rows]
    reduced = table - table[:, columns] @ solved
    reduced = sparse.csr_array(reduced.multiply(abs(reduced) > _CANCELLED * abs(table)))
    reduced = reduced[np.delete(np.arange(table.shape[0]), rows)]
    reduced = reduced[:, np.delete(np.arange(table.shape[1]), columns)]
    reduced.eliminate_zeros()
    cost = reduced[-1:].toarray().ravel()
    return replace(
        form,
        matrix=reduced[:-1, :-1],
        rhs=reduced[:-1, -1:].toarray().ravel(),
        objective=cost[:-1],
        constant=-cost[-1],
        free=form.free - len(columns),
        origins=np.delete(form.origins, rows),
    )


def _split(form: Form) -> Form:
    """Write each free variable that matters as the difference of two nonnegative ones."""
    n = form.free
    used = np.flatnonzero(abs(form.matrix[:, :n]).sum(axis=0) + abs(form.objective[:n]))
    free, cost = form.matrix[:, used], form.objective[used]
    return replace(
        form,
        matrix=sparse.csr_array(sparse.hstack([free, -free, form.matrix[:, n:]])),
        objective=np.concatenate([cost, -cost, form.objective[n:]]),
        free=0,
        nonnegative=form.nonnegative + 2 * len(used),
    )


def _carry_constant(form: Form) -> Form:
    """The format has no constant `k`, so add `k u + (k - 1) v` with `u + v = 1`, at most `k`.

    One variable fixed at 1 would do in theory, but CSDP then stalls on many small programs.
    """
    # Empty rows are not allowed either. For one that says 0 = b, u + v = -1 is as impossible.
    empty = np.diff(form.matrix.indptr) == 0
    kept, total = np.flatnonzero(~empty), -1.0 if form.rhs[empty].any() else 1.0
    return replace(
        form,
        matrix=sparse.csr_array(
            sparse.block_diag([sparse.csr_array([[1.0, 1.0]]), form.matrix[kept]])
        ),
        rhs=np.concatenate([[total], form.rhs[kept]]),
        objective=np.concatenate([[form.constant, form.constant - 1], form.objective]),
        constant=0.0,
        nonnegative=form.nonnegative + 2,
        origins=np.concatenate([[-1], form.origins[kept]]),
    )

"""Solve `A x = b` from a point that nearly does: in floats first, and then in rationals."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from certhier.core.conic import Floats, Indices, Matrix
from certhier.reductions.expansion.span import best_rows, connected_parts, peel

Systems = list[tuple[Indices, Indices]]  # each as its rows and its columns

_RIDGE = 1e-14  # for dependent rows
_COLLAPSE = 1e-3  # a nonnegative unknown that falls to this share of itself has to be zero
_NO_ROOM = 1e-14  # of the largest: such an unknown cannot take even a rounding error
_RANK_GAP = 1e-11  # of the first pivot: a column with a smaller one is taken as dependent
_ROUNDS, _REFINEMENTS = 4, 3  # of fixing collapsed unknowns at zero, and of each solve
_LARGEST_DENSE_PART = 20_000_000  # entries


def projected(matrix: Matrix, goal: Floats, values: Floats, room: Floats, signed: slice) -> Floats:
    """The nearest solution, in the norm `sum of change^2 / room`, with `signed` nonnegative.

    It is not finite if floating point cannot find it.
    """
    values, room = values.copy(), room.copy()
    for _ in range(_ROUNDS):
        weighted = matrix @ sparse.diags_array(np.sqrt(room))
        lengths = np.sqrt((weighted**2).sum(axis=1))
        lengths[lengths == 0] = np.inf
        weighted = sparse.diags_array(1 / lengths) @ weighted
        normal = sparse.csc_array(weighted @ weighted.T + _RIDGE * sparse.eye_array(len(goal)))
        try:
            factor = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0)
        except RuntimeError:  # singular in spite of the ridge
            return np.full(len(values), np.nan)
        before = values[signed].copy()
        for _ in range(_REFINEMENTS):
            values += np.sqrt(room) * (
                weighted.T @ factor.solve((goal - matrix @ values) / lengths)
            )
        collapsed = values[signed] < _COLLAPSE * before
        if not collapsed.any():
            break
        values[signed][collapsed] = room[signed][collapsed] = 0
    return values


def pivots(matrix: Matrix, room: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Square systems, as rows and columns, that leave the rows of earlier ones unchanged.

    Columns with much `room` are preferred. Most rows have a column to themselves, and come last.
    """
    order = np.argsort(-room, kind="stable")
    order = order[room[order] > _NO_ROOM * room.max(initial=0)]
    matrix = sparse.csr_array(matrix[:, order])
    rows, columns = peel(matrix)
    rest = np.setdiff1d(np.arange(matrix.shape[0]), rows)
    for part_rows, part_columns in connected_parts(matrix[rest]):
        if len(part_rows) * len(part_columns) > _LARGEST_DENSE_PART:
            continue
        part = matrix[rest[part_rows]][:, part_columns].toarray()
        part *= np.sqrt(np.sqrt(room[order[part_columns]]))
        part /= np.abs(part).max(axis=1, keepdims=True)
        triangle, chosen = linalg.qr(part, mode="r", pivoting=True)
        sizes = np.abs(triangle.diagonal())
        chosen = chosen[: np.count_nonzero(sizes > _RANK_GAP * sizes[0])]
        yield rest[part_rows[best_rows(part[:, chosen])[0]]], order[part_columns[chosen]]
    yield from zip(rows[::-1, None], order[columns[::-1, None]], strict=True)


def corrector(matrix: Matrix, systems: Systems) -> Callable[[Floats, Floats], Floats]:
    """In floats, what solving these systems in turn makes of some values, given the goal."""
    rows, columns = (np.concatenate([np.zeros(0, int), *(s[k] for s in systems)]) for k in (0, 1))
    factor = splu(sparse.csc_array(sparse.csr_array(matrix[:, columns])[rows]))

    def corrected(values: Floats, goal: Floats) -> Floats:
        change = factor.solve((goal - matrix @ values)[rows])
        return values + np.bincount(columns, change, len(values))

    return corrected

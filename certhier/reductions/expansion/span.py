"""Independent rows and columns of a sparse matrix, exactly, modulo a large prime."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from certhier.algebra.linear_algebra import Echelon
from certhier.core.conic import Floats, Indices, Matrix
from certhier.reductions.expansion.batch import PRIME, positions_within

_DENSE_ENTRIES = 3_000_000
_ENTRIES_PER_UPDATE, _UPDATES_TO_READ = 5, 4  # the relative costs of dense and sparse elimination
_SMALLEST_PART = 128  # tinier ones are taken a few together, since each call has a fixed cost
# A tall part is sketched: each row goes into some random sums, of which there are a few to spare.
_SUMS_PER_ROW, _SPARE_SUMS, _LARGEST_WEIGHT = 12, 20, 4096
_SMALLEST_PIVOT = 0.1  # of its column's largest entry, as is usual in sparse LU
_CANCELLED = 1e-8  # of a column's size: half of its digits are gone
_MOST_DELAYS = 16  # by then a column has no digits left

Column = dict[int, tuple[int, float]]  # by row, an entry's residue and its value
_WORK_PER_UPDATE = 8e-7

# Told of work that is about to be done, in standard seconds. It may raise `TooLarge`.
Spend = Callable[[float], None]


def for_free(work: float) -> None:
    """Nobody is counting."""


@dataclass(frozen=True)
class Span:
    """`rows` by `columns` is a largest invertible part.

    The unit vectors of `whole_rows` lie in the span, and if it `is_everything`, so do those of all
    `rows`. `unmatched` is empty if the target lies in it,
    and otherwise lists rows on which the target cannot be matched.
    """

    rows: Indices
    columns: Indices
    whole_rows: Indices
    is_everything: bool
    unmatched: Indices


def others(chosen: Indices, count: int) -> Indices:
    """The numbers below `count` that are not chosen."""
    return np.flatnonzero(np.bincount(chosen, minlength=count) == 0)


def peel(pattern: Matrix) -> tuple[Indices, Indices]:
    """Rows that some column has to itself once earlier such rows are gone, and those columns."""
    pattern = (pattern != 0).tocsr()
    (height, width), lengths = pattern.shape, np.diff(pattern.indptr)

    def tally(rows: Indices) -> Floats:
        """For each column, how many of these rows it meets, and the sum of their numbers."""
        owner, offset = positions_within(lengths[rows])
        met = pattern.indices[pattern.indptr[rows][owner] + offset]
        return np.array([np.bincount(met, None, width), np.bincount(met, rows[owner], width)])

    left = tally(np.arange(height))  # where only one row is left, the sum names it
    rows, columns = [np.zeros(0, int)], [np.zeros(0, int)]
    while len(single := np.flatnonzero(left[0] == 1)):
        found, first = np.unique(left[1, single].astype(int), return_index=True)
        rows.append(found)
        columns.append(single[first])
        left -= tally(found)
    return np.concatenate(rows), np.concatenate(columns)


def find_span(values: Matrix, residues: Matrix, target: Indices, spend: Spend = for_free) -> Span:
    """Structure settles most of a matrix; arithmetic is left with small connected parts."""
    whole, pivots = peel(residues)
    rows, columns, unmatched = [whole], [pivots], [whole[:0]]
    rest = others(whole, len(target))
    values, residues = values.tocsr(), residues.tocsr()[rest]
    unmatched.append(rest[(np.diff(residues.indptr) == 0) & (target[rest] != 0)])
    for part_rows, part_columns in connected_parts(residues):
        floats, part = (m[:, part_columns] for m in (values[rest[part_rows]], residues[part_rows]))
        goal = target[rest[part_rows]]
        chosen, kept, inside = _independent(floats, part, goal, spend)
        rows.append(rest[part_rows[chosen]])
        columns.append(part_columns[kept])
        if not inside:
            unmatched.append(rest[part_rows[goal != 0]])
    found = np.sort(np.concatenate(rows))
    everything = len(found) == len(whole) + np.count_nonzero(np.diff(residues.indptr))
    return Span(found, np.concatenate(columns), whole, bool(everything), np.concatenate(unmatched))


def connected_parts(matrix: Matrix) -> list[tuple[Indices, Indices]]:
    if not matrix.nnz:
        return []
    height, size = matrix.shape[0], sum(matrix.shape)
    i, j = matrix.nonzero()
    graph = sparse.csr_matrix((np.ones(len(i)), (i, j + height)), (size, size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    nodes = np.union1d(i, j + height)
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    starts = np.flatnonzero(np.diff(labels[nodes], prepend=-1))
    starts = starts[np.unique(starts // _SMALLEST_PART, return_index=True)[1]]
    return [(p[p < height], p[p >= height] - height) for p in np.split(nodes, starts[1:])]


def _independent(
    values: Matrix, part: Matrix, goal: Indices, spend: Spend
) -> tuple[Indices, Indices, bool]:
    """The rows and columns of a largest invertible part, and whether the columns span the goal."""
    entries = part.shape[1] * min(part.shape)
    # Sparse elimination may fill in. If the dense way is open, it is given a fraction of that time.
    most_updates = entries / _ENTRIES_PER_UPDATE if entries <= _DENSE_ENTRIES else math.inf
    if found := _eliminate(values, part, goal, most_updates, spend):
        return found
    spend(_WORK_PER_UPDATE * most_updates)
    kept, inside = _dense_columns(part, goal)
    rows, is_clear = best_rows(values[:, kept].toarray())
    if not is_clear and len(kept) < part.shape[1]:
        # A column that only the data's rounding makes independent may have displaced a sound one.
        order = linalg.qr(values.toarray(), mode="r", pivoting=True)[1]
        kept = order[_dense_columns(part[:, order], goal)[0]]
        rows = best_rows(values[:, kept].toarray())[0]
    return rows, kept, inside


def _dense_columns(part: Matrix, goal: Indices) -> tuple[Indices, bool]:
    """The first independent columns, and whether they span the goal."""
    part = sparse.hstack([part, sparse.csr_array(goal[:, None])], format="csr")
    height, width = part.shape
    if height > 2 * (width + _SPARE_SUMS):
        # Random sums of the rows have the same column dependencies, all but surely.
        random, size = np.random.default_rng(0), width + width // 8 + _SPARE_SUMS
        rows = np.repeat(np.arange(height), _SUMS_PER_ROW)
        sums = random.integers(size, size=len(rows))
        weights = random.integers(1, _LARGEST_WEIGHT, len(rows))
        part = sparse.csr_array((weights, (sums, rows)), (size, height)) @ part
    pivots = Echelon((part.toarray() % PRIME).tolist(), PRIME).pivots
    return np.array([c for c in pivots if c < width - 1], dtype=int), width - 1 not in pivots


def best_rows(tall: Matrix) -> tuple[Indices, bool]:
    """A row for each column, by partial pivoting, and whether no column cancelled on the way."""
    order, sizes = np.arange(len(tall)), np.abs(tall).max(axis=0)
    factors, swaps, _ = linalg.lapack.dgetrf(tall, overwrite_a=True)
    for k, swap in enumerate(swaps):
        order[k], order[swap] = order[swap], order[k]
    return order[: tall.shape[1]], bool((np.abs(factors.diagonal()) > _CANCELLED * sizes).all())


def _eliminate(
    values: Matrix, part: Matrix, goal: Indices, most_updates: float, spend: Spend
) -> tuple[Indices, Indices, bool] | None:
    """Sparse elimination, shortest column first, unless it takes too many updates of an entry.

    The residues say what is zero. The floats go along to choose the pivots, since rows that are
    independent exactly can be dependent to working precision, and no solver copes with those.
    """
    updates = _UPDATES_TO_READ * part.nnz
    if updates > most_updates:
        return None
    columns: list[Column] = [{} for _ in range(part.shape[1])]
    columns.append({row: (residue, 0.0) for row, residue in enumerate(goal.tolist()) if residue})
    part = part.tocoo()
    entries = part.row, part.col, part.data, values[part.row, part.col]
    for row, k, residue, value in zip(*(array.tolist() for array in entries), strict=True):
        columns[k][row] = residue, value
    holders: dict[int, set[int]] = defaultdict(set)
    for k, column in enumerate(columns):
        for row in column:
            holders[row].add(k)
    first_sizes = list(map(_size, columns))
    waiting = sorted((0, len(column), k) for k, column in enumerate(columns[:-1]))
    pivots: list[tuple[int, int]] = []
    while waiting:
        delay, length, k = heapq.heappop(waiting)
        if length != len(columns[k]) or not length:
            continue
        size = _size(columns[k])
        # A column that has mostly cancelled waits for the others, which may finish it off.
        if delay < _MOST_DELAYS and size < first_sizes[k] * _SMALLEST_PIVOT ** (delay + 1):
            heapq.heappush(waiting, (delay + 1, length, k))
            continue
        column, columns[k] = columns[k], {}
        for row in column:
            holders[row].discard(k)
        large = (row for row in column if abs(column[row][1]) >= _SMALLEST_PIVOT * size)
        pivot = min(large, key=lambda row: len(holders[row]))
        pivots.append((pivot, k))
        updates += (step := len(holders[pivot]) * len(column))
        spend(_WORK_PER_UPDATE * step)
        if updates > most_updates:
            return None
        inverse, divisor = pow(column[pivot][0], -1, PRIME), column[pivot][1] or math.inf
        for other in list(holders[pivot]):
            changed = columns[other]
            times, ratio = changed[pivot][0] * inverse % PRIME, changed[pivot][1] / divisor
            for row, (residue, value) in column.items():
                old_residue, old_value = changed.get(row, (0, 0.0))
                if new_residue := (old_residue - times * residue) % PRIME:
                    changed[row] = new_residue, old_value - ratio * value
                    holders[row].add(other)
                else:
                    del changed[row]
                    holders[row].discard(other)
            if other < len(columns) - 1:
                heapq.heappush(waiting, (0, len(changed), other))
    rows, kept = np.array(pivots).T
    return rows, kept, not columns[-1]


def _size(column: Column) -> float:
    return max([abs(value) for _, value in column.values()], default=0.0)

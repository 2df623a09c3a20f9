"""The share `trace(A_p W A_q W)` of sparse blocks in the Schur complement."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .cholesky import DenseMatrix, SymmetricMatrix
from .data import Entries, suitably_stored
from .layout import Floats, Indices, Matrix, Stack, transposed
from .scaling import Scaling
from .threads import each

LARGEST_BATCHED = 24  # above this order, a block has work enough to be taken alone
BATCH = 200_000  # entries of a temporary array that should stay in cache
PANEL = 32
# A block on a good part of the rows is taken to be on all, which saves scattering its share.
GOOD_PART, FEW_ROWS = 0.5, 50
SHORTEST_SECTION, MOST_SECTIONS = 128, 12


class BlockShare(ABC):
    """Some blocks of a stack. Block `members[k]` touches the rows `rows[k]`, which ascend."""

    def __init__(self, stack: Stack, members: Indices, rows: Indices) -> None:
        self.stack, self.members, self.rows = stack, members, rows
        self._slots: Indices | None = None

    def add_to(self, matrix: SymmetricMatrix, scaling: Scaling) -> None:
        factors = scaling.factor(self.stack)[self.members]
        weights = factors @ transposed(factors)
        count, width = self.rows.shape
        if isinstance(matrix, DenseMatrix) and (count, width) == (1, matrix.order):
            self._accumulate(weights, matrix.array[None])
            return
        local = np.zeros((count, width, width))
        self._accumulate(weights, local)
        if self._slots is None:
            p, q = np.triu_indices(width)
            self._upper = p * width + q
            self._slots = matrix.slots(self.rows[:, p].ravel(), self.rows[:, q].ravel())
        np.add.at(matrix.values, self._slots, local.reshape(count, -1).take(self._upper, 1).ravel())

    @abstractmethod
    def _accumulate(self, weights: Floats, out: Floats) -> None:
        """Add at least the upper triangle of each local Schur complement to `out`."""


class SmallBlocks(BlockShare):
    """Forms every `W A_q W` in two batched products. With one list of rows, all blocks share it."""

    def __init__(
        self, entries: Entries, chosen: Indices, rows: Indices, local_row: Indices
    ) -> None:
        members, block = np.unique(entries.block[chosen], return_inverse=True)
        super().__init__(entries.stack, members, rows)
        order, width = self.stack.order, rows.shape[1]
        i, j, self._values = entries.i[chosen], entries.j[chosen], entries.value[chosen]
        position = (block * order + i) * order + j
        self._places = position * width + local_row
        row = local_row + (block * width if len(rows) > 1 else 0)
        upper = i <= j
        triples = (np.where(i < j, 2, 1) * self._values)[upper], (row[upper], position[upper])
        shape = (rows.size, len(members) * order**2)
        self._traces = suitably_stored(sparse.coo_array(triples, shape=shape))

    def _accumulate(self, weights: Floats, out: Floats) -> None:
        count, order, width = len(weights), self.stack.order, self.rows.shape[1]
        matrices = np.zeros((count, order, order * width))
        matrices.ravel()[self._places] = self._values
        half = (weights @ matrices).reshape(count, order, order, width)
        np.matmul(weights[:, None], half, out=matrices.reshape(half.shape))
        out += (self._traces @ matrices.reshape(-1, width)).reshape(out.shape)


class LargeBlock(BlockShare):
    """Forms `W A_q W` from the few nonzero lines of `A_q`, for a panel of rows `q` at a time."""

    def __init__(
        self, entries: Entries, chosen: Indices, rows: Indices, local_row: Indices
    ) -> None:
        super().__init__(entries.stack, entries.block[chosen[:1]], rows)
        order, width = self.stack.order, rows.shape[1]
        i, j, value = entries.i[chosen], entries.j[chosen], entries.value[chosen]
        lines, line = np.unique(local_row * order + i, return_inverse=True)
        self._lines = sparse.csr_array((value, (line, j)), shape=(len(lines), order))
        self._line_index = lines % order
        self._starts = np.searchsorted(lines // order, np.arange(width + 1)).tolist()
        value = np.where(i < j, 2, 1) * value
        height = max(SHORTEST_SECTION, -(-width // MOST_SECTIONS))
        self._sections = []
        for top in range(0, local_row.max() + 1, height):
            rest = (i <= j) & (local_row >= top)
            own = range(top, min(top + height, width))
            self._sections.append(
                Section.of(own, width, local_row[rest], i[rest], j[rest], value[rest])
            )

    def _accumulate(self, weights: Floats, out: Floats) -> None:
        each(lambda k: self._add(self._sections[k], weights[0], out[0]), range(len(self._sections)))

    def _add(self, section: Section, weight: Floats, out: Floats) -> None:
        own = section.rows
        lines = slice(self._starts[own.start], self._starts[own.stop])
        left = weight.take(section.down, axis=1)[self._line_index[lines]].T
        right = self._lines[lines] @ weight.take(section.across, axis=1)
        starts = [start - lines.start for start in self._starts[own.start : own.stop + 1]]
        area = len(section.down) * len(section.across)
        products = np.empty((int(np.clip(BATCH // area, 1, PANEL)), len(left), right.shape[1]))
        for top in range(0, len(own), len(products)):
            panel = products[: len(own) - top]
            for k, product in enumerate(panel, top):
                a, b = starts[k], starts[k + 1]
                np.dot(left[:, a:b], right[a:b], out=product)
            needed = panel.reshape(len(panel), -1).T[section.places]
            out[own.start + top :][: len(panel), own.start :] += (section.traces @ needed).T


@dataclass(frozen=True)
class Section:
    """Some `rows`, and what it takes to pair them with all later ones: one triangle is enough.

    Those rows read only the submatrix `down` by `across` of a product, and in it only `places`.
    """

    rows: range
    down: Indices
    across: Indices
    places: Indices
    traces: Matrix

    @classmethod
    def of(
        cls, rows: range, width: int, row: Indices, i: Indices, j: Indices, value: Floats
    ) -> Section:
        down, i = np.unique(i, return_inverse=True)
        across, j = np.unique(j, return_inverse=True)
        places, column = np.unique(i * len(across) + j, return_inverse=True)
        shape = (width - rows.start, len(places))
        traces = sparse.coo_array((value, (row - rows.start, column)), shape=shape)
        return cls(rows, down, across, places, suitably_stored(traces))


def block_shares(entries: Entries, row_count: int) -> Iterator[BlockShare]:
    """Split a stack into batches of blocks that touch about equally many rows."""
    order, count = entries.stack.order, len(entries.stack.members)
    pairs, pair = np.unique(entries.block * row_count + entries.row, return_inverse=True)
    widths = np.bincount(pairs // row_count, minlength=count)
    firsts = np.cumsum(widths) - widths
    everywhere = (widths > 0) & ((widths > GOOD_PART * row_count) | (row_count <= FEW_ROWS))
    padded = np.where(everywhere, row_count, widths)
    size_class = np.where(everywhere, -1, np.ceil(3 * np.log2(np.maximum(widths, 1))))
    by_block = np.argsort(entries.block, kind="stable")
    kind = SmallBlocks if order <= LARGEST_BATCHED else LargeBlock
    for size in np.unique(size_class[widths > 0]):
        in_class = (size_class == size) & (widths > 0)
        members, theirs = np.flatnonzero(in_class), by_block[in_class[entries.block[by_block]]]
        width = int(padded[members].max())
        per_block = width * (order**2 if size < 0 else max(order**2, width))
        step = max(1, (10 if size < 0 else 1) * BATCH // per_block) if kind is SmallBlocks else 1
        cuts = np.searchsorted(entries.block[theirs], members[step::step])
        for number, chosen in enumerate(np.split(theirs, cuts)):
            if size < 0:
                yield kind(entries, chosen, np.arange(row_count)[None], entries.row[chosen])
                continue
            batch = members[number * step : (number + 1) * step, None]
            # Padding repeats a block's last row, and adds zeros there.
            places = firsts[batch] + np.minimum(np.arange(widths[batch].max()), widths[batch] - 1)
            local_row = pair[chosen] - firsts[entries.block[chosen]]
            yield kind(entries, chosen, pairs[places] % row_count, local_row)

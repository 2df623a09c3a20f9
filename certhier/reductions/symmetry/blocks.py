"""The blocks of a reduced program, and the way back to the Gram matrices of the whole."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from certhier.core.conic import Floats, Indices, Matrix, SparseBlock
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.symmetry.commutant import adapted_bases
from certhier.reductions.symmetry.orbits import Orbits

CANCELLED = 1e-11  # a sum this small beside its terms is 0: eigenvectors are no more accurate
_ABSORBED = 1e-9  # likewise for a direction that the free multipliers can stand in for


class Blocks:
    """Each is an `X` that stands for `U X U'` in the first Gram matrix of an orbit of them.

    `weights` takes their upper triangles, end to end, to the sums over the orbits of `entries`.
    `moments` are functionals at those orbits; what they all annihilate is left out of each `U`.
    `left_out` holds the sums over the orbits of a Gram matrix on just that.
    """

    def __init__(self, layout: Layout, entries: Orbits, moments: Floats | None) -> None:
        self._layout, self._entries = layout, entries
        self._starts = np.searchsorted(layout.entries[0], np.arange(len(layout.orders)))
        self.orders: list[int] = []
        self.left_out = np.zeros(len(entries))
        columns = [sparse.csc_array((len(entries), 0))]
        bases: dict[bytes, list[Matrix]] = {}  # Gram matrices are often alike
        for block in np.unique(layout.entries[0][entries.first]).tolist():
            place = self._starts[block] + _triangle_positions(int(layout.orders[block]))
            label, sign = entries.label[place], entries.sign[place]
            local = np.unique(label, return_inverse=True)[1].reshape(label.shape)
            if (key := local.tobytes() + sign.tobytes()) not in bases:
                bases[key] = adapted_bases(local, sign)
            matrices = None if moments is None else moments[:, label] * sign
            for basis in bases[key]:
                kept = basis
                if matrices is not None:
                    kept, null = _trimmed(basis, matrices)
                    if null.size:
                        np.add.at(self.left_out, label, sign * (null @ null.T))
                if kept.shape[1]:
                    self.orders.append(kept.shape[1])
                    columns.append(_weights(kept, label, sign, len(entries)))
        self.weights = sparse.hstack(columns, format="csc")

    def from_columns(self, columns: Matrix) -> list[SparseBlock]:
        """The blocks of a program, from its column for each entry of their triangles."""
        blocks, start = [], 0
        for order in self.orders:
            i, j = np.triu_indices(order)
            starts = columns.indptr[start : start + len(i) + 1]
            entry, stored = np.repeat(np.arange(len(i)), np.diff(starts)), slice(*starts[[0, -1]])
            rows, values = columns.indices[stored], columns.data[stored]
            blocks.append(SparseBlock(order, rows, i[entry], j[entry], values))
            start += len(i)
        return blocks

    def averaged(self, matrices: Sequence[Floats]) -> list[Floats]:
        triangles = [(x + x.T - np.diag(np.diag(x)))[np.triu_indices(len(x))] for x in matrices]
        return self.grams(self.spread(self.weights @ np.concatenate([[], *triangles])))

    def spread(self, sums: Floats) -> Floats:
        """The invariant Gram entries that have these sums over the orbits."""
        entries, (_, i, j) = self._entries, self._layout.entries
        return (sums / (abs(entries.sums) @ (2.0 - (i == j)))) @ entries.sums

    def grams(self, values: Floats) -> list[Floats]:
        orders = self._layout.orders.tolist()
        positions = {order: _triangle_positions(order) for order in set(orders)}
        return [values[start + positions[n]] for start, n in zip(self._starts, orders, strict=True)]


def _triangle_positions(order: int) -> Indices:
    """The symmetric matrix of the places of its entries in the upper triangle, row by row."""
    i, j = np.triu_indices(order)
    positions = np.empty((order, order), dtype=np.int64)
    positions[i, j] = positions[j, i] = np.arange(len(i))
    return positions


def _weights(basis: Matrix, label: Indices, sign: Indices, orbits: int) -> Matrix:
    """Entry (orbit, (a, b)) is the sum of `sign[i, j] U[i, a] U[j, b]` over the orbit."""
    order, rows = basis.shape[1], basis.indices
    columns = np.repeat(np.arange(order), np.diff(basis.indptr))
    left, right = np.nonzero(columns[:, None] <= columns)
    i, j = rows[left], rows[right]
    values = sign[i, j] * basis.data[left] * basis.data[right]
    entry = _triangle_positions(order)[columns[left], columns[right]]
    shape = (orbits, order * (order + 1) // 2)
    weights = sparse.csc_array((values, (label[i, j], entry)), shape)
    weights.data[np.abs(weights.data) < CANCELLED] = 0  # the columns of U have length 1
    weights.eliminate_zeros()
    return weights


def _trimmed(basis: Matrix, moment_matrices: Floats) -> tuple[Matrix, Floats]:
    """Enough of the columns, and the vectors that every moment matrix annihilates.

    Free multipliers can stand in for the squares of those.
    """
    blocks = np.vstack([basis.T @ (basis.T @ matrix).T for matrix in moment_matrices])
    triangle, pivots = linalg.qr(blocks, mode="r", pivoting=True)
    rank = (np.abs(np.diagonal(triangle)) > _ABSORBED * np.abs(moment_matrices).max()).sum()
    kept, gone = pivots[:rank], pivots[rank:]
    shares = np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    return basis[:, np.sort(kept)], basis[:, gone].toarray() - basis[:, kept] @ shares

"""Blocks of which the rows read only a few entries for each line, and the algebra that uses it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas, lapack

from .cost import is_thin
from .data import Data, Entries
from .layout import Floats, Layout, chunks, length

LANCZOS_STEPS = 14  # enough to find an outlying eigenvalue; a step that leaves the cone is cut


class ThinBlock:
    """`traces` has a column for each entry `(i, j)` that some row reads, and for the diagonal."""

    def __init__(self, entries: Entries, block: int, rows: int) -> None:
        self.order, own = entries.stack.order, entries.block == block
        places = entries.i[own] * self.order + entries.j[own]
        read = np.union1d(places, np.arange(self.order) * (self.order + 1))
        self.i, self.j = np.divmod(read, self.order)
        triples = entries.value[own], (entries.row[own], np.searchsorted(read, places))
        self.traces = sparse.csr_array(triples, shape=(rows, len(read)))
        self._starts = np.searchsorted(self.i, np.arange(self.order + 1))

    def share(self, x: Floats, w: Floats) -> Floats:
        """Every `trace(A_p x A_q w)`: entries `(i, j)` and `(k, l)` give `x[i, k] w[j, l]`."""
        half = np.empty(self.traces.shape)
        for part in chunks(len(self.i), len(self.i)):
            pairs = x.take(self.i[part], axis=1)[self.i]
            pairs *= w.take(self.j[part], axis=1)[self.j]
            half[:, part] = self.traces @ pairs
        return self.traces @ half.T

    def rows_of(self, w: Floats, other: Floats) -> Floats:
        """Every `trace(A_p w other)`."""
        return self.traces @ np.einsum("kl,lk->k", w[self.i], other.take(self.j, axis=1))

    def times(self, thin: Floats, other: Floats) -> Floats:
        """`thin @ other`, for a matrix that has no other entries than those read."""
        triples = thin[self.i, self.j], self.j, self._starts
        return sparse.csr_array(triples, shape=thin.shape) @ other


def thin_blocks(data: Data) -> list[ThinBlock]:
    """All the blocks in the layout's order, or none unless that is the quicker way."""
    orders = [stack.order for stack in data.layout.stacks for _ in stack.members]
    if data.rank_one or not is_thin(orders, data.rows, data.layout.free.stop, 0):
        return []
    blocks = [ThinBlock(e, k, data.rows) for e in data.entries for k in range(len(e.stack.members))]
    read = sum(len(block.i) for block in blocks)
    return blocks if is_thin(orders, data.rows, data.layout.free.stop, read) else []


class Interior:
    """A vector with its blocks' Cholesky factors. Raises `LinAlgError` outside the cones."""

    def __init__(self, layout: Layout, vector: Floats) -> None:
        self.layout, self.vector = layout, vector
        factored = [lapack.dpotrf(matrix.T) for matrix in layout.matrices(vector)]
        if any(failed for _, failed in factored) or not (vector[layout.nonnegative] > 0).all():
            raise np.linalg.LinAlgError("the step left the cone")
        self._factors = [upper for upper, _ in factored]

    def inverse(self) -> Floats:
        layout, result = self.layout, np.zeros(self.layout.size)
        result[layout.nonnegative] = 1 / self.vector[layout.nonnegative]
        for upper, matrix in zip(self._factors, layout.matrices(result), strict=True):
            half = lapack.dpotri(upper)[0]
            np.add(half, half.T, out=matrix)
            np.fill_diagonal(matrix, half.diagonal())
        return result

    def fastest_fall(self, change: Floats) -> float:
        """About the greatest relative rate at which a change lowers an eigenvalue."""
        linear = self.layout.nonnegative
        lowest = (change[linear] / self.vector[linear]).min(initial=0)
        for upper, matrix in zip(self._factors, self.layout.matrices(change), strict=True):
            lowest = min(lowest, _least_ritz_value(_relative(matrix, upper), len(upper)))
        return -float(lowest)


def _relative(matrix: Floats, upper: Floats) -> Callable[[Floats], Floats]:
    """Multiplication by `matrix`, in coordinates where `upper' upper` is the identity."""
    return lambda v: blas.dtrsv(upper, blas.dsymv(1.0, matrix.T, blas.dtrsv(upper, v)), trans=1)


def _least_ritz_value(times: Callable[[Floats], Floats], order: int) -> float:
    """Lanczos's estimate, from above, of the least eigenvalue of a symmetric operator."""
    image, previous = np.random.default_rng(0).standard_normal(order), np.zeros(order)
    diagonal: list[float] = []
    beside: list[float] = []
    while len(diagonal) < LANCZOS_STEPS and (size := length(image)) > 0:
        vector = image / size
        image = times(vector) - size * previous
        diagonal.append(float(image @ vector))
        beside.append(size)
        image, previous = image - diagonal[-1] * vector, vector
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside[1:], check_finite=False)[0])

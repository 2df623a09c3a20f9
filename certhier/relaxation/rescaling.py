"""Look at a face more closely than floating point can, by projection and rescaling.

A solver shows a face only to a root of its tolerance, and to a high root where zeros are multiple.
So put `X = T Y T'`, with `T T'` the last centre, make the equations in `Y` orthonormal in long
integers, and centre again. Each round shrinks `T` further on just the null space that all
solutions share.
"""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq_mat, fmpz_mat
from numpy.typing import NDArray

from certhier.core.conic import Columns, ConicProgram, Floats, Solution, SparseBlock
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.faces import Spectrum
from certhier.reductions.expansion.rational import RationalSystem

Integers = NDArray[np.object_]

_FLOAT_BITS, _ROW_BITS = 52, 256
_LEAST_EXPONENT = -45  # of a singular value of T, whose vectors are only floats
_FLOOR = 1e-10  # of a centre's eigenvalues, which the solver gives no more closely
_WELL_CONDITIONED = 1e-4
_WORK_PER_ENTRY = 1 / 1_500_000  # of a matrix of long integers


def rescaling_work(expansion: Expansion) -> float:
    """The work of one round. It is infinite with circuits, which cannot be rescaled."""
    shape = expansion.shape
    sizes = [order * (order + 1) // 2 for order in shape.psd_blocks]
    # Equations that a free unknown takes up are stated once, and not in each round.
    rows = shape.rows - 0.75 * shape.free
    entries = rows * (sum(sizes) + shape.nonnegative + shape.free)
    entries = max(entries, sum(size**2 for size in sizes) / 4)
    return math.inf if shape.exponential else _WORK_PER_ENTRY * entries


class Rescaling:
    """`spectrum` is that of `T T'`, and its last scalar is `tau`."""

    def __init__(self, expansion: Expansion) -> None:
        system, layout = expansion.system, expansion.system.layout
        rational = RationalSystem(system)
        monomials = rational.monomials(expansion.span.rows)

        def integers(products: list[list[int]]) -> fmpz_mat:
            columns = list(map(rational.column, products))
            entries = [column.get(m, 0) for m in monomials for column in columns]
            return fmpq_mat(len(monomials), len(columns), entries).numer_denom()[0]

        groups = system.products[system.gram], layout.scalars, system.products[system.target]
        matrix = integers([row for group in groups for row in group.tolist()])
        # Combinations of the equations in which the free unknowns cancel.
        null, count = integers(system.products[system.free].tolist()).transpose().nullspace()
        rows = _array(null.transpose() * matrix)[:count]
        self.has_equations = count > 0
        self._rows = _leveled(rows) if count else rows
        self.spectrum = Spectrum(
            np.ones(len(layout.scalars) + 1), [(np.ones(n), np.eye(n)) for n in layout.orders]
        )

    def program(self) -> ConicProgram:
        """The equations in `Y`, with a column of zeros in the place of `t`."""
        parts, places, start = [], [], 0
        for values, vectors in self.spectrum.blocks:
            i, j = np.triu_indices(len(values))
            t = _integers(vectors) << (_exponents(values) - _LEAST_EXPONENT).astype(object)
            congruence = t[i][:, i] * t[j][:, j] + t[j][:, i] * t[i][:, j]
            congruence[i != j] *= 2
            places.append((len(values), i, j, slice(start, start := start + len(i))))
            parts.append(_product(self._rows[:, places[-1][-1]], congruence))
        shifts = 2 * (_exponents(self.spectrum.scalars) - _LEAST_EXPONENT + _FLOAT_BITS) + 1
        rows = _orthonormal(np.hstack([*parts, self._rows[:, start:] << shifts.astype(object)]))
        count = len(rows)
        blocks = []
        for order, i, j, part in places:
            row, entry = np.indices((count, len(i))).reshape(2, -1)
            blocks.append(SparseBlock(order, row, i[entry], j[entry], rows[:, part].ravel()))
        scalars = Columns(rows[:, start:-1], np.zeros(rows.shape[1] - start - 1))
        return ConicProgram(rows[:, -1], Columns(np.zeros((count, 1)), np.ones(1)), scalars, blocks)

    def advance(self, centre: Solution) -> None:
        """Take in the centre of `program`."""
        assert centre.nonnegative is not None
        blocks = []
        for (values, vectors), y in zip(self.spectrum.blocks, centre.psd, strict=True):
            inner, turn = np.linalg.eigh(y)
            root = np.ldexp(vectors, _exponents(values)) @ turn * np.sqrt(np.maximum(inner, _FLOOR))
            vectors, singular, _ = np.linalg.svd(root)
            blocks.append((singular**2, vectors))
        scalars = 4.0 ** _exponents(self.spectrum.scalars) * np.maximum(centre.nonnegative, _FLOOR)
        self.spectrum = Spectrum(scalars, blocks).normalised(4.0**_LEAST_EXPONENT)


def _exponents(squares: Floats) -> NDArray[np.int64]:
    """Singular values of T are powers of two, so that scaling by them is exact."""
    return np.round(np.log2(squares) / 2).astype(np.int64)


def _integers(values: Floats) -> Integers:
    return np.round(np.ldexp(values, _FLOAT_BITS)).astype(np.int64).astype(object)


def _array(matrix: fmpz_mat) -> Integers:
    entries = np.array(list(map(int, matrix.entries())), dtype=object)
    return entries.reshape(matrix.nrows(), matrix.ncols())


def _product(left: Integers, right: Integers) -> Integers:
    return _array(fmpz_mat(left.tolist()) * fmpz_mat(right.tolist()))


def _leveled(rows: Integers) -> Integers:
    """Each row times the power of two that gives its largest entry `_ROW_BITS` bits."""
    lengths = np.array([[value.bit_length()] for value in np.abs(rows).max(axis=1)], dtype=object)
    return (rows << _ROW_BITS) >> lengths


def _orthonormal(rows: Integers) -> Floats:
    """Rows with the same span. A float SVD, applied exactly, gains about fifteen digits."""
    for _ in range(4):
        rows = _leveled(rows)
        left, singular, right = np.linalg.svd(rows.astype(float), full_matrices=False)
        if singular[-1] > _WELL_CONDITIONED * singular[0]:
            break
        rows = _product(_integers(left.T), rows)
    return right

"""Several polynomials and their derivatives, compiled for evaluation: in floats, or exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from certhier.algebra.polynomial import Polynomial
from certhier.core.conic import Floats, Indices, Matrix
from certhier.reductions.expansion.batch import as_rows, distinct, joined, numbered

Integers = np.ndarray[Any, np.dtype[np.object_]]  # Python's own, which never overflow

_FEW_TERMS = 1000  # up to here, calling a sparse matrix takes longer than its product
_GRID = 2**256  # a moving point is a multiple of its inverse, far finer than any step


@dataclass(frozen=True)
class Rationals:
    """Exact numbers. A point has one `denominator` for all; values have one each."""

    numerators: Integers
    denominator: Any

    @classmethod
    def of(cls, numbers: Sequence[Fraction | float]) -> Rationals:
        ratios = [number.as_integer_ratio() for number in numbers]
        common = math.lcm(*{q for _, q in ratios})
        return cls(np.array([p * (common // q) for p, q in ratios], dtype=object), common)

    def on_grid(self) -> Rationals:
        """The same point, over a denominator that lets it take tiny steps."""
        factor = _GRID // math.gcd(_GRID, self.denominator)
        return Rationals(self.numerators * factor, self.denominator * factor)

    def floats(self) -> Floats:
        """Each number correctly rounded, as Python's division of integers is."""
        return (self.numerators / self.denominator).astype(float)

    def fractions(self) -> list[Fraction]:
        below = np.broadcast_to(np.asarray(self.denominator, object), self.numerators.shape)
        return list(map(Fraction, self.numerators, below))

    def steps(self, lengths: Floats) -> Integers:
        """The numerators of these lengths, rounded up."""
        ratios = map(float.as_integer_ratio, lengths.tolist())
        return np.array([-(-p * self.denominator // q) for p, q in ratios], dtype=object)

    def moved(self, step: Floats) -> Rationals:
        return Rationals(self.numerators + self.steps(step), self.denominator)


@dataclass(frozen=True)
class Terms:
    """Term k is `numerators[k] * monomials[monomial[k]]`, and adds to sum number `sum[k]`.

    Sum i is then divided by `denominators[i]`.
    """

    monomials: Indices
    monomial: Indices
    sum: Indices
    numerators: Integers
    denominators: Integers

    @classmethod
    def of(cls, polynomials: Sequence[Polynomial], names: Sequence[str]) -> Terms:
        terms = numbered(polynomials, names)
        monomials, place = distinct(as_rows([m for p in terms for m in p]))
        common = [math.lcm(*{c.denominator for c in p.values()}) for p in terms]
        numerators = [
            c.numerator * (q // c.denominator)
            for p, q in zip(terms, common, strict=True)
            for c in p.values()
        ]
        owner = np.repeat(np.arange(len(terms)), np.fromiter(map(len, terms), np.int64))
        return cls(monomials, place, owner, np.array(numerators, object), np.array(common, object))

    @cached_property
    def matrix(self) -> Matrix:
        """The coefficients in floating point: a row for each sum, a column for each monomial."""
        shape = (len(self.denominators), len(self.monomials))
        return sparse.csr_array((self._coefficients, (self.sum, self.monomial)), shape)

    @cached_property
    def _coefficients(self) -> Floats:
        return (self.numerators / self.denominators[self.sum]).astype(float)

    @cached_property
    def absolute(self) -> Terms:
        """The same sums, with the absolute values of the coefficients."""
        return replace(self, numerators=np.abs(self.numerators))

    @cached_property
    def _by_factor(self) -> Indices:
        """NumPy multiplies a few long rows far sooner than it reduces many short ones."""
        return np.ascontiguousarray(self.monomials.T, dtype=np.intp)

    def products(self, x: Floats) -> Floats:
        return np.concatenate(([1.0], x)).take(self._by_factor).prod(axis=0)

    def __call__(self, x: Floats) -> Floats:
        if not 0 < len(self.sum) <= _FEW_TERMS:
            return self.matrix @ self.products(x)
        terms = self._coefficients * self.products(x).take(self.monomial)
        return np.bincount(self.sum, terms, len(self.denominators)).astype(float, copy=False)

    def exactly(self, x: Rationals, absolute: bool = False) -> Rationals:
        # The rows are padded with the factor 1, which here is denominator / denominator.
        factors = np.concatenate((np.array([x.denominator], object), x.numerators))
        terms = self.numerators * factors[self.monomials].prod(axis=1)[self.monomial]
        sums = np.zeros(len(self.denominators), dtype=object)
        np.add.at(sums, self.sum, np.abs(terms) if absolute else terms)
        return Rationals(sums, self.denominators * x.denominator ** self.monomials.shape[1])

    def variation(self, x: Rationals, radius: Floats) -> Rationals:
        """A bound on |p(y) - p(x)| for |y - x| <= radius, over the denominators of `exactly`.

        It is P(|x| + radius) - P(|x|), where P has the absolute values of the coefficients of p:
        expanded about |x|, P dominates term by term the expansion of p about x.
        """
        near = np.abs(x.numerators)
        inner, outer = (
            self.exactly(Rationals(at, x.denominator), absolute=True)
            for at in (near, near + x.steps(radius))
        )
        return Rationals(outer.numerators - inner.numerators, inner.denominator)

    def differentiated(
        self, count: int, between: tuple[Indices, Indices] | None = None
    ) -> tuple[Indices, Indices, Terms]:
        """The partial derivatives that are not zero: of which sum, by which variable, and what.

        There are `count` variables. `between` gives for each sum the first and the last to use.
        """
        factors = self.monomials[self.monomial]
        first, last = (ends[self.sum, None] for ends in between) if between else (0, count)
        term, position = np.nonzero((factors > first) & (factors <= last + 1))
        lowered, each = factors[term], np.arange(len(term))
        by = lowered[each, position] - 1
        lowered[each, position] = 0
        monomials, place = distinct(joined(lowered))
        entries, entry = np.unique(self.sum[term] * count + by, return_inverse=True)
        rows, columns = np.divmod(entries, max(1, count))
        terms = Terms(monomials, place, entry, self.numerators[term], self.denominators[rows])
        return rows, columns, terms


class Functions:
    """Polynomials in the variables `names`. Entry k of the Jacobian is at `rows[k], columns[k]`."""

    def __init__(self, polynomials: Sequence[Polynomial], names: Sequence[str]) -> None:
        self.shape = (len(polynomials), len(names))
        self.values = Terms.of(polynomials, names)
        self.rows, self.columns, self.slopes = self.values.differentiated(len(names))

    def sizes(self, x: Floats) -> Floats:
        """The sums of the terms' absolute values, by which rounding errors are measured."""
        return self.values.absolute(np.abs(x))

    def lengths(self, entries: Floats) -> Floats:
        """The length of each row of a matrix with the Jacobian's pattern."""
        return np.sqrt(np.bincount(self.rows, entries * entries, self.shape[0]))

    def block(self, entries: Floats, rows: Indices) -> Matrix:
        """These rows of a matrix with the Jacobian's pattern; dense if that is quicker."""
        place = np.full(self.shape[0], -1)
        place[rows] = np.arange(len(rows))
        kept = (place[self.rows] >= 0) & (entries != 0)
        at, shape = (place[self.rows[kept]], self.columns[kept]), (len(rows), self.shape[1])
        if shape[0] ** 2 * shape[1] > _MOST_DENSE_WORK:
            return sparse.csr_array((entries[kept], at), shape)
        matrix = np.zeros(shape)
        matrix[at] = entries[kept]
        return matrix


# Up to here, a dense factorisation takes a few milliseconds.
_MOST_DENSE_WORK = 2e6
# Directions in which unit rows stretch less than this count as missing.
_DENSE_RANK, _SPARSE_RANK = 1e-12, 1e-10


def right_inverse(matrix: Matrix, least: float = 0.0) -> Callable[[Floats], Floats]:
    """Maps b to the shortest x that best solves `matrix @ x = b`, for rows of about unit length.

    Directions in which they stretch less than `least` are left out.
    """
    if isinstance(matrix, np.ndarray):
        return np.linalg.pinv(matrix, rcond=max(least, _DENSE_RANK)).__matmul__
    from scipy.sparse.linalg import splu

    # [[e I, A'], [A, -e I]] is never singular, and gives x = A' (A A' + e^2 I)^-1 b.
    (m, n), e = matrix.shape, max(least, _SPARSE_RANK)
    blocks = [[e * sparse.eye_array(n), matrix.T], [matrix, -e * sparse.eye_array(m)]]
    factors = splu(sparse.block_array(blocks, format="csc"))
    return lambda b: factors.solve(np.concatenate([np.zeros((n, *b.shape[1:])), b]))[:n]


def linked_rows(matrix: Matrix) -> Indices:
    """A label for each row. Rows that a chain of shared columns links have the same one."""
    from scipy.sparse.csgraph import connected_components

    pattern = sparse.csr_array(matrix)
    graph = sparse.block_array([[None, pattern], [pattern.T, None]])
    return connected_components(graph, directed=False)[1][: matrix.shape[0]]

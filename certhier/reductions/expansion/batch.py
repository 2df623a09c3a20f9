"""Many sparse polynomials in flat arrays, multiplied without a Python loop.

A product is a *row* of factor numbers in ascending order, padded on the left with 0, which stands
for the factor 1. A monomial is the product of its variables, numbered from 1. So a row's length
follows the degree, however many variables there are.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from certhier.algebra.polynomial import Polynomial
from certhier.core.conic import Floats, Indices, Matrix
from certhier.errors import TooLarge

# Small enough that the product of two residues fits in 64 bits.
PRIME = 2_147_483_629

BYTES_PER_TERM = 150
_LONGEST_NETWORK = 4  # rows as short are sorted quicker by swapping whole columns
_EXACT_FLOAT = 2**53

Terms = Mapping[Any, Fraction]  # by a list of factors


def stacked(tables: Sequence[Indices]) -> Indices:
    """Tables of rows one above the other, padded to one width."""
    width = max([1, *(table.shape[1] for table in tables)])
    result = np.zeros((sum(map(len, tables)), width), dtype=np.int32)
    start = 0
    for table in tables:
        result[start : start + len(table), width - table.shape[1] :] = table
        start += len(table)
    return result


def as_rows(lists: Sequence[Sequence[Any]], names: Sequence[str] | None = None) -> Indices:
    """Rows from lists of factor numbers, or else of the `names` of variables."""
    lengths = np.fromiter(map(len, lists), np.int64, len(lists))
    factors: Iterable[Any] = itertools.chain.from_iterable(lists)
    if names is not None:
        factors = map(dict(zip(names, itertools.count(1))).__getitem__, factors)
    width = int(lengths.max(initial=1))
    rows = np.zeros((len(lists), width), dtype=np.int32)
    rows[np.arange(width) < lengths[:, None]] = np.fromiter(factors, np.int32)
    return joined(rows)


def joined(*tables: Indices) -> Indices:
    """The products of rows, row by row."""
    columns = [column for table in tables for column in table.T if np.count_nonzero(column)]
    if len(columns) > _LONGEST_NETWORK:
        columns = list(np.sort(np.column_stack(columns), axis=1).T)
    else:
        for end in range(1, len(columns)):
            for k in range(end, 0, -1):
                pair = columns[k - 1 : k + 1]
                columns[k - 1 : k + 1] = np.minimum(*pair), np.maximum(*pair)
    used = list(itertools.dropwhile(lambda column: not np.count_nonzero(column), columns))
    return np.column_stack(used) if used else np.zeros((len(tables[0]), 1), dtype=np.int32)


def distinct(rows: Indices) -> tuple[Indices, Indices]:
    """The distinct rows, lowest degree first, and the place of each given row among them."""
    key = np.zeros(len(rows), dtype=np.int64)
    base, span = int(rows.max(initial=0)) + 1, 1
    for column in rows.T:
        if span * base >= 2**62:  # renumber, since the next digit would overflow
            key = np.unique(key, return_inverse=True)[1]
            span = len(rows)
        key, span = key * base + column, span * base
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    return rows[first], place


def evaluated(rows: Indices, values: Floats) -> Floats:
    """The value of each row, from the factors' values along the first axis."""
    result = values[rows[:, -1]]
    for column in rows.T[:-1]:
        used = np.flatnonzero(column)
        result[used] *= values[column[used]]
    return result


def positions_within(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes laid end to end: each item's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def numbered(polynomials: Sequence[Polynomial], names: Sequence[str]) -> list[Terms]:
    """The terms of polynomials, with numbers for the names of the variables."""
    number = {name: k for k, name in enumerate(names, 1)}
    return [{tuple([number[v] for v in m]): c for m, c in p.terms.items()} for p in polynomials]


def _ratios(numbers: Iterable[Fraction]) -> Indices:
    """Numerators and denominators, as Python's integers unless each is exactly a float."""
    flat = list(itertools.chain.from_iterable(map(Fraction.as_integer_ratio, numbers)))
    is_short = max(flat, default=0) < _EXACT_FLOAT and min(flat, default=0) > -_EXACT_FLOAT
    return np.array(flat, np.int64 if is_short else object).reshape(-1, 2).T


@dataclass(frozen=True)
class Batch:
    """One polynomial a column, one of `monomials` a row.

    Coefficients are held twice on one pattern: as floats, and exactly modulo `PRIME`, which tells
    a true zero from a small number.
    """

    monomials: Indices
    values: Matrix
    residues: Matrix

    @classmethod
    def of(cls, polynomials: Sequence[Terms], names: Sequence[str] | None = None) -> Batch:
        """The terms list their factors by number, or else by the `names` of variables."""
        keys = list(itertools.chain.from_iterable(polynomials))
        monomials, place = distinct(as_rows(keys, names))
        above, below = _ratios(itertools.chain.from_iterable(p.values() for p in polynomials))
        denominators, which = np.unique(below, return_inverse=True)
        inverses = np.array([pow(q, PRIME - 2, PRIME) for q in denominators.tolist()], np.int64)
        values = (above / below).astype(float)
        residues = (above % PRIME).astype(np.int64) * inverses[which] % PRIME
        counts = np.array([len(p) for p in polynomials], dtype=np.int64)
        return cls._merged(monomials, place, counts, values, residues)

    @classmethod
    def _merged(
        cls, monomials: Indices, place: Indices, counts: Indices, values: Floats, residues: Indices
    ) -> Batch:
        starts = np.concatenate([[0], np.cumsum(counts)])
        shape = (len(monomials), len(counts))
        pair = [sparse.csc_array((v, place, starts), shape, copy=True) for v in (values, residues)]
        for matrix in pair:
            matrix.sum_duplicates()
        pair[1].data %= PRIME
        return cls(monomials, *pair)

    def times(self, mine: Indices, other: Batch, theirs: Indices, memory: float) -> Batch:
        """The products of our columns `mine` with the columns `theirs` of `other`."""
        a, b = self.values, other.values
        across = np.diff(b.indptr)[theirs].astype(np.int64)
        counts = np.diff(a.indptr)[mine] * across
        if counts.sum() * BYTES_PER_TERM > memory:
            raise TooLarge(
                f"expanding the identity would take {counts.sum():,} terms, "
                f"about {counts.sum() * BYTES_PER_TERM / 1e9:,.1f} GB"
            )
        owner, offset = positions_within(counts)
        left, right = np.divmod(offset, across[owner])
        left += a.indptr[mine][owner]
        right += b.indptr[theirs][owner]
        size = len(other.monomials)
        pairs = a.indices[left].astype(np.int64) * size + b.indices[right]
        pairs, pair = np.unique(pairs, return_inverse=True)
        products = joined(self.monomials[pairs // size], other.monomials[pairs % size])
        monomials, place = distinct(products)
        values = a.data[left] * b.data[right]
        residues = self.residues.data[left] * other.residues.data[right] % PRIME
        return self._merged(monomials, place[pair], counts, values, residues)

    def products(self, rows: Indices, variables: int, memory: float) -> Batch:
        """Multiply out rows of our columns, of which the first are 1 and the `variables`."""
        plain = rows <= variables
        monomials, place = distinct(joined(np.where(plain, rows, 0)))
        others, choice = distinct(joined(np.where(plain, 0, rows)))
        # Rows that begin alike share the product of their beginning.
        partial, prefix = self, others[:, 0].astype(np.int64)
        size = self.values.shape[1]
        for column in others.T[1:]:
            pairs, prefix = np.unique(prefix * size + column, return_inverse=True)
            partial = partial.times(pairs // size, self, pairs % size, memory)
        ones = np.ones(len(monomials), dtype=np.int64)
        singles = self._merged(monomials, np.arange(len(ones)), ones, 1.0 * ones, ones)
        return partial.times(prefix[choice], singles, place, memory)

    def without_zeros(self) -> tuple[Matrix, Matrix]:
        """Values and residues, less the terms that cancel exactly."""
        values, residues = self.values.copy(), self.residues.copy()
        values.data[residues.data == 0] = 0
        values.eliminate_zeros()
        residues.eliminate_zeros()
        return values, residues

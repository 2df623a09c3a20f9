"""Vectors of polynomials, as the members of a basis.

A Gram matrix `Q` on the vectors `v_i` stands for the sum of `Q_ij * v_i' G v_j`. Here `G` is a
matrix inequality, or the identity matrix for a basis of tuples. A vector is written as a polynomial
that is linear in `Unit`s, so that all that combines the members of a basis serves vectors too.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Sequence
from fractions import Fraction

from certhier.algebra.polynomial import Monomial, Polynomial, from_terms, lift, variable
from certhier.core.identity import Cone, Element, MatrixSOS, as_polynomial, has_vectors
from certhier.model.syntax import MatrixInequality

_Entry = tuple["Unit", Polynomial]
_ONE = lift(1)


class Unit(str):
    """The name of the unit vector for one `row` of the layout's `matrix` of that number."""

    matrix: int
    row: int
    is_dot: bool  # whether that matrix only stands for the dot product


def vector_basis(cone: Cone, matrices: list[MatrixInequality]) -> Sequence[Element]:
    """The cone's basis, with any vectors written in units. Their matrix joins the `matrices`."""
    if isinstance(cone, MatrixSOS):  # each member stands in each row
        units = _units(len(matrices), len(cone.matrix.rows), is_dot=False)
        matrices.append(cone.matrix)
        elements = list(filter(None, map(as_polynomial, cone.basis)))
        return [unit * element for unit in units for element in elements]
    if not has_vectors(cone):
        return cone.basis
    order = range(len(cone.basis[0]))
    dot = _Dot([[int(i == j) for j in order] for i in order])
    matrices += [dot] * (dot not in matrices)
    units = _units(matrices.index(dot), len(order), is_dot=True)
    vectors = (Polynomial.sum(map(operator.mul, units, entries)) for entries in cone.basis)
    return list(filter(None, vectors))


class _Dot(MatrixInequality):
    """An identity matrix, which is equal to none of a problem's matrices."""


def _units(matrix: int, order: int, is_dot: bool) -> list[Polynomial]:
    units = [Unit(f"\0unit {row} of matrix {matrix}") for row in range(order)]
    for row, unit in enumerate(units):
        unit.matrix, unit.row, unit.is_dot = matrix, row, is_dot
    return list(map(variable, units))


def split(monomial: Monomial) -> tuple[Unit, Monomial]:
    """A monomial's unit vector, and the rest."""
    unit = next(name for name in monomial if isinstance(name, Unit))
    return unit, tuple(name for name in monomial if name is not unit)


def is_vector(polynomial: Polynomial) -> bool:
    return any(isinstance(name, Unit) for name in next(iter(polynomial.terms), ()))


def paired(
    vectors: Sequence[Polynomial], pairs: list[list[int]], matrices: Sequence[MatrixInequality]
) -> list[Polynomial]:
    """`u' G v`, for the vectors at each pair of positions."""
    entries = [entries_of(vector) if is_vector(vector) else [] for vector in vectors]

    def product(left: list[_Entry], right: list[_Entry]) -> Polynomial:
        if len(left) == len(right) == 1 and left[0][1] is right[0][1] is _ONE:
            u, v = left[0][0], right[0][0]  # unit vectors, of which there can be a million pairs
            return matrices[u.matrix].rows[u.row][v.row]
        sides = itertools.product(left, right)
        parts = ((matrices[u.matrix].rows[u.row][v.row], p, q) for (u, p), (v, q) in sides)
        return Polynomial.sum(g * p * q for g, p, q in parts if g)

    return [product(entries[i], entries[j]) for i, j in pairs]


def entries_of(vector: Polynomial) -> list[_Entry]:
    """The entries that are not 0, each with its unit."""
    entries: dict[Unit, dict[Monomial, Fraction]] = {}
    for monomial, c in vector.terms.items():
        unit, rest = split(monomial)
        entries.setdefault(unit, {})[rest] = c
    return [(u, _ONE if p == _ONE.terms else from_terms(p)) for u, p in entries.items()]

"""Vectors of polynomials, which are the bases of matrix sums of squares.

For a matrix inequality `G`, a Gram matrix `Q` on the vectors `v_i` stands for the sum of
`Q_ij * v_i' G v_j`. A vector is written as a polynomial that is linear in `Unit`s, so that all
that combines the elements of a basis, as facial reduction does, serves vectors too.
"""

from __future__ import annotations

from collections.abc import Sequence

from certhier.algebra.polynomial import Monomial, Polynomial, variable
from certhier.core.identity import Element, as_polynomial
from certhier.model.syntax import MatrixInequality


class Unit(str):
    """The name of the unit vector for one `row` of the layout's `matrix` of that number."""

    matrix: int
    row: int


def vector_basis(basis: Sequence[Element], matrix: int, order: int) -> list[Element]:
    """Each element of the basis, in each row."""
    units = [Unit(f"\0unit {row} of matrix {matrix}") for row in range(order)]
    for row, unit in enumerate(units):
        unit.matrix, unit.row = matrix, row
    elements = list(filter(None, map(as_polynomial, basis)))
    return [variable(unit) * element for unit in units for element in elements]


def split(monomial: Monomial) -> tuple[Unit, Monomial]:
    """A monomial's unit vector, and the rest."""
    unit = next(name for name in monomial if isinstance(name, Unit))
    return unit, tuple(name for name in monomial if name is not unit)


def is_vector(polynomial: Polynomial) -> bool:
    return any(isinstance(name, Unit) for name in next(iter(polynomial.terms), ()))


def paired(left: Polynomial, right: Polynomial, matrices: Sequence[MatrixInequality]) -> Polynomial:
    """`left' G right`."""
    return Polynomial.sum(
        matrices[u.matrix].rows[u.row][v.row] * p * q
        for u, p in _entries(left).items()
        for v, q in _entries(right).items()
    )


def _entries(vector: Polynomial) -> dict[Unit, Polynomial]:
    entries: dict[Unit, dict[Monomial, object]] = {}
    for monomial, c in vector.terms.items():
        unit, rest = split(monomial)
        entries.setdefault(unit, {})[rest] = c
    return {unit: Polynomial(terms) for unit, terms in entries.items()}

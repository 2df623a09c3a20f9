"""Matrix inequalities as scalar ones, so that one search finds the symmetries of both.

A change of variables may permute the rows and columns of a matrix G, and change their signs. With a
variable in u for each row, that is a symmetry of the polynomial u'Gu. A basis of vectors is then
one of polynomials that are linear in u.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from certhier.algebra.polynomial import Polynomial, variable
from certhier.core.conic import Indices
from certhier.model.syntax import MatrixInequality
from certhier.reductions.expansion.batch import joined
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.expansion.vectors import is_vector, split


def row_names(matrices: Sequence[MatrixInequality], variables: Sequence[str]) -> list[list[str]]:
    """`[1:2]` is the variable for the second row of the first matrix."""
    mark = "'" * max((len(name) for name in variables if name[0] == "["), default=0)
    return [
        [f"[{number}:{row}]{mark}" for row in range(1, len(matrix.rows) + 1)]
        for number, matrix in enumerate(matrices, 1)
    ]


def quadratic_form(matrix: MatrixInequality, u: Sequence[str]) -> Polynomial:
    pairs = itertools.product(range(len(u)), repeat=2)
    return Polynomial.sum(variable(u[a]) * variable(u[b]) * matrix.rows[a][b] for a, b in pairs)


def scalarised(layout: Layout) -> Layout:
    """A layout with the same unknowns in the same order, and those variables after the others."""
    if not layout.matrices:
        return layout
    names = row_names(layout.matrices, layout.variables)
    added = list(itertools.chain.from_iterable(names))
    forms = list(map(quadratic_form, layout.matrices, names))

    def renumbered(rows: Indices) -> Indices:
        after_variables, after_factors = (
            rows >= layout.first_factor,
            rows >= layout.first_polynomial,
        )
        return rows + len(added) * after_variables + len(forms) * after_factors

    def in_rows(vector: Polynomial) -> Polynomial:
        terms = ((*split(monomial), c) for monomial, c in vector.terms.items())
        return Polynomial({tuple(sorted((names[u.matrix][u.row], *m))): c for u, m, c in terms})

    form = np.zeros((len(layout.orders), 1), dtype=np.int32)
    for block in np.flatnonzero(layout.has_matrix):
        vector = layout.polynomials[
            layout.bases[layout.starts[block], -1] - layout.first_polynomial
        ]
        unit, _ = split(next(iter(vector.terms)))
        form[block] = layout.first_polynomial + len(added) + unit.matrix
    return Layout(
        (*layout.variables, *added),
        (*layout.factors, *forms),
        renumbered(layout.free_generators),
        renumbered(layout.free_monomials),
        renumbered(layout.scalars),
        joined(renumbered(layout.block_generators), form),
        layout.orders,
        renumbered(layout.bases),
        tuple(in_rows(p) if is_vector(p) else p for p in layout.polynomials),
        {piece + len(added): role for piece, role in layout.roles.items()},
        free_terms=layout.free_terms,
        scalar_terms=layout.scalar_terms,
        block_terms=layout.block_terms,
    )

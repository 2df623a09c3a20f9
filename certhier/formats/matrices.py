"""Problems from matrices of exponents and coefficients, as in section 3 of the BSOS paper."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial, rational
from certhier.errors import InputError, located
from certhier.model.problem import Problem
from certhier.model.syntax.arithmetic import (
    Terms,
    add_term,
    check_degree,
    to_polynomial,
    whole_exponent,
)


def from_matrices(
    objective: Any,
    constraints: Iterable[Any] = (),
    sense: str = "min",
    *,
    upper: Any = None,
    name: str = "problem",
) -> Problem:
    """The problem in `x1..xn` whose polynomials are matrices with a row `[alpha, f_alpha]` a term.

    Each constraint says `g >= 0`. Pass `upper=1` for the paper's convention, `0 <= g <= 1`.
    """
    if not isinstance(constraints, Iterable):
        raise InputError("the constraints must be a list of matrices")
    labelled = [("the objective", objective)]
    labelled += [(f"constraint {i}", matrix) for i, matrix in enumerate(constraints, start=1)]
    tables = {label: _rows(matrix, label) for label, matrix in labelled}
    width = next((len(row) for rows in tables.values() for row in rows), 1)
    names = [f"x{i}" for i in range(1, width)]
    f, *gs = (_polynomial(rows, names, label) for label, rows in tables.items())
    rules = [Constraint(g, Fraction(0), upper) for g in gs]
    return Problem(f, rules, sense, variables=names, name=name)


def _rows(matrix: Any, label: str) -> list[list[Any]]:
    matrix = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    try:
        return [list(row) for row in (matrix.tolist() if hasattr(matrix, "tolist") else matrix)]
    except TypeError:
        raise InputError(f"{label} must be a matrix, with one row for each term") from None


def _polynomial(rows: list[list[Any]], names: list[str], label: str) -> Polynomial:
    terms: Terms = {}
    for index, row in enumerate(rows, start=1):
        with located(prefix=f"{label}, row {index}: "):
            if len(row) != len(names) + 1:
                raise InputError(f"it has {len(row)} columns, not {len(names) + 1}")
            pairs = zip(names, row, strict=False)
            powers = [(name, whole_exponent(rational(k))) for name, k in pairs if k != 0]
            check_degree(sum(k for _, k in powers))
            monomial = tuple(name for name, k in sorted(powers) for _ in range(k))
            add_term(terms, monomial, rational(row[-1]))
    return to_polynomial(terms)

"""Turns what users write (strings, sympy expressions, names) into polynomials and constraints."""

# These two are exported from here because this package teaches them to read strings and sympy.
from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial
from certhier.model.syntax.conversion import (
    as_constraints,
    as_names,
    as_polynomial,
    as_written,
    check_strings,
    flattened,
    variables,
)
from certhier.model.syntax.from_sympy import assumptions
from certhier.model.syntax.functions import maximum, minimum, sqrt
from certhier.model.syntax.matrix_inequality import MatrixInequality
from certhier.model.syntax.unknowns import Unknown

__all__ = [
    "Constraint",
    "MatrixInequality",
    "Polynomial",
    "Unknown",
    "as_constraints",
    "as_names",
    "as_polynomial",
    "as_written",
    "assumptions",
    "check_strings",
    "flattened",
    "maximum",
    "minimum",
    "sqrt",
    "variables",
]

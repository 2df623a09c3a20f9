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
    complex_variables,
    declared_in,
    flattened,
    operators,
    variables,
)
from certhier.model.syntax.from_sympy import assumptions
from certhier.model.syntax.functions import cos, maximum, minimum, sin, sqrt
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
    "complex_variables",
    "cos",
    "declared_in",
    "flattened",
    "maximum",
    "minimum",
    "operators",
    "sin",
    "sqrt",
    "variables",
]

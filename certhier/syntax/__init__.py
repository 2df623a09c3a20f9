"""Turns what users write (strings, sympy expressions, names) into polynomials and constraints."""

from certhier.polynomial import Constraint  # with this package loaded, its body may be a string
from certhier.syntax.conversion import (
    as_constraints,
    as_names,
    as_polynomial,
    as_written,
    check_strings,
    flattened,
    variables,
)
from certhier.syntax.from_sympy import assumptions
from certhier.syntax.functions import maximum, minimum, sqrt
from certhier.syntax.matrix_inequality import MatrixInequality
from certhier.syntax.unknowns import Unknown

__all__ = [
    "Constraint",
    "MatrixInequality",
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

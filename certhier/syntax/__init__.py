"""Turns what users write (strings, sympy expressions, names) into polynomials and constraints."""

from certhier.syntax.conversion import (
    as_constraint,
    as_names,
    as_polynomial,
    check_strings,
    variables,
)

__all__ = ["as_constraint", "as_names", "as_polynomial", "check_strings", "variables"]

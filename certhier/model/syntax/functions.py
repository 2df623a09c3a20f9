"""The algebraic functions for which Python has no operator."""

from __future__ import annotations

from typing import Any

from certhier.algebra import calls
from certhier.algebra.polynomial import Polynomial
from certhier.model.syntax.conversion import as_polynomial, flattened


def sqrt(argument: Any) -> Polynomial:
    """The square root. A point where `argument` is negative is not feasible."""
    return as_polynomial(argument).sqrt()


def minimum(*arguments: Any) -> Polynomial:
    """The least of the arguments, which may come in lists and arrays."""
    return calls.extreme("min", list(map(as_polynomial, flattened(arguments))))


def maximum(*arguments: Any) -> Polynomial:
    """The greatest of the arguments, which may come in lists and arrays."""
    return calls.extreme("max", list(map(as_polynomial, flattened(arguments))))

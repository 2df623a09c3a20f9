"""The functions for which Python has no operator."""

from __future__ import annotations

from typing import Any

from certhier.algebra import calls
from certhier.algebra.polynomial import Polynomial
from certhier.model.syntax.conversion import as_polynomial, flattened


def sqrt(argument: Any) -> Polynomial:
    """The square root. A point where `argument` is negative is not feasible."""
    return as_polynomial(argument).sqrt()


def sin(angle: Any) -> Polynomial:
    """The sine of a sum of whole multiples of variables, which makes those variables angles."""
    return calls.unary("sin", as_polynomial(angle))


def cos(angle: Any) -> Polynomial:
    """The cosine, as `sin`."""
    return calls.unary("cos", as_polynomial(angle))


def minimum(*arguments: Any) -> Polynomial:
    """The least of the arguments, which may come in lists and arrays."""
    return calls.extreme("min", list(map(as_polynomial, flattened(arguments))))


def maximum(*arguments: Any) -> Polynomial:
    """The greatest of the arguments, which may come in lists and arrays."""
    return calls.extreme("max", list(map(as_polynomial, flattened(arguments))))

"""The forms in which Python code may give a polynomial, a constraint or a list of names."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Container, Iterable
from decimal import Decimal
from typing import Any, TypeVar

from certhier.errors import InputError
from certhier.polynomial import Constraint, Polynomial, lift, variable
from certhier.syntax import from_sympy
from certhier.syntax.literals import shown
from certhier.syntax.names import split_names
from certhier.syntax.notation import Notation

T = TypeVar("T")


def variables(names: str | Iterable[str]) -> Any:
    """Variables to build polynomials from: `variables("x y")` or `variables("x1..x10")`.

    The result is a tuple, except that one name alone, with no comma after it, gives one variable.
    """
    found = as_names(names)
    if not found:
        raise InputError('name at least one variable, as in variables("x y")')
    if isinstance(names, str) and found == (names.strip(),):
        return variable(found[0])
    return tuple(map(variable, found))


def as_polynomial(value: Any) -> Polynomial:
    """A polynomial from a number, a string or a sympy expression."""
    if isinstance(value, str):
        return _parse(value, Notation.polynomial)
    if from_sympy.is_sympy(value):
        return from_sympy.polynomial(value)
    if isinstance(value, Polynomial | numbers.Real | Decimal) and not isinstance(value, bool):
        return lift(value)
    raise InputError(f"expected a polynomial, not the {type(value).__name__} {shown(value)}")


def as_constraint(value: Any) -> Constraint:
    """A constraint from a string or a sympy relation."""
    if isinstance(value, Constraint):
        return value
    if type(value).__name__ in ("bool", "bool_", "BooleanTrue", "BooleanFalse"):
        raise InputError(
            f"a constraint is just {value}: its comparison was decided before certhier saw it "
            "(with sympy, write Eq(a, b) for a == b)"
        )
    if isinstance(value, str):
        rules = _parse(value, Notation.constraints)
    elif from_sympy.is_sympy(value):
        rules = from_sympy.constraints(value)
    else:
        raise InputError(f"{shown(value)} is not a constraint: compare it with <=, >= or ==")
    if len(rules) != 1:
        advice = "give them one by one" if rules else "leave it out"
        raise InputError(f"{shown(value)} makes {len(rules)} constraints: {advice}")
    return rules[0]


def as_names(value: Any) -> tuple[str, ...]:
    """The names in a string, of one variable, or of an iterable of names and variables."""
    if isinstance(value, str):
        return tuple(split_names(value))
    return tuple(map(_name, value if isinstance(value, Iterable) else [value]))


def check_strings(values: Iterable[Any], known: Container[str], declared: Container[str]) -> None:
    """Refuse `xy` in any string of a problem that also has `x` and `y`."""
    for text in values:
        if isinstance(text, str):
            try:
                Notation(text).check_names(known, declared)
            except InputError as error:
                raise InputError(error.cause, shown(text)) from None


def _name(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Polynomial) or from_sympy.is_sympy(value):
        polynomial = as_polynomial(value)
        if polynomial.degree == 1 and list(polynomial.terms.values()) == [1]:
            return polynomial.variables[0]
    raise InputError(f"expected a variable or its name, not {shown(value)}")


def _parse(text: str, read: Callable[[Notation], T]) -> T:
    notation = Notation(text)
    try:
        with notation.tokens.locating(shown(text)):
            result = read(notation)
            notation.tokens.skip("\n")
            if notation.tokens.peek():
                raise notation.tokens.unexpected("an operator or the end")
    except InputError as error:
        raise InputError(error.cause, error.source, error.line if "\n" in text else None) from None
    return result

"""What a caller may give for a number, a switch, a polynomial or the name of a variable."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import singledispatch
from typing import TYPE_CHECKING, Any

from certhier.algebra.calls import Call
from certhier.algebra.kinds import KINDS
from certhier.errors import InputError

if TYPE_CHECKING:
    from certhier.algebra.polynomial import Polynomial

NAME_TYPES = frozenset({str, Call, *KINDS})  # the usual ones, which need no closer look


def rational(value: Any) -> Fraction:
    """The exact number that was meant: the float 0.1 is 1/10, as it is in a file."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        return Fraction(value if isinstance(value, Decimal) else repr(float(value)))
    raise InputError(f"expected a real number, not {value!r}")


def whole_number(value: Any, what: str, least: float = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        limit = f" of {least} or more" if least > -math.inf else ""
        raise InputError(f"{what} must be a whole number{limit}, not {value!r}")
    return int(value)


def switch(value: Any, what: str) -> bool:
    """0 and 1 count too, but not a string such as "no", which Python would take for true."""
    if getattr(value, "ndim", 0) or value not in (None, False, True):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def warn_of_no_effect(option: str, why: str) -> None:
    """For an option that a call does not use. Releases accepted it, so it is not refused."""
    warnings.warn(f"{option} has no effect {why}", stacklevel=3)


@singledispatch
def read_polynomial(value: Any) -> Polynomial:
    """The polynomial that a value stands for.

    The modules that build on this one register the types that they can read: `polynomial` adds
    numbers and polynomials, and `model.syntax` adds strings, arrays and sympy's expressions.
    """
    raise InputError(f"expected a polynomial, not {value!r}")


def name_of(value: Any) -> str:
    """The name of a variable, which is given by that name, as itself or as a sympy symbol."""
    if isinstance(value, str):
        return value
    try:
        terms = read_polynomial(value).terms
    except InputError:
        terms = {}
    for monomial, coefficient in terms.items():
        if len(terms) == len(monomial) == coefficient == 1 and type(monomial[0]) is not Call:
            return monomial[0]
    raise InputError(f"expected a variable or its name, not {repr(value)[:40]}")


def names_of(values: Any) -> tuple[str, ...]:
    """`name_of` each of several variables, or of one alone. `"xy"` is two names, and `"x1"` one."""
    is_one = not isinstance(values, Iterable) or (isinstance(values, str) and not values.isalpha())
    given = (values,) if is_one else tuple(values)
    return given if NAME_TYPES.issuperset(map(type, given)) else tuple(map(name_of, given))


def by_name(values: Any) -> Mapping[str, Any]:
    """A mapping from variables, with each key replaced by `name_of` it."""
    if not hasattr(values, "keys"):
        raise InputError(
            f"expected a mapping such as {{x: 1, y: 2}}, not a {type(values).__name__}"
        )
    keys = values.keys()
    if NAME_TYPES.issuperset(map(type, keys)):
        return values  # type: ignore[no-any-return]
    named: dict[str, Any] = {}
    for key in keys:
        name = name_of(key)
        if name in named:
            raise InputError(f"the variable {name} is given twice")
        named[name] = values[key]
    return named

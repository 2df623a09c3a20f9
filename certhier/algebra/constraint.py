"""Limits on a polynomial, which is what comparing polynomials gives."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from certhier._compat import plain_arrays, shortcuts
from certhier.algebra.arguments import rational, read_polynomial
from certhier.algebra.calls import squared_modulus
from certhier.algebra.style import Style
from certhier.errors import InputError

if TYPE_CHECKING:
    from certhier.algebra.polynomial import Polynomial


@dataclass(frozen=True, eq=False, init=False)
class Constraint:
    """`lower <= body <= upper`, where `None` is no limit and equal limits make an equality.

    The constant term of `body` is moved into the limits.
    """

    body: Polynomial
    lower: Fraction | None = None
    upper: Fraction | None = None

    def __init__(self, body: Any, lower: Any = None, upper: Any = None) -> None:
        polynomial = read_polynomial(body)
        shift = polynomial.constant
        self._written: tuple[Any, ...]
        object.__setattr__(self, "_written", () if polynomial is body else (body,))
        object.__setattr__(self, "body", polynomial - shift if shift else polynomial)
        object.__setattr__(self, "lower", _shifted(lower, shift, absent=-math.inf))
        object.__setattr__(self, "upper", _shifted(upper, shift, absent=math.inf))
        # `p >= 0` keeps `p` itself as its side, with all that has been worked out about it.
        self._low_side: Polynomial | None
        is_side = self.lower is not None and self.lower == -shift
        object.__setattr__(self, "_low_side", polynomial if is_side else None)
        if self.lower is None and self.upper is None:
            raise InputError(f"the constraint on {body} has neither a lower nor an upper limit")

    @property
    def is_equality(self) -> bool:
        """Whether both limits are the same number."""
        return self.lower == self.upper

    @cached_property
    def sides(self) -> tuple[Polynomial, ...]:
        """`body - lower` and `upper - body`, where present. An equality has the first alone."""
        low = () if self.lower is None else (self._low_side or self.body - self.lower,)
        return low if self.upper is None or self.is_equality else (*low, self.upper - self.body)

    def _truth(self) -> bool | None:
        """Whether the two sides of an equation are the same. An inequality has no truth."""
        return (not self.body and self.lower == 0) if self.is_equality else None

    def __bool__(self) -> bool:
        # `p == q` must also serve as a test, or polynomials could not be dictionary keys.
        truth, caller = self._truth(), sys._getframe(1)
        if truth is False:
            shortcuts.after_failed_test(self, caller)
        answer = plain_arrays.answer(self, truth, caller)
        if answer is None:
            raise InputError(
                "Python cannot chain or test inequalities between polynomials: give two "
                'constraints, Constraint(body, lower, upper), or a string such as "0 <= x <= 1"'
            )
        return answer

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Constraint)
            and (self.lower, self.upper) == (other.lower, other.upper)
            and self.body.terms == other.body.terms
        )

    def __hash__(self) -> int:
        return hash((self.body, self.lower, self.upper))

    def __repr__(self) -> str:
        return Style().constraint(self)


class Tautology(Constraint):
    """`p == p`. As a test it is true, and as a constraint it still asks that `p` be defined."""

    def _truth(self) -> bool:
        return True


@dataclass(frozen=True, repr=False)
class Strict:
    """`>`, `<` or `!=`: the `closed` relation, without its equality. A `Problem` refuses it."""

    closed: Constraint

    @cached_property
    def closure(self) -> Constraint:
        """An inequality that it makes strict. `p != 0` is `|p|^2 > 0`."""
        return (
            squared_modulus(self.closed.sides[0]) >= 0 if self.closed.is_equality else self.closed
        )

    def __bool__(self) -> bool:
        if self.closed.is_equality:  # `p != q` is a test too
            return not self.closed._truth()
        raise InputError(
            "polynomials have no order, so Python cannot chain or test a strict inequality. For "
            "min(x, y) or max(x, y) write certhier.minimum(x, y) or certhier.maximum(x, y)"
        )

    def written(self, style: Style) -> str:
        body, relation, limit = style.constraint(self.closed).rsplit(" ", 2)
        return f"{body} {'!=' if relation == '==' else relation[0]} {limit}"

    def __repr__(self) -> str:
        return self.written(Style())


def written_body(rule: Constraint) -> tuple[Any, ...]:
    """The body as it was given, if it had to be read. sympy's symbols carry assumptions."""
    return rule._written


def _shifted(limit: Any, shift: Fraction, absent: float) -> Fraction | None:
    is_exact = type(limit) is Fraction or hasattr(limit, "terms")
    may_be_infinite = not is_exact and hasattr(limit, "__float__")
    if limit is None or (may_be_infinite and not getattr(limit, "ndim", 0) and limit == absent):
        return None
    return rational(limit) - shift if shift else rational(limit)

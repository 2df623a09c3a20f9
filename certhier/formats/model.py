"""What the modelling formats share: variables with bounds and types, which become constraints."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

from certhier.errors import InputError
from certhier.polynomial import Constraint, variable
from certhier.problem import Problem
from certhier.syntax.arithmetic import Terms, to_polynomial
from certhier.syntax.literals import Number

Limit = Number | float  # a float is infinite


@dataclass(slots=True)
class Variable:
    """A semi-continuous variable is 0, or else within its bounds."""

    lower: Limit = -math.inf
    upper: Limit = math.inf
    integer: bool = False
    semicontinuous: bool = False

    def bound(self, lower: Limit | None = None, upper: Limit | None = None) -> None:
        """Replace one bound or both."""
        self.lower = self.lower if lower is None else lower
        self.upper = self.upper if upper is None else upper
        _check_limits(self.lower, self.upper)

    def make_binary(self) -> None:
        """Tighter bounds stay: they can fix the variable."""
        self.lower, self.upper, self.integer = max(self.lower, 0), min(self.upper, 1), True

    @property
    def is_binary(self) -> bool:
        return self.integer and self.lower >= 0 and self.upper <= 1


@dataclass
class Model:
    """A problem as it is being read."""

    sense: str = "min"
    objective: Terms = field(default_factory=dict)
    rows: list[Constraint] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)

    def problem(self, name: str) -> Problem:
        """The rows in their order, and then the bounds."""
        bounds = [rule for item in self.variables.items() for rule in _bounds(*item)]
        return Problem(
            to_polynomial(self.objective),
            [*self.rows, *bounds],
            self.sense,
            binary=[key for key, v in self.variables.items() if v.is_binary],
            integer=[key for key, v in self.variables.items() if v.integer],
            variables=list(self.variables),
            name=name,
        )


def row(lower: Limit, body: Terms, upper: Limit) -> list[Constraint]:
    """`lower <= body <= upper`; nothing, if both limits are infinite."""
    _check_limits(lower, upper)
    low, high = (None if isinstance(limit, float) else Fraction(limit) for limit in (lower, upper))
    return [] if low is None and high is None else [Constraint(to_polynomial(body), low, high)]


def limits_of(relation: str, limit: Limit) -> tuple[Limit, Limit]:
    """The interval that `<= limit`, `>= limit` or `== limit` allows."""
    return -math.inf if relation == "<=" else limit, math.inf if relation == ">=" else limit


def _check_limits(lower: Limit, upper: Limit) -> None:
    if lower == math.inf or upper == -math.inf:
        raise InputError("no value can meet this infinite limit")


def _bounds(name: str, v: Variable) -> list[Constraint]:
    if v.semicontinuous and (v.lower > 0 or v.upper < 0):
        x, near = variable(name), v.lower if v.lower > 0 else v.upper
        return [*row(min(v.lower, 0), {(name,): 1}, max(v.upper, 0)), x * (x - near) >= 0]
    if v.is_binary and (v.lower, v.upper) == (0, 1):
        return []
    return row(v.lower, {(name,): 1}, v.upper)

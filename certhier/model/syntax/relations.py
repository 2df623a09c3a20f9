"""Constraints from comparisons, where a limit may be infinite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from certhier.algebra.constraint import Constraint, Strict
from certhier.algebra.polynomial import NO_LIMIT, Polynomial, unlimited
from certhier.errors import InputError
from certhier.model.syntax.literals import checked

REVERSED = {"<=": ">=", ">=": "<=", "==": "=="}
CLOSED = {"<": "<=", ">": ">=", "!=": "=="}  # the strict relations


def refuse_strict(what: str) -> InputError:
    return InputError(
        f'the strict inequality {what} is only for prove and the conditions of a "for all": '
        "write <= or >="
    )


def relate(left: Any, relation: str, right: Any) -> Sequence[Constraint | Strict]:
    """The same as `compare`, or with `<`, `>` or `!=`."""
    rules = compare(left, CLOSED.get(relation, relation), right)
    is_finite = not isinstance(left, float) and not isinstance(right, float)
    return list(map(Strict, rules)) if relation in CLOSED and is_finite else rules


def compare(left: Any, relation: str, right: Any) -> list[Constraint]:
    """`left <= right`, `>=` or `==`; where a side is infinite, at most the other's domain."""
    if is_limit(left) and (not is_limit(right) or isinstance(left, float)):
        left, relation, right = right, REVERSED[relation], left
    if isinstance(left, float):
        raise InputError("both sides are infinite")
    body, limit = (left, value_of(right)) if is_limit(right) else (left - right, 0)
    lower, upper = limits_of(relation, limit)
    return between(lower, body, upper)


def limits_of(relation: str, limit: Any) -> tuple[Any, Any]:
    """The interval that `<= limit`, `>= limit` or `== limit` allows."""
    return -math.inf if relation == "<=" else limit, math.inf if relation == ">=" else limit


def check_limits(lower: Any, upper: Any) -> None:
    if lower == math.inf or upper == -math.inf:
        raise InputError("no value can meet this infinite limit")


def between(lower: Any, body: Polynomial, upper: Any) -> list[Constraint]:
    check_limits(lower, upper)
    if lower == -math.inf and upper == math.inf:
        rule = unlimited(body)
        return [] if rule is NO_LIMIT else [rule]
    rule = Constraint(body, lower, upper)
    for limit in filter(None, (rule.lower, rule.upper)):
        checked(limit)
    return [rule]


def is_limit(side: Polynomial | float) -> bool:
    return isinstance(side, float) or not any(side.terms)


def value_of(limit: Polynomial | float) -> Any:
    return limit if isinstance(limit, float) else limit.constant

"""The exact test of a counterexample: a feasible point at which the objective is negative."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction

from certhier.algebra.constraint import Strict
from certhier.algebra.intervals import Interval
from certhier.model.problem import Problem
from certhier.verification.points.enclosure import Enclosure, Undefined


def refutes(problem: Problem, point: Mapping[str, Fraction], strict: Iterable[Strict] = ()) -> bool:
    """Irrational values are enclosed in intervals, which must leave no doubt."""
    value = _value_if_feasible(problem, point, strict)
    return value is not None and value[1] < 0


def may_be_a_tie(problem: Problem, point: Mapping[str, Fraction], strict: Iterable[Strict]) -> bool:
    """Whether the point is surely feasible, and the objective's interval there holds 0."""
    value = _value_if_feasible(problem, point, strict)
    return value is not None and value[0] <= 0 <= value[1]


def _value_if_feasible(
    problem: Problem, point: Mapping[str, Fraction], strict: Iterable[Strict]
) -> Interval | None:
    """The point must also meet the `strict` conditions."""
    if any(point[name] % 1 for name in problem.integer) or any(
        point[name] not in (0, 1) for name in problem.binary
    ):
        return None
    values = Enclosure.at(point)
    try:
        is_inside = all(values.of(rule.closure.sides[0])[0] > 0 for rule in strict)
        return values.of(problem.objective) if is_inside and values.satisfies(problem) else None
    except Undefined:
        return None

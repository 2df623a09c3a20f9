"""The exact test of a counterexample: a feasible point at which the objective is negative."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction

from certhier.algebra.constraint import Strict
from certhier.model.problem import Problem
from certhier.verification.points.enclosure import Enclosure, Undefined


def refutes(problem: Problem, point: Mapping[str, Fraction], strict: Iterable[Strict] = ()) -> bool:
    """Irrational values are enclosed in intervals, which must leave no doubt.

    The point must also meet the `strict` conditions.
    """
    if any(point[name] % 1 for name in problem.integer) or any(
        point[name] not in (0, 1) for name in problem.binary
    ):
        return False
    values = Enclosure.at(point)
    try:
        is_inside = all(values.of(rule.closure.sides[0])[0] > 0 for rule in strict)
        return is_inside and values.satisfies(problem) and values.of(problem.objective)[1] < 0
    except Undefined:
        return False

"""A text that starts with `prove`: its claim holds if a certain minimum is at least 0."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from .arithmetic import Arithmetic, constant, scaled
from .formulas import text
from .lowering import squared_modulus
from .rules import State
from .statement import Conjecture, Constraint
from .validity import Version, require


def check_conjecture(
    stated: Conjecture, steps: object, bound: fmpq | None, version: Version, arithmetic: Arithmetic
) -> str:
    """What the proof shows, in words. Raises `Invalid` if it does not."""
    version.need(3, "a claim")
    require(bound is not None and bound == 0, "the bound of a claim must be 0")
    claim, problem = stated.claim, stated.region
    f = claim.sides()[0]
    if claim.strict:  # it holds if no point has f <= 0
        fails = Constraint(scaled(f, -1), fmpq(0), None)
        problem = replace(problem, objective=constant(-1), conditions=[*problem.conditions, fails])
    elif claim.lower == claim.upper:
        square = squared_modulus(f, problem.complex, arithmetic)
        problem = replace(problem, objective=scaled(square, -1))
    else:
        problem = replace(problem, objective=f)
    State(problem, bound, version, arithmetic).follow(steps)
    words = {">=": "at least", "<=": "at most", ">": "more than", "<": "less than"}
    body, relation, limit = stated.written
    size = f"{words.get(relation, 'equal to')} {limit}"
    return f"{text(body)} is {size} wherever it is defined and the conditions hold"

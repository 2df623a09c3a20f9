"""The rules of inference, one method each."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

from flint import fmpq

from certhier.checker.arithmetic import (
    ONE,
    Box,
    Matrix,
    Poly,
    least_of,
    parts_of,
    product_of,
    scaled,
    substituted,
    total_of,
)
from certhier.checker.justification import Justification
from certhier.checker.reading import convert, read_number, read_polynomial, typed
from certhier.checker.validity import Invalid, Version, require
from certhier.model.problem import Problem

# Each with the version of the format that has it first.
RULES = dict.fromkeys(
    ("derive", "narrow", "integer", "fix", "eliminate", "cutoff", "split", "factor", "conclude"), 1
) | {"define": 2, "equate": 2, "cancel": 2}

# These two are degrees, and a monomial spells out each of its factors.
_HIGHEST_ROOT = _MOST_VALUES = 1000


class State:
    """Facts, and a box, that hold at each feasible point that would contradict the bound."""

    def __init__(self, problem: Problem, bound: fmpq | None, version: Version) -> None:
        if problem.lifted is not problem:
            version.need(2, "an algebraic function")
        self.version, problem = version, problem.lifted
        self.sign = 1 if problem.sense == "min" else -1
        self.objective = scaled(convert(problem.objective), self.sign)
        self.bound: Any = None if bound is None else self.sign * bound
        self.integers = {*problem.binary, *problem.integer}
        self.box: Box = dict.fromkeys(problem.variables, (None, None))
        self.box.update(dict.fromkeys(problem.binary, (fmpq(0), fmpq(1))))
        self.facts: list[tuple[Poly, bool]] = []
        self.matrices: list[Matrix] = []
        self.positive: frozenset[str] = frozenset()  # variables, though their intervals may reach 0
        self.done = False
        for matrix in problem.matrix_inequalities:
            version.need(2, "a matrix inequality")
            self.matrices.append([list(map(convert, row)) for row in matrix.rows])
        for constraint in problem.constraints:
            for side in constraint.sides:
                self.add(convert(side), constraint.is_equality)

    def follow(self, steps: Any) -> None:
        for number, step in enumerate(typed(steps, list)):
            if self.done:
                return
            if typed(typed(step, dict)["rule"], str) not in RULES:
                raise ValueError(f"unknown rule {step['rule']!r}")
            self.version.need(RULES[step["rule"]], f"the rule {step['rule']!r}")
            try:
                getattr(self, step["rule"])(step)
            except Invalid as error:
                raise Invalid(f"step {number} ({step['rule']}): {error}") from None
        require(self.done, "the steps end without a conclusion")

    def add(self, p: Poly, is_equality: bool = False) -> None:
        self.facts.append((p, is_equality))
        varying, constant = [m for m in p if m], p.get((), fmpq(0))
        if not varying:
            self.done |= constant != 0 if is_equality else constant < 0
        elif len(varying) == 1 and len(varying[0]) == 1:
            slope = p[varying[0]]
            ends = [-constant / slope if is_equality or s * slope > 0 else None for s in (1, -1)]
            self.restrict(varying[0][0], *ends)

    def restrict(self, name: str, low: Any, high: Any) -> None:
        low = max((end for end in (low, self.ends(name)[0]) if end is not None), default=None)
        high = min((end for end in (high, self.ends(name)[1]) if end is not None), default=None)
        if name in self.integers:
            low = None if low is None else fmpq(low.ceil())
            high = None if high is None else fmpq(high.floor())
        self.box[name] = low, high
        self.done |= low is not None and high is not None and low > high

    def ends(self, name: Any) -> tuple[Any, Any]:
        require(typed(name, str) in self.box, f"there is no variable {name!r}")
        return self.box[name]

    def fact(self, number: Any) -> tuple[Poly, bool]:
        require(0 <= typed(number, int) < len(self.facts), f"there is no fact {number}")
        return self.facts[number]

    def substitute(self, values: dict[str, Poly]) -> None:
        self.objective = substituted(self.objective, values)
        self.facts = [(substituted(p, values), is_equality) for p, is_equality in self.facts]
        self.matrices = [
            [[substituted(p, values) for p in row] for row in m] for m in self.matrices
        ]

    def require_nonnegative(self, claim: Poly, step: Any) -> None:
        Justification(self, step).show_nonnegative(claim)

    def derive(self, step: Any) -> None:
        self.require_nonnegative(read_polynomial(step["polynomial"]), step)
        self.add(read_polynomial(step["polynomial"]))

    def equate(self, step: Any) -> None:
        Justification(self, step).show_zero(read_polynomial(step["polynomial"]))
        self.add(read_polynomial(step["polynomial"]), True)

    def define(self, step: Any) -> None:
        """With q > 0, and p >= 0 if k is even, some real x has q * x^k = p and the sign of p."""
        name, root = typed(step["variable"], str), typed(step["root"], int)
        p, q = read_polynomial(step["numerator"]), read_polynomial(step["denominator"])
        require(name not in self.box, f"there is a variable {name!r} already")
        require(1 <= root <= _HIGHEST_ROOT, f"the root is not from 1 to {_HIGHEST_ROOT}")
        for argument in {v for m in (*p, *q) for v in m}:
            self.ends(argument)
        signs = Justification(self, {})
        require(signs.is_positive(q), "the denominator is not positive")
        require(root % 2 or signs.is_nonnegative(p), "an even root of what may be negative")
        if signs.is_positive(p):
            self.positive |= {name}
        self.box[name] = None, None
        self.add(total_of([product_of([q, {(name,) * root: fmpq(1)}]), scaled(p, -1)]), True)
        if root % 2 == 0:
            self.add({(name,): fmpq(1)})

    def conclude(self, step: Any) -> None:
        require(self.bound is not None, "the proof states no bound")
        self.require_nonnegative(total_of([self.objective, scaled(ONE, -self.bound)]), step)
        self.done = True

    def cancel(self, step: Any) -> None:
        """Here f - b is negative, so if w * (f - b) is not, then w <= 0."""
        require(self.bound is not None, "the proof states no bound")
        w, margin = read_polynomial(step["polynomial"]), [self.objective, scaled(ONE, -self.bound)]
        self.require_nonnegative(product_of([w, total_of(margin)]), step)
        self.add(scaled(w, -1))

    def cutoff(self, step: Any) -> None:
        value = self.sign * read_number(step["value"])
        require(self.bound is not None and value >= self.bound, "the bound passes the cutoff")
        self.add(total_of([scaled(ONE, value), scaled(self.objective, -1)]))

    def narrow(self, step: Any) -> None:
        (g, is_equality), name = self.fact(step["fact"]), step["variable"]
        is_upper, (low, high) = "upper" in step, self.ends(name)
        edge, far = read_number(step["upper" if is_upper else "lower"]), high if is_upper else low
        if far is not None and (edge >= far if is_upper else edge <= far):
            return  # known already
        beyond = {v: self.ends(v) for m in g for v in m}
        beyond[name] = (edge, high) if is_upper else (low, edge)

        def fails_beyond(minus_g: Poly) -> bool:
            least = least_of(minus_g, beyond)
            if least is None or least != 0:
                return least is not None and least > 0
            # Equality at the edge will do, if a part in this variable alone is least only there.
            return any(
                least_of(part, beyond) == least_of(part, {name: (edge, edge)})
                and (far is None or least_of(part, {name: (far, far)}) > least_of(part, beyond))
                for part in parts_of(minus_g)
                if {v for m in part for v in m} == {name}
            )

        require(
            fails_beyond(scaled(g, -1)) or is_equality and fails_beyond(g), "it does not follow"
        )
        self.restrict(name, *((None, edge) if is_upper else (edge, None)))

    def integer(self, step: Any) -> None:
        name, (low, high) = step["variable"], self.ends(step["variable"])
        require(name in self.integers, f"{name} is not an integer variable")
        is_bounded = low is not None and high is not None
        require(is_bounded and high - low < _MOST_VALUES, "too many values")
        roots = range(int(low.ceil()), int(high.floor()) + 1)
        self.add(product_of(total_of([{(name,): fmpq(1)}, scaled(ONE, -k)]) for k in roots), True)

    def fix(self, step: Any) -> None:
        ends = {name: self.ends(name) for name in typed(step["variables"], list)}
        for name, (low, high) in ends.items():
            require(low is not None and high is not None and low == high, f"{name} is not fixed")
        self.substitute({name: scaled(ONE, low) for name, (low, _) in ends.items()})

    def eliminate(self, step: Any) -> None:
        (h, is_equality), x = self.fact(step["fact"]), (typed(step["variable"], str),)
        require(is_equality and x in h, "the fact is not an equality with that linear term")
        self.substitute({x[0]: total_of([{x: fmpq(1)}, scaled(h, -1 / h[x])])})

    def split(self, step: Any) -> None:
        name, at = step["variable"], read_number(step["at"])
        for (case, steps), ends in zip(self.cases(step), ((None, at), (at, None)), strict=True):
            case.restrict(name, *ends)
            case.follow(steps)
        self.done = True

    def factor(self, step: Any) -> None:
        h, is_equality = self.fact(step["fact"])
        factors = list(map(read_polynomial, typed(step["factors"], list)))
        require(is_equality and product_of(factors) == h, "these are not an equality's factors")
        for (case, steps), p in zip(self.cases(step), factors, strict=True):
            case.add(p, True)
            case.follow(steps)
        self.done = True

    def cases(self, step: Any) -> Iterable[tuple[State, Any]]:
        for steps in typed(step["cases"], list):
            case = copy.copy(self)
            case.facts, case.box = list(self.facts), dict(self.box)
            yield case, steps

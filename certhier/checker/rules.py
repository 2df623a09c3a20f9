"""The rules of inference, one method each."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from typing import Any

from flint import fmpq, fmpq_poly

from .arithmetic import (
    ONE,
    Arithmetic,
    Box,
    Matrix,
    Poly,
    constant,
    difference,
    names_in,
    parts_of,
    scaled,
    total_of,
    variable,
)
from .justification import Justification
from .lifting import Lifting
from .lowering import Lowering, needs_lowering
from .statement import Constraint, Problem
from .validity import Invalid, Version, require
from .values import read_number, read_polynomial, typed

# Each with the version of the format that has it first.
RULES = dict.fromkeys(
    ("derive", "narrow", "integer", "fix", "eliminate", "cutoff", "split", "factor", "conclude"), 1
) | {"define": 2, "equate": 2, "cancel": 2, "invert": 3, "holder": 3}

# These two are degrees, and a monomial spells out each of its factors.
_HIGHEST_ROOT = _MOST_VALUES = 1000


class State:
    """Facts, and a box, that hold at each feasible point that would contradict the bound."""

    rules = RULES

    def __init__(
        self, problem: Problem, bound: fmpq | None, version: Version, arithmetic: Arithmetic
    ) -> None:
        if needs_lowering(problem):
            version.need(3, "an angle or a complex variable")
            problem = Lowering(problem, arithmetic).problem
        if problem.calls:
            version.need(2, "an algebraic function")
        lifting = Lifting(problem, arithmetic)
        self.version, self.arithmetic = version, arithmetic
        self.sign = 1 if problem.sense == "min" else -1
        self.objective = scaled(lifting.lifted(problem.objective), self.sign)
        self.bound: Any = None if bound is None else self.sign * bound
        self.integers = problem.binary | problem.integer
        self.box: Box = dict.fromkeys(lifting.variables, (None, None))
        self.box.update(dict.fromkeys(problem.binary, (fmpq(0), fmpq(1))))
        self.facts: list[tuple[Poly, bool]] = []
        self.matrices: list[Matrix] = []
        self.positive: frozenset[str] = frozenset()  # variables, though their intervals may reach 0
        self.strict: set[int] = set()  # the numbers of the facts that are never 0
        self.done = False
        for condition in problem.conditions:
            if not isinstance(condition, Constraint):
                version.need(2, "a matrix inequality")
                self.matrices.append([list(map(lifting.lifted, row)) for row in condition])
            elif condition.lower == condition.upper:
                self.add(lifting.lifted(condition.sides()[0]), True)
            else:
                self.strict |= {len(self.facts)} if condition.strict else set()
                for side in condition.sides():
                    self.add(lifting.lifted(side))
        for p, is_equality in lifting.facts.values():
            self.add(p, is_equality)

    def follow(self, steps: Any) -> None:
        for number, step in enumerate(typed(steps, list)):
            if self.done:
                return
            if typed(typed(step, dict)["rule"], str) not in self.rules:
                raise ValueError(f"unknown rule {step['rule']!r}")
            self.version.need(self.rules[step["rule"]], f"the rule {step['rule']!r}")
            try:
                getattr(self, step["rule"])(step)
            except Invalid as error:
                raise Invalid(f"step {number} ({step['rule']}): {error}") from None
        require(self.done, "the steps end without a conclusion")

    def add(self, p: Poly, is_equality: bool = False) -> None:
        """Add a fact. A false constant one finishes, and a bound on a variable narrows the box."""
        self.arithmetic.spend(len(p))
        self.facts.append((p, is_equality))
        varying, offset = [m for m in p if m], p.get((), fmpq(0))
        if not varying:
            self.done |= offset != 0 if is_equality else offset < 0
        elif len(varying) == 1 and len(varying[0]) == 1:
            slope = p[varying[0]]
            low = -offset / slope if is_equality or slope > 0 else None
            high = -offset / slope if is_equality or slope < 0 else None
            self.restrict(varying[0][0], low, high)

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
        def image(p: Poly) -> Poly:
            return self.arithmetic.substituted(p, values)

        self.objective = image(self.objective)
        self.facts = [(image(p), is_equality) for p, is_equality in self.facts]
        self.matrices = [[list(map(image, row)) for row in matrix] for matrix in self.matrices]

    def margin(self) -> Poly:
        """`f - b`, which is negative at every point that the state is about."""
        require(self.bound is not None, "the proof states no bound")
        return difference(self.objective, constant(self.bound))

    def derive(self, step: Any) -> None:
        p = read_polynomial(step["polynomial"])
        Justification(self, step).show_nonnegative(p)
        self.add(p)

    def equate(self, step: Any) -> None:
        p = read_polynomial(step["polynomial"])
        Justification(self, step).show_zero(p)
        self.add(p, True)

    def define(self, step: Any) -> None:
        """With q > 0, and p >= 0 if k is even, some real x has q * x^k = p and the sign of p."""
        name, root = typed(step["variable"], str), typed(step["root"], int)
        p, q = read_polynomial(step["numerator"]), read_polynomial(step["denominator"])
        require(name not in self.box, f"there is a variable {name!r} already")
        require(1 <= root <= _HIGHEST_ROOT, f"the root is not from 1 to {_HIGHEST_ROOT}")
        for argument in names_in(p, q):
            self.ends(argument)
        signs = Justification(self, {})
        require(signs.is_positive(q), "the denominator is not positive")
        require(root % 2 or signs.is_nonnegative(p), "an even root of what may be negative")
        if signs.is_positive(p):
            self.positive |= {name}
        self.box[name] = None, None
        self.add(difference(self.arithmetic.product(q, {(name,) * root: fmpq(1)}), p), True)
        if root % 2 == 0:
            self.add(variable(name))

    def invert(self, step: Any) -> None:
        """If its steps finish where q = 0, then q has a reciprocal at every point that is left."""
        name, q = typed(step["variable"], str), read_polynomial(step["polynomial"])
        require(name not in self.box, f"there is a variable {name!r} already")
        for argument in names_in(q):
            self.ends(argument)
        case = self.case()
        case.add(q, True)
        case.done |= any(q == self.facts[number][0] for number in self.strict)
        case.follow(step["steps"])
        self.box[name] = None, None
        self.add(difference(self.arithmetic.product(q, variable(name)), ONE), True)

    def holder(self, step: Any) -> None:
        """Hölder's inequality: rows with a, b >= 0 and a^p * b^q >= c^(p + q) add up to one."""
        p, q = (typed(k, int) for k in typed(step["powers"], list))
        require(p > 0 and q > 0 and p + q <= _HIGHEST_ROOT, "the powers are out of range")

        def excess(a: Poly, b: Poly, c: Poly) -> Poly:
            times = self.arithmetic.product
            return difference(times(*[a] * p, *[b] * q), times(*[c] * (p + q)))

        rows = []
        for row in typed(step["rows"], list):
            a, b, shown = (self.fact(number)[0] for number in typed(row["facts"], list))
            rows.append((a, b, read_polynomial(row["polynomial"])))
            require(shown == excess(*rows[-1]), "a row's third fact is not a^p * b^q - c^(p + q)")
        self.add(excess(*(total_of(row[k] for row in rows) for k in range(3))))

    def conclude(self, step: Any) -> None:
        margin = self.margin()
        Justification(self, step).show_nonnegative(margin)
        self.done = True

    def cancel(self, step: Any) -> None:
        """Here f - b is negative, so if w * (f - b) is not, then w <= 0."""
        margin, w = self.margin(), read_polynomial(step["polynomial"])
        Justification(self, step).show_nonnegative(self.arithmetic.product(w, margin))
        self.add(scaled(w, -1))

    def cutoff(self, step: Any) -> None:
        value = self.sign * read_number(step["value"])
        require(self.bound is not None and value >= self.bound, "the bound passes the cutoff")
        self.add(difference(constant(value), self.objective))

    def narrow(self, step: Any) -> None:
        (g, is_equality), name = self.fact(step["fact"]), step["variable"]
        is_upper, (low, high) = "upper" in step, self.ends(name)
        edge, far = read_number(step["upper" if is_upper else "lower"]), high if is_upper else low
        if far is not None and (edge >= far if is_upper else edge <= far):
            return  # known already
        beyond = {v: self.ends(v) for v in names_in(g)}
        beyond[name] = (edge, high) if is_upper else (low, edge)
        least_of = self.arithmetic.least

        def fails_beyond(minus_g: Poly) -> bool:
            least = least_of(minus_g, beyond)
            if least is None or least != 0:
                return least is not None and least > 0
            # Equality at the edge will do, if a part in this variable alone is least only there.
            return any(
                least_of(part, beyond) == least_of(part, {name: (edge, edge)})
                and (far is None or least_of(part, {name: (far, far)}) > least_of(part, beyond))
                for part in parts_of(minus_g)
                if names_in(part) == {name}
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
        bits = len(roots) * max(low.height_bits(), high.height_bits())
        self.arithmetic.spend(len(roots), len(roots), bits)
        product = math.prod((fmpq_poly([-k, 1]) for k in roots), start=fmpq_poly([1]))
        self.add({(name,) * k: c for k, c in enumerate(product.coeffs()) if c}, True)

    def fix(self, step: Any) -> None:
        ends = {name: self.ends(name) for name in typed(step["variables"], list)}
        for name, (low, high) in ends.items():
            require(low is not None and high is not None and low == high, f"{name} is not fixed")
        self.substitute({name: constant(low) for name, (low, _) in ends.items()})

    def eliminate(self, step: Any) -> None:
        (h, is_equality), x = self.fact(step["fact"]), (typed(step["variable"], str),)
        require(is_equality and x in h, "the fact is not an equality with that linear term")
        self.substitute({x[0]: difference({x: fmpq(1)}, scaled(h, 1 / h[x]))})

    def split(self, step: Any) -> None:
        name, at = step["variable"], read_number(step["at"])
        for (case, steps), ends in zip(self.cases(step), ((None, at), (at, None)), strict=True):
            case.restrict(name, *ends)
            case.follow(steps)
        self.done = True

    def factor(self, step: Any) -> None:
        h, is_equality = self.fact(step["fact"])
        factors = list(map(read_polynomial, typed(step["factors"], list)))
        product = self.arithmetic.product(*factors)
        require(is_equality and product == h, "these are not an equality's factors")
        for (case, steps), p in zip(self.cases(step), factors, strict=True):
            case.add(p, True)
            case.follow(steps)
        self.done = True

    def cases(self, step: Any) -> Iterable[tuple[State, Any]]:
        """Each case has its own copy of the state. What it makes is freed, so is counted apart."""
        spent = self.arithmetic.spent
        for steps in typed(step["cases"], list):
            self.arithmetic.spent = spent
            yield self.case(), steps

    def case(self) -> State:
        case = copy.copy(self)
        case.facts, case.box = list(self.facts), dict(self.box)
        return case

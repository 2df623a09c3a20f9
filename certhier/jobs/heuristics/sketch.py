"""A curve in the making: a problem whose variables are replaced, one after another."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from certhier.algebra.polynomial import Polynomial, by_factor, variable
from certhier.model.problem import Problem
from certhier.verification.points.unbounded import INVERSE, S

_PARAMETERS = {S, INVERSE}
_HIGHEST_DEGREE = 200


class Exhausted(Exception):
    """This curve would cost more than is left."""


@dataclass
class Allowance:
    """How many more terms may be handled."""

    left: float

    def spend(self, terms: float) -> None:
        if terms > self.left:
            raise Exhausted
        self.left -= terms


class Sketch:
    """`images` gives the problem's variables in terms of the `free` ones and the parameter."""

    def __init__(self, problem: Problem, allowance: Allowance) -> None:
        self.allowance, self.integers = allowance, {*problem.binary, *problem.integer}
        self.objective = problem.objective if problem.sense == "min" else -problem.objective
        self.equalities, self.inequalities = [*problem.equalities], [*problem.inequalities]
        self.images = {name: variable(name) for name in problem.variables}
        self.free = list(problem.variables)

    def copy(self, allowance: Allowance) -> Sketch:
        twin = copy.copy(self)  # no method changes a list in place
        twin.allowance = allowance
        return twin

    def solve(self) -> None:
        """Eliminate a variable from each equality that has one with an invertible coefficient."""
        while found := next(filter(None, map(self._solved, self.equalities)), None):
            self._replace(found)
            self.free = [name for name in self.free if name not in found]

    def tighten(self, numbers: Iterable[int]) -> None:
        """Stay on the boundary of these inequalities, where that is easy."""
        for number in numbers:
            if found := self._solved(self.inequalities[number]):
                self._replace(found)
                self.free = [name for name in self.free if name not in found]

    def centre(self, name: str) -> bool:
        """Tschirnhaus's shift: in a x^d + b x^(d-1) + ..., measure x from -b / (d a).

        It completes squares, and so turns the floor of a valley into an axis.
        """
        self.allowance.spend(len(self.objective.terms))
        parts = {len(power): p for power, p in by_factor(self.objective, [name]).items()}
        degree = max(parts, default=0)
        if degree < 2 or parts[degree].degree or degree - 1 not in parts:
            return False
        self._replace({name: variable(name) - parts[degree - 1] / (degree * parts[degree])})
        return True

    def assign(self, values: Mapping[str, Polynomial]) -> None:
        """Give variables these values, in order, unless an equality has determined them by then."""
        while waiting := values.keys() & self.free:
            values = {name: value for name, value in values.items() if name in waiting}
            tied = set().union(*(m for equality in self.equalities for m in equality.terms))
            now = next(({name: values[name]} for name in values if name in tied), values)
            self._replace(now)
            self.free = [name for name in self.free if name not in now]
            self.solve()

    def _solved(self, equality: Polynomial) -> dict[str, Polynomial] | None:
        self.allowance.spend(len(equality.terms))
        uses: dict[str, list[tuple[str, ...]]] = {}
        for monomial in equality.terms:
            for name in monomial:
                uses.setdefault(name, []).append(monomial)
        options = [
            (name in self.integers, abs(equality.terms[m]) * (name in self.integers), name, m)
            for name, (m, *others) in uses.items()
            if name not in _PARAMETERS and not others and set(m) - {name} <= _PARAMETERS
        ]
        if not options:
            return None
        *_, name, monomial = min(options)
        c = equality.terms[monomial]
        inverse = tuple(INVERSE if v == S else S for v in monomial if v != name)
        return {name: (Polynomial({monomial: c}) - equality) * Polynomial({inverse: 1 / c})}

    def _replace(self, values: Mapping[str, Polynomial]) -> None:
        lengths = {name: len(value.terms) for name, value in values.items()}

        def replaced(polynomial: Polynomial) -> Polynomial:
            self.allowance.spend(len(polynomial.terms) / 10)
            if all(values.keys().isdisjoint(monomial) for monomial in polynomial.terms):
                return polynomial
            if polynomial.degree > _HIGHEST_DEGREE:
                raise Exhausted
            self.allowance.spend(sum(_expanded_length(m, lengths) for m in polynomial.terms))
            return _cancelled(polynomial.substitute(values))

        self.objective = replaced(self.objective)
        self.equalities = list(filter(None, map(replaced, self.equalities)))
        self.inequalities = list(map(replaced, self.inequalities))
        self.images = {name: replaced(image) for name, image in self.images.items()}


def _expanded_length(monomial: tuple[str, ...], lengths: Mapping[str, int]) -> int:
    """A sum of n terms has at most C(n + k - 1, k) in its power k."""
    counts = ((max(1, lengths.get(name, 1)), monomial.count(name)) for name in set(monomial))
    return math.prod(math.comb(n + k - 1, k) for n, k in counts)


def _cancelled(polynomial: Polynomial) -> Polynomial:
    """With s times 1/s replaced by 1."""
    if not any(INVERSE in monomial and S in monomial for monomial in polynomial.terms):
        return polynomial

    def shortened(monomial: tuple[str, ...]) -> tuple[str, ...]:
        power = monomial.count(S) - monomial.count(INVERSE)
        return (
            (S,) * power + (INVERSE,) * -power + tuple(v for v in monomial if v not in _PARAMETERS)
        )

    return Polynomial.sum(Polynomial({shortened(m): c}) for m, c in polynomial.terms.items())

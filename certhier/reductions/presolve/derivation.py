"""What is known about a problem so far, with the steps that prove it."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from types import MappingProxyType
from typing import Any, TypeVar

from certhier.algebra import intervals
from certhier.algebra.intervals import Box, End, Part, is_finite
from certhier.algebra.polynomial import Monomial, Polynomial, Substitution, lift, variable
from certhier.model.definitions import Definition
from certhier.model.problem import Problem, words_of
from certhier.model.syntax import MatrixInequality

Same = TypeVar("Same", bound="Derivation")
Step = dict[str, Any]
Rows = Sequence[Sequence[Polynomial]]
Sides = tuple[int, ...]  # a constraint, as the numbers of its one or two facts

_MODELLERS_INFINITY = 10**19  # they write 1e20 and the like


@dataclass(frozen=True, eq=False)
class Fact:
    """`polynomial >= 0`, or `== 0`, on the feasible set."""

    polynomial: Polynomial
    is_equality: bool = False

    @cached_property
    def names(self) -> set[str]:
        return set().union(*self.polynomial.terms)

    @cached_property
    def parts(self) -> list[Part]:
        return intervals.parts(self.polynomial)

    @cached_property
    def rough_parts(self) -> list[tuple[Monomial, float, float]]:
        return [(monomial, float(a), float(b) if b else 0.0) for monomial, a, b in self.parts]


class Derivation:
    """A problem on its way to a relaxation: always a minimisation, in the user's own units.

    It changes only by the rules of docs/proofs.md, one method each, so that `steps` always proves
    what it holds. `facts` are numbered as the proof checker numbers them. Those that are *stated*
    make up the `constraints` that a certificate will see; that choice needs no proof.
    """

    may_shrink = True  # whether presolve may remove variables and repeated constraints

    def __init__(self, problem: Problem) -> None:
        self.original = problem = problem.lifted
        self.sign = 1 if problem.sense == "min" else -1
        self.integers = frozenset((*problem.binary, *problem.integer))
        self._objective = problem.objective if self.sign > 0 else -problem.objective
        self._facts: list[Fact] = []
        self._constraints: list[Sides] = [
            tuple(self._add(side, rule.is_equality) for side in rule.sides)
            for rule in problem.constraints
        ]
        self._matrices = problem.matrix_inequalities
        self._box: dict[str, intervals.Interval] = dict.fromkeys(problem.box, intervals.EVERYTHING)
        self._definitions: list[tuple[str, Polynomial]] = []
        self._forgotten: tuple[Definition, ...] = ()
        self._steps: list[Step] = []
        self._empty = False
        self.norms: Mapping[str, End] = dict.fromkeys(chain(*problem.typed.operators), math.inf)
        self._cutoff: tuple[Fraction | None, Sides] = None, ()
        for name, (low, high) in problem.box.items():
            low = low if low > -_MODELLERS_INFINITY else -math.inf
            self._restrict(name, low, high if high < _MODELLERS_INFINITY else math.inf)

    objective = property(lambda self: self._objective)
    facts = property(lambda self: self._facts)
    matrices = property(lambda self: self._matrices)
    constraints = property(lambda self: tuple(self._constraints))
    steps = property(lambda self: list(self._steps))
    empty = property(lambda self: self._empty)
    cutoff = property(lambda self: self._cutoff[0])
    cutoff_sides = property(lambda self: self._cutoff[1])

    @property
    def box(self) -> Box:
        return MappingProxyType(self._box)

    def stated(self) -> list[int]:
        """The numbers of the facts that make up `constraints`."""
        return [number for sides in self._constraints for number in sides]

    def state(self, sides: Sides) -> None:
        self._constraints.append(sides)

    def state_only(self, constraints: Iterable[Sides]) -> None:
        self._constraints = list(constraints)

    def forget(self, unused: Sequence[Definition]) -> None:
        """Do without these defined variables and all constraints on them, which needs no proof."""
        names = {definition.name for definition in unused}
        self.state_only(
            sides
            for sides in self._constraints
            if all(map(names.isdisjoint, self._facts[sides[0]].polynomial.terms))
        )
        for name in names:
            del self._box[name]
        self._forgotten += tuple(unused)

    def copy(self: Same) -> Same:
        twin = copy.copy(self)
        for name in ("_facts", "_constraints", "_box", "_definitions", "_steps"):
            setattr(twin, name, copy.copy(getattr(self, name)))
        return twin

    def forget_steps(self) -> None:
        """Save their memory, where no proof is wanted."""
        self._steps = []

    def within(self, box: Box) -> Derivation:
        """The case of a smaller box. No step shows that it is one, so no proof can rest on it."""
        case = self.copy()
        case.forget_steps()
        for name, (low, high) in box.items():
            case._restrict(name, low, high)
        return case

    def complete(self, point: Mapping[str, Any]) -> dict[str, float]:
        """A point in all of the original variables."""
        whole = dict(point)
        for name, definition in reversed(self._definitions):
            whole[name] = definition(whole)
        whole |= {unused.name: unused(whole) or 0 for unused in self._forgotten}
        return {name: float(whole[name]) + 0.0 for name in self.original.variables}

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial in the original variables, restated in those that remain."""
        for name, definition in self._definitions:
            polynomial = polynomial.substitute({name: definition})
        return polynomial

    # The rules.

    def derive(self, polynomial: Polynomial, **justification: Any) -> int:
        """Add `polynomial >= 0`, and return its number. With no justification, the box shows it."""
        self._steps.append({"rule": "derive", "polynomial": polynomial, **justification})
        varying = [(m, c) for m, c in polynomial.terms.items() if m]
        self._empty |= not varying and polynomial.constant < 0
        if len(varying) == 1 and polynomial.degree == 1:
            [((name,), slope)] = varying
            self._restrict(name, **{"low" if slope > 0 else "high": -polynomial.constant / slope})
        return self._add(polynomial)

    def equate(self, polynomial: Polynomial, **justification: Any) -> int:
        """Add `polynomial == 0`, which is a combination of equalities."""
        self._steps.append({"rule": "equate", "polynomial": polynomial, **justification})
        return self._add(polynomial, is_equality=True)

    def define(self, definition: Definition) -> Sides:
        """Add a variable that has a value at every feasible point, and the facts that fix it."""
        name, root = definition.name, definition.root
        ratio = {"numerator": definition.numerator, "denominator": definition.denominator}
        self._steps.append({"rule": "define", "variable": name, "root": root, **ratio})
        self._box[name] = -math.inf, math.inf
        self._restrict(name, low=-math.inf if root % 2 else Fraction(0))
        return tuple(self._add(rule.sides[0], rule.is_equality) for rule in definition.constraints)

    def narrow(self, number: int, name: str, side: str, value: Fraction) -> None:
        """Move the `lower` or `upper` end of a variable to `value`, beyond which a fact fails."""
        self._steps.append({"rule": "narrow", "fact": number, "variable": name, side: value})
        self._restrict(name, **{"low" if side == "lower" else "high": value})

    def integer(self, name: str) -> int:
        """Add the equation whose roots are the values of an integer variable."""
        self._steps.append({"rule": "integer", "variable": name})
        low, high = map(int, self._box[name])
        roots = (variable(name) - value for value in range(low, high + 1))
        return self._add(math.prod(roots, start=lift(1)), is_equality=True)

    def fix(self, names: Sequence[str]) -> None:
        """Remove variables whose intervals are single points."""
        self._steps.append({"rule": "fix", "variables": list(names)})
        self._substitute({name: lift(self._box[name][0]) for name in names})

    def eliminate(self, name: str, number: int) -> None:
        """Solve an equality for a variable that it has in one linear term only."""
        self._steps.append({"rule": "eliminate", "variable": name, "fact": number})
        equality = self._facts[number].polynomial
        self._substitute({name: variable(name) - equality / equality.terms[(name,)]})

    def cut_off(self, value: Fraction) -> None:
        """From here on, consider only points that are at least as good as `value`."""
        self._steps.append({"rule": "cutoff", "value": self.sign * value})
        self.state_only(sides for sides in self._constraints if sides != self.cutoff_sides)
        self._cutoff = value, (self._add(value - self._objective),)
        self.state(self.cutoff_sides)

    def cancel(self, weight: Polynomial, **justification: Any) -> int:
        """Add `weight <= 0`, given that `weight * (objective - bound)` is nonnegative."""
        self._steps.append({"rule": "cancel", "polynomial": weight, **justification})
        return self._add(-weight)

    def spectra(self, narrowings: Iterable[Step], spectra: Box) -> None:
        """Bound the operators, by steps of `narrow` on the constraints between them."""
        self._steps += [step | {"rule": "spectrum"} for step in narrowings]
        self.norms = {letter: max(map(abs, ends)) for letter, ends in spectra.items()}
        self._enclose(list(self._box))

    def moments(
        self, basis: Sequence[Polynomial], fact: int | None, rows: Rows, is_equality: bool
    ) -> int:
        """Add the moments of `u* g v` as a matrix, or else as a fact, and return its number."""
        step = {"rule": "moments", "basis": basis}
        self._steps.append(step if fact is None else step | {"fact": fact})
        entries = {id(entry): entry for row in rows for entry in row}.values()
        self._enclose({name for entry in entries for monomial in entry.terms for name in monomial})
        if len(rows) > 1:
            self._matrices += (MatrixInequality(rows),)
            return len(self._matrices) - 1
        self.state((self._add(rows[0][0], is_equality),))
        return len(self._facts) - 1

    def _enclose(self, moments: Iterable[str]) -> None:
        """The norm of a word is at most the product of its letters' norms."""
        named = words_of(self.original).named
        others = {letter: norm for letter, norm in self.norms.items() if norm != 1}
        for name in sorted(moments):
            norms = [others[letter] for letter in named[name] if letter in others]
            norm = math.prod(norms, start=Fraction(1)) if all(map(is_finite, norms)) else math.inf
            self._box[name] = -norm, norm

    def split(self: Same, name: str, at: Fraction) -> list[Same]:
        """The cases `name <= at` and `name >= at`."""
        below, above = cases = self._cases({"rule": "split", "variable": name, "at": at})
        below._restrict(name, high=at)
        above._restrict(name, low=at)
        return cases

    def factor(self: Same, number: int, factors: tuple[Polynomial, Polynomial]) -> list[Same]:
        """The cases in which each factor of an equality vanishes."""
        cases = self._cases({"rule": "factor", "fact": number, "factors": factors})
        for case, factor in zip(cases, factors, strict=True):
            case._constraints.remove((number,))
            case.state((case._add(factor, is_equality=True),))
        return cases

    def by_cases(self, cases: Sequence[list[Step]]) -> list[Step]:
        """The steps that finish a `split` or `factor`, given those that finish its cases."""
        return [*self._steps[:-1], self._steps[-1] | {"cases": cases}]

    def conclude(self, **justification: Any) -> list[Step]:
        """The steps that finish with a bound on the objective."""
        return [*self._steps, {"rule": "conclude", **justification}]

    def _cases(self: Same, step: Step) -> list[Same]:
        cases = [self.copy(), self.copy()]
        for case in cases:
            case.forget_steps()
        self._steps.append(step)
        return cases

    def _add(self, polynomial: Polynomial, is_equality: bool = False) -> int:
        self._facts.append(Fact(polynomial, is_equality))
        return len(self._facts) - 1

    def _restrict(self, name: str, low: End = -math.inf, high: End = math.inf) -> None:
        low, high = intervals.intersection((low, high), self._box[name])
        if name in self.integers:
            low = Fraction(math.ceil(low)) if is_finite(low) else low
            high = Fraction(math.floor(high)) if is_finite(high) else high
        self._box[name] = low, high
        self._empty |= is_finite(low) and is_finite(high) and low > high

    def _substitute(self, values: Mapping[str, Polynomial]) -> None:
        for name in values:
            del self._box[name]
        self._definitions += values.items()
        substitution = Substitution(values)
        self._objective = substitution(self._objective)
        self._matrices = tuple(substituted(matrix, substitution) for matrix in self._matrices)
        for number, fact in enumerate(self._facts):
            if not values.keys().isdisjoint(fact.names):
                self._facts[number] = Fact(substitution(fact.polynomial), fact.is_equality)


def substituted(matrix: MatrixInequality, substitution: Substitution) -> MatrixInequality:
    return MatrixInequality([list(map(substitution, row)) for row in matrix.rows])

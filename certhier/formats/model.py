"""What the modelling formats share: variables with bounds and types, which become constraints."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from certhier.algebra.polynomial import Constraint, Polynomial, variable
from certhier.errors import InputError
from certhier.model.problem import Problem
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import Terms, to_polynomial
from certhier.model.syntax.literals import Number, number, shown
from certhier.model.syntax.relations import between, check_limits

Limit = Number | float  # a float is infinite

INFINITY = ("inf", "infinity")
INFINITE = 10**20  # from here on, as in CPLEX, SCIP and HiGHS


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
        check_limits(self.lower, self.upper)

    def make_binary(self) -> None:
        """Bounds within [0, 1] are kept, since they may fix the variable."""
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
    binaries: list[str] = field(default_factory=list)  # made binary last, since bounds may follow
    doubts: dict[str, int | None] = field(default_factory=dict)  # warnings, with their first lines
    _set_pairs: int = 0

    def settle_binaries(self) -> None:
        for name in self.binaries:
            self.variables[name].make_binary()

    def check_switch(self, name: str) -> None:
        if not self.variables[name].is_binary:
            raise InputError(f"the indicator {name} must be binary")

    def add_ordered_set(self, kind: int, members: Sequence[tuple[str, Limit]]) -> None:
        """At most `kind` neighbouring members are nonzero, so all other products vanish."""
        weights: dict[str, Limit] = {}
        for name, weight in members:
            if name in weights:
                raise InputError(f"{shown(name)} is in this set twice")
            weights[name] = weight
        if kind > 1 and len(set(weights.values())) < len(weights):
            raise InputError("the weights of an S2 set must differ, since they give its order")
        self._set_pairs += math.comb(len(weights), 2)
        if self._set_pairs > limits.GENERATED_NAMES:
            raise InputError(f"the sets pass the limit of {limits.GENERATED_NAMES:,} constraints")
        ordered = enumerate(sorted(weights, key=weights.__getitem__))
        for (i, a), (j, b) in itertools.combinations(ordered, 2):
            if j >= i + kind:
                self.rows.append(Polynomial({(a, b): 1}) == 0)

    def add_numbered_sets(self, sosno: Mapping[str, Number], ref: Mapping[str, Number]) -> None:
        """The sets of AMPL's suffixes: `sosno` is negative for kind 2, and `ref` is the weight."""
        sets: dict[Number, list[tuple[str, Limit]]] = {}
        for name, key in sosno.items():
            sets.setdefault(key, []).append((name, ref.get(name, 0)))
        for key in filter(None, sets):
            self.add_ordered_set(1 if key > 0 else 2, sets[key])

    def problem(self, name: str) -> Problem:
        """The finished problem. Its constraints are the rows in order, and then the bounds."""
        for doubt, line in self.doubts.items():
            warnings.warn(str(InputError(doubt, name, line)), stacklevel=2)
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
    """`lower <= body <= upper`. With no finite limit, only the domain of `body` is left."""
    return between(lower, to_polynomial(body), upper)


def switched(name: str, value: Limit, rules: Iterable[Constraint]) -> list[Constraint]:
    """For a binary `b`, `b = 1 -> g >= 0` holds exactly when `b * g >= 0` does."""
    switch = variable(name) if value else 1 - variable(name)
    return [
        switch * side == 0 if rule.is_equality else switch * side >= 0
        for rule in rules
        for side in rule.sides
    ]


def limit(word: str) -> Limit:
    """A bound or a right-hand side, which may be infinite."""
    is_infinite = word.lower().removeprefix("+").removeprefix("-") in INFINITY
    if is_infinite or not -INFINITE < number(word) < INFINITE:
        return -math.inf if word[0] == "-" else math.inf
    return number(word)


def _bounds(name: str, v: Variable) -> list[Constraint]:
    if v.semicontinuous and (v.lower > 0 or v.upper < 0):
        x, near = variable(name), v.lower if v.lower > 0 else v.upper
        return [*row(min(v.lower, 0), {(name,): 1}, max(v.upper, 0)), x * (x - near) >= 0]
    if (v.lower, v.upper) == ((0, 1) if v.integer else (-math.inf, math.inf)):
        return []
    return row(v.lower, {(name,): 1}, v.upper)

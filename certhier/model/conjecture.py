"""A claim and its conditions, as `prove` is given them. Any of them may be strict."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from certhier.algebra.calls import squared_modulus
from certhier.algebra.constraint import Constraint, Strict
from certhier.algebra.polynomial import Polynomial
from certhier.errors import InputError
from certhier.model import syntax
from certhier.model.problem import Problem
from certhier.model.syntax import MatrixInequality
from certhier.model.syntax.from_sympy import is_sympy


class Conjecture:
    """A claim, which holds if the objective of `problem` is nonnegative under the conditions.

    That has the closure of each condition, and `strict` has the strict ones by their closures.
    For `f >= 0` it minimises `f`, for `f == 0` it minimises `-|f|^2`, and for `f > 0` it minimises
    -1 with the last constraint `f <= 0`. docs/proofs.md says the same of a proof's text.
    """

    def __init__(self, claim: Any, where: Any = (), variables: Any = (), integer: Any = ()) -> None:
        claims = list(syntax.flattened(claim))
        conditions = [] if where is None else list(syntax.flattened(where))
        declared = syntax.declared_in([*claims, *conditions, *variables])
        self.claim = _one_claim(claims, declared)
        self.text = claim if isinstance(claim, str) else repr(self.claim)
        closed = self.claim.closed if isinstance(self.claim, Strict) else self.claim
        self.difference: Polynomial = closed.sides[0]
        # What sympy symbols were declared to be counts among the conditions.
        whole, signs = syntax.assumptions(syntax.as_written(claims))
        region, self.strict = region_of(conditions, [*declared, *variables])
        rules = [*region.constraints, *(sign for sign in signs if sign not in region.constraints)]
        if not self.is_plain:  # a released call keeps the closed signs that it had
            nonzero = {str(s) for s in _symbols([*claims, *conditions]) if s.is_nonzero}
            signed = (g for g in rules if str(g.body) in nonzero and 0 in (g.lower, g.upper))
            self.strict |= {g: Strict(g) for g in signed if len(g.sides) == 1 and not g.is_equality}
        self.region = Problem(
            0,
            [*rules, *region.matrix_inequalities],
            integer=[*whole, *integer, *region.integer],
            variables=region.variables,
        )
        self.problem = self._lowered()
        syntax.check_strings(syntax.as_written(claims), self.problem.variables, declared)
        if self.problem.operators and not self.is_plain:
            raise InputError("with operators, a claim has >= or <=, and no condition is strict")

    @property
    def is_strict(self) -> bool:
        return isinstance(self.claim, Strict)

    @property
    def is_equation(self) -> bool:
        return isinstance(self.claim, Constraint) and self.claim.is_equality

    @property
    def is_plain(self) -> bool:
        """Whether `problem` says all of it."""
        return not (self.strict or self.is_strict or self.is_equation)

    @property
    def conditions(self) -> list[Constraint | Strict | MatrixInequality]:
        """The conditions as they were given, with the matrices last."""
        scalar = (self.strict.get(rule, rule) for rule in self.region.constraints)
        return [*scalar, *self.region.matrix_inequalities]

    def _lowered(self) -> Problem:
        f, region = self.difference, self.region
        objective = -1 if self.is_strict else -squared_modulus(f) if self.is_equation else f
        return Problem(
            objective,
            [*region.constraints, *([-f >= 0] if self.is_strict else [])],
            matrix_inequalities=region.matrix_inequalities,
            integer=region.integer,
            variables=region.variables,
            name="claim",
        )

    def __repr__(self) -> str:
        where = " and ".join(map(repr, self.conditions))
        return f"{self.claim} where {where}" if where else repr(self.claim)


def region_of(where: Any, variables: Iterable[Any]) -> tuple[Problem, dict[Constraint, Strict]]:
    """The problem with the closures of these conditions, and the strict ones by their closures."""
    given, variables = list(syntax.flattened(where)), list(variables)
    declared = syntax.declared_in([*given, *variables])
    closures: list[Any] = []
    strict: dict[Constraint, Strict] = {}
    for value in given:
        may_be_strict = isinstance(value, Strict | str) or is_sympy(value)
        for rule in syntax.as_constraints(value, declared, True) if may_be_strict else [value]:
            if isinstance(rule, Strict):
                strict[rule.closure] = rule
            closures.append(rule.closure if isinstance(rule, Strict) else rule)
    region = Problem(0, closures, variables=[*variables, *_symbols(given)])
    syntax.check_strings(given, region.variables, syntax.as_names(variables))
    return region, strict


def _symbols(values: list[Any]) -> list[Any]:
    """sympy's, which may have been declared to be integer or to have a sign."""
    written = filter(is_sympy, syntax.as_written(values))
    return [s for part in written for s in part.free_symbols if getattr(s, "is_Symbol", False)]


def _one_claim(claims: list[Any], declared: set[str]) -> Constraint | Strict:
    rules = [rule for value in claims for rule in syntax.as_constraints(value, declared, True)]
    if len(rules) == 1 and isinstance(rules[0], Strict):
        if rules[0].closed.is_equality:
            raise InputError("!= cannot be a claim: prove > or <, or that the square is > 0")
        return rules[0]
    if len(rules) == 1 and isinstance(rules[0], Constraint) and len(rules[0].sides) == 1:
        return rules[0]
    raise InputError(
        "a claim compares two expressions, with >=, <=, >, < or ==; prove each part of a list or "
        "a chain alone"
    )

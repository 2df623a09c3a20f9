"""A positivity program: unknowns, and constraints that hold for all points."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from certhier.algebra.calls import Call, reached
from certhier.algebra.constraint import Constraint, Strict
from certhier.algebra.polynomial import Polynomial, natural_key, replaced
from certhier.algebra.style import Style
from certhier.errors import InputError
from certhier.model import syntax
from certhier.model.conjecture import region_of
from certhier.model.problem import Problem, Sense, variant
from certhier.model.syntax import MatrixInequality, Unknown
from certhier.model.syntax.conversion import parse
from certhier.model.syntax.from_sympy import is_sympy
from certhier.model.syntax.literals import shown
from certhier.model.syntax.quantifiers import ProgramNotation

Relation = Constraint | MatrixInequality  # a claim or a condition


@dataclass(frozen=True, init=False, repr=False)
class ForAll:
    """`claims` hold at all values of `variables` that satisfy the conditions `where`.

    Claims and conditions are written as the constraints of a `Problem` are: inequalities,
    equalities or matrix inequalities, one or a list. Conditions may also be `strict`, and `region`
    has their closures. A claim with an algebraic function says nothing where that is undefined.

    A `certificate`, such as `"sdsos:d=2"`, serves these claims in place of the program's.
    """

    claims: tuple[Relation, ...]
    region: Problem
    strict: frozenset[Strict]
    certificate: Any
    variables: tuple[str, ...] = field(compare=False)  # in natural order

    def __init__(
        self, variables: Any, claims: Any, where: Any = (), certificate: Any = None
    ) -> None:
        listed = variables if isinstance(variables, str) else list(syntax.flattened(variables))
        names, given = set(syntax.as_names(listed)), list(syntax.flattened(claims))
        # What sympy symbols were declared to be counts among the conditions.
        parts = filter(is_sympy, syntax.as_written(given))
        symbols = [s for part in parts for s in part.free_symbols if str(s) in names]
        region, strict = region_of(where, [*names, *filter(is_sympy, listed), *symbols])
        if not names and (region.constraints or region.matrix_inequalities):
            raise InputError('a "for all" with conditions needs a variable')
        if region.integer:
            raise InputError(f'"for all" is over real numbers, but {region.integer[0]} is integer')
        stated = (c for value in given for c in syntax.as_constraints(value))
        object.__setattr__(self, "claims", tuple(stated))
        object.__setattr__(self, "region", region)
        object.__setattr__(self, "strict", frozenset(strict.values()))
        object.__setattr__(self, "certificate", certificate)
        object.__setattr__(self, "variables", tuple(sorted(names, key=natural_key)))

    @property
    def where(self) -> tuple[Relation, ...]:
        """The conditions, with the closure of each strict one."""
        return (*self.region.constraints, *self.region.matrix_inequalities)

    @property
    def conditions(self) -> tuple[Relation | Strict, ...]:
        """The conditions as they were given."""
        strict: dict[Relation, Strict] = {rule.closure: rule for rule in self.strict}
        return tuple(strict.get(rule, rule) for rule in self.where)

    def __repr__(self) -> str:
        return "; ".join(as_lines(self, Style()))


@dataclass(frozen=True, init=False, repr=False)
class PositivityProgram:
    """Find `unknowns` that satisfy `constraints`, and perhaps minimise or maximise among them.

    A constraint is a `ForAll`, a constraint or matrix inequality on the unknowns alone, or
    a string with a line of a `.pop` file. Each is kept as a `ForAll` with one claim. `objective`
    is `None` if any solution will do. `name` is a label, and takes no part in comparing programs.

    `solve` takes unknowns that enter linearly, a convex quadratic objective, and products with
    the objective's one number. `alternate` takes other products.
    """

    unknowns: tuple[Unknown, ...]
    constraints: tuple[ForAll, ...]
    objective: Polynomial | None
    sense: Sense
    name: str = field(compare=False)

    def __init__(
        self,
        unknowns: Any,
        constraints: Iterable[Any] = (),
        *,
        minimize: Any = None,
        maximize: Any = None,
        name: str = "program",
    ) -> None:
        if minimize is not None and maximize is not None:
            raise InputError("a program has one objective: give minimize or maximize, not both")
        unknowns = list(syntax.flattened(unknowns))
        declared = _declared(unknowns)
        whole, signs = syntax.assumptions(unknowns)
        if whole:
            raise InputError(f"unknowns are real numbers, but {min(whole)} is declared integer")
        object.__setattr__(self, "name", str(name))
        object.__setattr__(self, "unknowns", declared)
        goal = maximize if minimize is None else minimize
        if isinstance(goal, str):
            goal = parse(ProgramNotation(goal, declared), ProgramNotation.polynomial)
        stated = (self._for_all(value) for value in syntax.flattened([constraints, signs]))
        rules = tuple(part for rule in stated for part in self._checked(rule))
        goal = None if goal is None else self._written_out(syntax.as_polynomial(goal), ())
        if goal is not None and goal.calls:
            raise InputError(f"the objective must be polynomial, and {min(goal.calls)} is not")
        object.__setattr__(self, "constraints", rules)
        object.__setattr__(self, "objective", goal)
        object.__setattr__(self, "sense", "min" if maximize is None else "max")

    @cached_property
    def coefficients(self) -> Mapping[str, Unknown]:
        """The name of every number to be found, with the unknown that it belongs to."""
        return {name: unknown for unknown in self.unknowns for name in unknown.coefficients}

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The variables of all the "for all" constraints, in natural order."""
        names = {name for constraint in self.constraints for name in constraint.variables}
        return tuple(sorted(names, key=natural_key))

    @cached_property
    def degree(self) -> int:
        """The highest degree in `variables` of any claim or condition."""
        parts = (p for rule in self.constraints for c in rule.claims for p in polynomials(c))
        degrees = [sum(name not in self.coefficients for name in m) for p in parts for m in p.terms]
        return max([0, *degrees, *(rule.region.degree for rule in self.constraints)])

    def __repr__(self) -> str:
        return (
            f"<PositivityProgram {self.name}: {len(self.coefficients)} unknown numbers, "
            f"{len(self.constraints)} constraints, degree {self.degree}>"
        )

    def _for_all(self, value: Any) -> ForAll:
        if isinstance(value, str):
            return parse(ProgramNotation(value, self.unknowns), read_constraint)
        return value if isinstance(value, ForAll) else ForAll((), value)

    def _checked(self, constraint: ForAll) -> Iterator[ForAll]:
        names = constraint.variables
        if both := {*self.coefficients, *(u.name for u in self.unknowns)}.intersection(names):
            raise InputError(f'{min(both)} is both an unknown and a variable of a "for all"')

        def written_out(rule: Any) -> Any:
            if isinstance(rule, Strict):
                return Strict(written_out(rule.closed))
            return mapped(rule, lambda p: self._written_out(p, names))

        where = list(map(written_out, constraint.conditions))
        for claim in constraint.claims:
            yield ForAll(names, written_out(claim), where, constraint.certificate)

    def _written_out(self, polynomial: Polynomial, quantified: tuple[str, ...]) -> Polynomial:
        """Put the terms of each unknown `V` for its name, and move unknowns out of functions."""
        used = reached(set().union(*polynomial.terms))
        if named := {u.name: u for u in self.unknowns if u.arguments and u.name in used}:
            return self._written_out(polynomial.substitute(named), quantified)
        others = used.difference(self.coefficients, quantified)
        if stray := [name for name in others if type(name) is not Call]:
            raise InputError(
                f"{shown(min(stray, key=natural_key))} is neither among the unknowns nor named by "
                'a "for all ...:" here'
            )
        return self._outside_functions(polynomial) if others else polynomial

    def _outside_functions(self, polynomial: Polynomial) -> Polynomial:
        """Write `V/q` as `V*(1/q)`, so that the functions are the same for every solution."""

        def sought(*names: str) -> set[str]:
            return reached(names) & self.coefficients.keys()

        images: dict[str, Polynomial] = {}
        for call in filter(sought, sorted(polynomial.calls)):
            first, last = call.arguments[0], call.arguments[-1]
            if call.function == "0*":
                images[call] = self._outside_functions(first) * 0
            elif call.function == "/" and not sought(*last.variables):
                images[call] = self._outside_functions(first) * (1 / last)
            else:
                raise InputError(
                    f"the unknown {self.coefficients[min(sought(call))].name} stands in a "
                    "denominator or a function: multiply out, or for abs(p) <= e write -e <= p <= e"
                )
        return replaced(polynomial, images) if images else polynomial


def renamed(problem: Problem | PositivityProgram, name: str) -> Problem | PositivityProgram:
    if isinstance(problem, Problem):
        return variant(problem, name=name)
    goal = {f"{problem.sense}imize": problem.objective}
    return PositivityProgram(problem.unknowns, problem.constraints, name=name, **goal)


def read_constraint(notation: ProgramNotation) -> ForAll:
    """A constraint of a program, with or without a quantifier."""
    if notation.at_for_all():
        return ForAll(*notation.for_all())
    return ForAll((), notation.constraints())


def as_lines(constraint: ForAll, style: Style, plain: bool = False) -> list[str]:
    """A line of a `.pop` file for each claim. A `plain` one leaves the certificate out."""
    head = " ".join(["for all", *map(style.name, constraint.variables)])
    if constraint.where:
        head += " where " + " and ".join(written(rule, style) for rule in constraint.conditions)
    head = f"{head}: " if constraint.variables else ""
    spec = getattr(constraint.certificate, "spec", constraint.certificate)
    tail = f" with {json.dumps(spec)}" if head and spec and not plain else ""
    return [head + written(claim, style) + tail for claim in constraint.claims]


def _declared(unknowns: list[Any]) -> tuple[Unknown, ...]:
    """An `Unknown` is taken as it is. A variable or a name is an unknown number."""
    found: list[Unknown] = []
    for value in unknowns:
        found += [value] if isinstance(value, Unknown) else map(Unknown, syntax.as_names(value))
    found = list({id(unknown): unknown for unknown in found}.values())  # a matrix may repeat one
    taken: set[str] = set()
    for unknown in found:
        names = {unknown.name, *unknown.coefficients}
        if twice := names & taken:
            raise InputError(f"the unknown {min(twice)} is declared twice")
        taken |= names
    for unknown in found:
        if both := taken.intersection(unknown.arguments):
            raise InputError(f"{min(both)} is both an unknown and a variable of {unknown.name}")
    return tuple(found)


def mapped(claim: Relation, image: Callable[[Polynomial], Polynomial]) -> Relation:
    if isinstance(claim, Constraint):
        return Constraint(image(claim.body), claim.lower, claim.upper)
    return MatrixInequality([list(map(image, row)) for row in claim.rows])


def polynomials(claim: Relation) -> list[Polynomial]:
    return [claim.body] if isinstance(claim, Constraint) else [p for r in claim.rows for p in r]


def written(claim: Relation | Strict, style: Style) -> str:
    if isinstance(claim, Strict):
        return claim.written(style)
    if isinstance(claim, Constraint):
        return style.constraint(claim)
    return style.matrix_inequality(claim.rows)

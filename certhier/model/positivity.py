"""A positivity program: unknowns that enter linearly, and constraints that hold for all points."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial, natural_key
from certhier.algebra.style import Style
from certhier.errors import InputError
from certhier.model import syntax
from certhier.model.problem import Problem, Sense, variant
from certhier.model.syntax import MatrixInequality, Unknown
from certhier.model.syntax.conversion import parse
from certhier.model.syntax.from_sympy import is_sympy
from certhier.model.syntax.literals import shown
from certhier.model.syntax.quantifiers import ProgramNotation

Claim = Constraint | MatrixInequality


@dataclass(frozen=True, init=False, repr=False)
class ForAll:
    """`claims` hold at all values of `variables` that satisfy the conditions `where`.

    Claims and conditions are written as the constraints of a `Problem` are: inequalities,
    equalities or matrix inequalities, one or a list. `region` has the conditions.
    """

    claims: tuple[Claim, ...]
    region: Problem

    def __init__(self, variables: Any, claims: Any, where: Any = ()) -> None:
        listed = variables if isinstance(variables, str) else list(syntax.flattened(variables))
        names, given = set(syntax.as_names(listed)), list(syntax.flattened(claims))
        # What sympy symbols were declared to be counts among the conditions.
        written = filter(is_sympy, syntax.as_written(given))
        symbols = [s for part in written for s in part.free_symbols if str(s) in names]
        region = Problem(0, where, variables=[*names, *filter(is_sympy, listed), *symbols])
        if stray := set(region.variables) - names:
            raise InputError(
                f'a condition may use only the variables of its "for all", and {min(stray)} is '
                "not one (an unknown there would multiply the certificate's own: try bisection)"
            )
        if not region.variables and (region.constraints or region.matrix_inequalities):
            raise InputError('a "for all" with conditions needs a variable')
        if region.lifted is not region:
            raise InputError('the conditions of a "for all" must be polynomial')
        if region.integer:
            raise InputError(f'"for all" is over real numbers, but {region.integer[0]} is integer')
        stated = (c for value in given for c in syntax.as_constraints(value))
        object.__setattr__(self, "claims", tuple(stated))
        object.__setattr__(self, "region", region)

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that are quantified, in natural order."""
        return self.region.variables

    @property
    def where(self) -> tuple[Claim, ...]:
        """The conditions."""
        return (*self.region.constraints, *self.region.matrix_inequalities)

    def __repr__(self) -> str:
        return "; ".join(as_lines(self, Style()))


@dataclass(frozen=True, init=False, repr=False)
class PositivityProgram:
    """Find `unknowns` that satisfy `constraints`, and perhaps minimise or maximise among them.

    A constraint is a `ForAll`, a linear constraint or matrix inequality on the unknowns alone, or
    a string with a line of a `.pop` file. Each is kept as a `ForAll` with one claim. `objective`
    is `None` if any solution will do. `name` is a label, and takes no part in comparing programs.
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
        goal = None if goal is None else self._linear(syntax.as_polynomial(goal), ())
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
        parts = (p for rule in self.constraints for c in rule.claims for p in _polynomials(c))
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
        for claim in constraint.claims:
            if isinstance(claim, Constraint):
                claim = Constraint(self._linear(claim.body, names), claim.lower, claim.upper)
            else:
                claim = MatrixInequality([[self._linear(p, names) for p in r] for r in claim.rows])
            yield ForAll(names, claim, constraint.where)

    def _linear(self, polynomial: Polynomial, quantified: tuple[str, ...]) -> Polynomial:
        """The polynomial, with `V` written out, if every term has at most one unknown."""
        if polynomial.calls:
            raise InputError(f"a program is polynomial, and {shown(min(polynomial.calls))} is not")
        used = polynomial.variables
        if named := {u.name: u for u in self.unknowns if u.arguments and u.name in used}:
            polynomial = polynomial.substitute(named)
        if stray := set(polynomial.variables).difference(self.coefficients, quantified):
            raise InputError(
                f"{shown(min(stray, key=natural_key))} is neither among the unknowns nor named by "
                'a "for all ...:" here'
            )
        for monomial in polynomial.terms:
            factors = [self.coefficients[n].name for n in monomial if n in self.coefficients]
            if len(factors) > 1:
                raise InputError(
                    f"the unknowns {factors[0]} and {factors[1]} are multiplied, but unknowns must "
                    "enter linearly: fix one, and search over it by bisection or alternation"
                )
        return polynomial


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


def as_lines(constraint: ForAll, style: Style) -> list[str]:
    """A line of a `.pop` file for each claim."""
    head = " ".join(["for all", *map(style.name, constraint.variables)])
    if constraint.where:
        head += " where " + " and ".join(_written(rule, style) for rule in constraint.where)
    head = f"{head}: " if constraint.variables else ""
    return [head + _written(claim, style) for claim in constraint.claims]


def _declared(unknowns: list[Any]) -> tuple[Unknown, ...]:
    """An `Unknown` is taken as it is. A variable or a name is an unknown number."""
    found: list[Unknown] = []
    for value in unknowns:
        found += [value] if isinstance(value, Unknown) else map(Unknown, syntax.as_names(value))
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


def _polynomials(claim: Claim) -> list[Polynomial]:
    return [claim.body] if isinstance(claim, Constraint) else [p for r in claim.rows for p in r]


def _written(claim: Claim, style: Style) -> str:
    if isinstance(claim, Constraint):
        return style.constraint(claim)
    return style.matrix_inequality(claim.rows)

"""One "for all" as something that a certificate understands: a minimum that is to be 0 or more."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from certhier.algebra.calls import PI, reached
from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import (
    Monomial,
    Polynomial,
    by_factor,
    lift,
    replaced,
    variable,
)
from certhier.algebra.ring import weighted_sum
from certhier.errors import InputError
from certhier.jobs.minimising.enclosure import enclose
from certhier.jobs.proving.claims import Claim
from certhier.jobs.proving.tower import Factors, Powers
from certhier.model.positivity import ForAll, PositivityProgram, mapped, polynomials
from certhier.model.problem import Problem, in_lifted
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation import chain
from certhier.relaxation.run import Run

Numbers = Mapping[str, Fraction]  # values of unknown numbers, by name
Parts = Mapping[Monomial, Polynomial]

# A loop of solves meets the same conditions again and again, and their box takes solves to find.
_REGIONS: dict[object, tuple[Derivation, float]] = {}  # each with the work that it took
_MOST_REGIONS = 64


@dataclass(frozen=True, eq=False)
class Clearing:
    """A claim's `parts` with their quotients. The `factors` show that their denominator is >= 0."""

    known: Claim
    parts: Parts
    denominator: Powers
    factors: Factors


@dataclass(frozen=True, eq=False)
class Obligation:
    """A side of the constraint number `claim` is at least 0, or is 0, on the set of `derivation`.

    `parts` has what each unknown multiplies in it, and the rest under `()`. A matrix `M` is stated
    as `z' M z`, where `vector` names the new variables `z`. It is to be solved in the `frame`,
    times the `scale`. The `invariance` is its certificate's. `as_lifted` has the parts before
    presolve, and with a `clearing` they have been multiplied by a denominator.
    """

    claim: int
    parts: Parts
    derivation: Derivation
    is_equality: bool = False
    vector: Sequence[str] = ()
    as_lifted: Parts = field(default_factory=dict)
    clearing: Clearing | None = None
    invariance: str = "affine"
    frame: Frame = field(default_factory=lambda: Frame({}))
    scale: Fraction = Fraction(1)

    @property
    def needs_certificate(self) -> bool:
        """False for a constraint on the unknowns alone, and for an equation of coefficients."""
        known = self.derivation
        return bool(known.box and not known.empty and (known.stated() or not self.is_equality))

    @cached_property
    def generic(self) -> Polynomial:
        """A member of the family with random weights near 1, so that no term cancels."""
        draw = random.Random(0).randrange
        parts = (p for part in self.parts.values() for p in by_factor(part, self.vector).values())
        return weighted_sum((Fraction(draw(2**30, 2**31), 2**30), part) for part in parts)

    @property
    def problem(self) -> Problem:
        """The generic member as a problem, on which the hierarchies are asked for their levels."""
        return Framed(self.derivation, Frame({}), self.generic).problem


def obligations(
    program: PositivityProgram, run: Run, fixed: Numbers, claims: Iterable[int] | None = None
) -> list[Obligation]:
    """In the order of the proof: one for each side of each constraint, and one for an equality."""
    numbers = range(len(program.constraints)) if claims is None else claims
    return [o for number in numbers for o in _obligations(number, program, run, fixed)]


def goal_of(program: PositivityProgram, fixed: Numbers) -> Polynomial:
    """What is to be maximised. It is 0 if there is no objective."""
    objective = replaced(program.objective or lift(0), fixed)
    return objective if program.sense == "max" else -objective


def sides_of(
    rule: ForAll, program: PositivityProgram
) -> tuple[Sequence[Polynomial], bool, tuple[str, ...]]:
    """What must be nonnegative, whether it must be 0, and the `vector` of a matrix."""
    [claim] = rule.claims
    if isinstance(claim, Constraint):
        return claim.sides, claim.is_equality, ()
    vector = new_names("z", len(claim.rows), {*program.variables, *program.coefficients})
    pairs = (variable(a) * variable(b) for a in vector for b in vector)
    entries = zip(polynomials(claim), pairs, strict=True)
    return [Polynomial.sum(entry * pair for entry, pair in entries)], False, vector


def products(program: PositivityProgram) -> set[Monomial]:
    """The unknown numbers that are multiplied in a claim.

    One in a condition is multiplied by the certificate's own unknowns, so it counts as squared.
    """
    sought, found = program.coefficients, set[Monomial]()
    for rule in program.constraints:
        terms = (monomial for p in polynomials(rule.claims[0]) for monomial in p.terms)
        found.update(tuple(filter(sought.__contains__, monomial)) for monomial in terms)
        found.update((name, name) for name in rule.region.variables if name in sought)
    return {product for product in found if len(product) > 1}


def refuse_products(program: PositivityProgram, fixed: Collection[str], advice: str) -> None:
    for product in sorted(products(program)):
        free = [program.coefficients[name].name for name in product if name not in fixed]
        if len(free) > 1:
            fault = f"the unknowns {free[0]} and {free[1]} are multiplied"
            if free[0] == free[1]:
                fault = f"the unknown {free[0]} is squared, or stands in a condition"
            raise InputError(f"{fault}: {advice}", program.name)


def member(parts: Parts, values: Mapping[str, Any]) -> Polynomial:
    """The polynomial with these values for the unknowns."""
    return Polynomial.sum(p * math.prod(values[u] for u in unknown) for unknown, p in parts.items())


def new_names(stem: str, count: int, taken: Collection[str]) -> tuple[str, ...]:
    names = (f"{stem}#{k}" for k in itertools.count(1))
    return tuple(itertools.islice((name for name in names if name not in taken), count))


def with_values(rule: ForAll, fixed: Numbers) -> ForAll:
    if not fixed:
        return rule
    claim, *where = (mapped(c, lambda p: replaced(p, fixed)) for c in (*rule.claims, *rule.where))
    return ForAll(rule.variables, claim, where, rule.certificate)


def functions_of(rule: ForAll) -> set[str]:
    """The algebraic functions in its claims and conditions, also those within other functions."""
    parts = (p for c in (*rule.claims, *rule.where) for p in polynomials(c))
    return reached(call for p in parts for call in p.calls).difference(rule.variables, [PI])


def _obligations(
    number: int, program: PositivityProgram, run: Run, fixed: Numbers
) -> Iterator[Obligation]:
    stated = program.constraints[number]
    rule = with_values(stated, fixed)
    # The checker lifts every function that is written, even if the values cancel it.
    functions = Polynomial.sum(variable(call) ** 2 for call in functions_of(stated))
    derivation = _region(Problem(functions, rule.where, variables=rule.variables), run)
    sides, is_equality, vector = sides_of(rule, program)
    for side in sides:
        [lifted] = in_lifted(derivation.original, side)
        as_lifted = by_factor(lifted, program.coefficients)
        parts = {u: p for u, part in as_lifted.items() if (p := derivation.reduced(part))}
        yield Obligation(number, parts, derivation, is_equality, vector, as_lifted)


def _region(problem: Problem, run: Run) -> Derivation:
    """The conditions, presolved and with a box if one can be found. Nobody may change it."""
    key = problem, run.job.formulation, run.job.gap, run.job.seed
    if known := _REGIONS.get(key):
        run.budget.charge(known[1])  # so that the run takes the same route either way
        return known[0]
    derivation, side = chain.presolved(problem, run), run.side_task()
    if problem.constraints or problem.matrix_inequalities:
        enclose(derivation, side)
    if len(_REGIONS) >= _MOST_REGIONS:
        _REGIONS.clear()
    if not side.budget.is_spent:
        _REGIONS[key] = derivation, side.budget.spent
    return derivation

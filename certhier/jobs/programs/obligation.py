"""One "for all" as something that a certificate understands: a minimum that is to be 0 or more."""

from __future__ import annotations

import itertools
import random
from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from certhier.algebra.polynomial import Constraint, Monomial, Polynomial, variable
from certhier.errors import InputError
from certhier.jobs.minimising.enclosure import enclose
from certhier.model.positivity import ForAll, PositivityProgram
from certhier.model.problem import Problem, lifting_of
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.scaling import balancing_sizes
from certhier.relaxation import chain
from certhier.relaxation.run import Run


@dataclass(frozen=True)
class Obligation:
    """`polynomial >= 0`, or `== 0`, on the set of `derivation`. It is affine in the unknowns.

    A matrix `M` is stated as `z' M z`, where `vector` names the new variables `z`. The
    derivation's objective is a generic member of the family, which has every term that any has.
    """

    polynomial: Polynomial
    derivation: Derivation
    is_equality: bool = False
    vector: tuple[str, ...] = ()
    sizes: Mapping[str, float] | None = None  # of the variables, if not as this claim suggests

    @property
    def needs_certificate(self) -> bool:
        """Not if it is a constraint on the unknowns alone, or an equation between coefficients."""
        known = self.derivation
        return bool(known.box and not known.empty and (known.stated() or not self.is_equality))


def obligations(program: PositivityProgram, run: Run) -> list[Obligation]:
    """In the order of the proof: one for each side of each constraint, and one for an equality."""
    for rule in program.constraints:
        if not set(rule.region.variables) <= set(rule.variables):
            raise InputError("an unknown stands in a condition")
    return [o for rule in program.constraints for o in _obligations(rule, program, run)]


def balanced(
    program: PositivityProgram, stated: Sequence[Obligation]
) -> Iterator[list[Obligation]]:
    """The same, with sizes of the variables at which the terms with unknowns are nearly equal."""
    claims = [
        o.polynomial - by_factor(o.polynomial, program.coefficients).get((), 0) for o in stated
    ]
    conditions = [rule for o in stated for rule in o.derivation.original.constraints]
    whole = Problem(0, [*(p >= 0 for p in claims if p), *conditions], variables=program.variables)
    sizes = balancing_sizes(Derivation(whole))
    if any(sizes[name] != 1 for name in program.variables):
        yield [replace(o, sizes=sizes) for o in stated]


def by_factor(polynomial: Polynomial, names: Container[str]) -> dict[Monomial, Polynomial]:
    """Each monomial in `names` that occurs, with the polynomial in the rest that it multiplies."""
    parts: dict[Monomial, dict[Monomial, Fraction]] = defaultdict(dict)
    for monomial, value in polynomial.terms.items():
        factor = tuple(name for name in monomial if name in names)
        parts[factor][tuple(name for name in monomial if name not in names)] = value
    return {factor: Polynomial(terms) for factor, terms in parts.items()}


def new_names(stem: str, count: int, taken: Collection[str]) -> tuple[str, ...]:
    names = (f"{stem}#{k}" for k in itertools.count(1))
    return tuple(itertools.islice((name for name in names if name not in taken), count))


def _obligations(rule: ForAll, program: PositivityProgram, run: Run) -> Iterator[Obligation]:
    def presolved(*entries: Polynomial) -> Derivation:
        generic = _generic(entries, program.coefficients)
        derivation = chain.presolved(Problem(generic, rule.where, variables=rule.variables), run)
        if rule.where:
            enclose(derivation, run.side_task())
        return derivation

    def obligation(p: Polynomial, derivation: Derivation, *kind: Any) -> Obligation:
        if max(map(len, by_factor(p, program.coefficients)), default=0) > 1:
            raise InputError("two unknowns are multiplied")
        lifting = lifting_of(derivation.original)
        return Obligation(lifting.lifted(p) if lifting else p, derivation, *kind)

    [claim] = rule.claims
    if isinstance(claim, Constraint):
        yield from (obligation(side, presolved(side), claim.is_equality) for side in claim.sides)
        return
    vector = new_names("z", len(claim.rows), {*program.variables, *program.coefficients})
    entries = [entry for row in claim.rows for entry in row]
    pairs = (variable(a) * variable(b) for a in vector for b in vector)
    form = Polynomial.sum(entry * pair for entry, pair in zip(entries, pairs, strict=True))
    yield obligation(form, presolved(*entries), False, vector)


def _generic(entries: Sequence[Polynomial], unknowns: Container[str]) -> Polynomial:
    """A combination with random weights near 1, so that no term cancels."""
    draw = random.Random(0).randrange
    parts = (part for entry in entries for part in by_factor(entry, unknowns).values())
    return Polynomial.sum(part * Fraction(draw(2**30, 2**31), 2**30) for part in parts)

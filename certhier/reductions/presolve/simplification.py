"""Eliminations that a named certificate must do without, since they can change a level's value."""

from __future__ import annotations

import math
from collections import Counter

from certhier.algebra.intervals import is_bounded
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.elimination import (
    bounds_as_facts,
    drop_redundant,
    fix_variables,
    solvable,
)
from certhier.reductions.presolve.propagation import propagate

# In larger problems, substituting a long equality would cost more sparsity than it gains.
_MOST_DENSE_VARIABLES = 60
# A variable that barely moves an equality would be defined by a difference of large terms.
_LEAST_SWAY = 1e-3
# Each elimination looks at every term, and this many take about a second.
_MOST_VISITS = 1_000_000


def simplify(derivation: Derivation, rounds: int = 8) -> None:
    """Propagate, and remove what that fixes."""
    propagate(derivation, rounds)
    while derivation.may_shrink and not derivation.empty and has_fixed_variables(derivation):
        fix_variables(derivation)
        propagate(derivation, rounds)
    if not derivation.empty:
        drop_redundant(derivation)


def has_fixed_variables(derivation: Derivation) -> bool:
    return any(low == high for low, high in derivation.box.values())


def reduce(derivation: Derivation, rounds: int = 8) -> None:
    simplify(derivation, rounds)
    eliminate_all(derivation, rounds)


def eliminate_all(derivation: Derivation, rounds: int = 8) -> None:
    """Solve equalities for variables wherever no degree rises."""
    before = len(derivation.box)
    equalities = [n for n in derivation.stated() if derivation.facts[n].is_equality]
    terms = sum(len(fact.polynomial.terms) for fact in derivation.facts)
    for number in equalities[: _MOST_VISITS // (terms + 1)]:
        if derivation.empty or not derivation.may_shrink:
            break
        if name := _best_to_eliminate(derivation, number):
            if sides := bounds_as_facts(derivation, name):
                others = (c for c in derivation.constraints if not _bounds(derivation, c, name))
                derivation.state_only([*others, sides])
            derivation.eliminate(name, number)
    if not derivation.empty and len(derivation.box) < before:
        simplify(derivation, rounds)


def lists_values(derivation: Derivation, number: int) -> bool:
    """Whether a fact only says that an integer variable takes the values in its interval."""
    p = derivation.facts[number].polynomial
    if p.degree < 2 or len(p.variables) > 1 or (name := p.variables[0]) not in derivation.integers:
        return False
    low, high = derivation.box[name]
    return high - low < p.degree and not any(p({name: k}) for k in range(int(low), int(high) + 1))


def drop_long_listings(derivation: Derivation) -> None:
    """Leave to branching what would take an equation of a higher degree than the problem's own."""
    degree = max(2, derivation.original.degree)
    derivation.state_only(
        sides
        for sides in derivation.constraints
        if derivation.facts[sides[0]].polynomial.degree <= degree
        or not lists_values(derivation, sides[0])
    )


def nonlinear_uses(derivation: Derivation) -> Counter[str]:
    """In how many nonlinear terms each variable occurs."""
    polynomials = [
        derivation.objective,
        *(derivation.facts[n].polynomial for n in derivation.stated()),
        *(entry for matrix in derivation.matrices for row in matrix.rows for entry in row),
    ]
    return Counter(v for p in polynomials for m in p.terms if len(m) > 1 for v in set(m))


def _bounds(derivation: Derivation, sides: tuple[int, ...], name: str) -> bool:
    fact = derivation.facts[sides[0]]
    return not fact.is_equality and fact.polynomial.terms.keys() <= {(), (name,)}


def _best_to_eliminate(derivation: Derivation, number: int) -> str | None:
    h, names = derivation.facts[number].polynomial, solvable(derivation, number)
    if not names:
        return None
    uses = nonlinear_uses(derivation)
    if h.degree > 1:
        names = [name for name in names if not uses[name]]
    if len(derivation.box) > _MOST_DENSE_VARIABLES and len(h.variables) > 2:
        facts = (derivation.facts[n].polynomial for n in derivation.stated() if n != number)
        coupled = {v for p in facts if len(p.variables) > 1 for v in p.variables}
        coupled.update(*(matrix.variables for matrix in derivation.matrices))
        names = [name for name in names if not uses[name] and name not in coupled]

    def sway(name: str) -> float:
        low, high = derivation.box[name]
        return float(abs(h.terms[(name,)]) * (high - low)) if is_bounded((low, high)) else math.inf

    largest = max((sway(m[0]) for m in h.terms if len(m) == 1 and sway(m[0]) < math.inf), default=0)
    names = [name for name in names if sway(name) >= _LEAST_SWAY * largest]
    return min(names, key=lambda name: (uses[name], -sway(name)), default=None)

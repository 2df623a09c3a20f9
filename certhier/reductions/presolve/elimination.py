"""Remove variables that the constraints determine. `Derivation.complete` puts them back."""

from __future__ import annotations

from certhier.algebra.intervals import is_bounded, is_finite
from certhier.algebra.polynomial import variable
from certhier.model.problem import lifting_of
from certhier.reductions.presolve.derivation import Derivation, Sides

# Beyond this many values, an integer variable is relaxed to its interval.
_MOST_VALUES = 8


def fix_variables(derivation: Derivation) -> None:
    """Replace each variable whose interval is one point by that number."""
    names = [name for name, (low, high) in derivation.box.items() if low == high]
    if names and derivation.may_shrink and not derivation.empty:
        derivation.fix(names)


def substitute_objective(derivation: Derivation) -> None:
    """Undo the modeller's habit of minimising a variable that one equation defines."""
    names = derivation.objective.variables
    if len(names) != 1 or derivation.objective.degree != 1 or not derivation.may_shrink:
        return
    if any(names[0] in matrix.variables for matrix in derivation.matrices):
        return
    facts = ((number, derivation.facts[number]) for number in derivation.stated())
    uses = [
        (number, fact)
        for number, fact in facts
        if names[0] in fact.polynomial.variables
        and (fact.polynomial.variables != names or fact.polynomial.degree > 1)
    ]
    if len(uses) == 1 and names[0] in solvable(derivation, uses[0][0]):
        derivation.eliminate(names[0], uses[0][0])


def drop_guards(derivation: Derivation) -> None:
    """Forget each reciprocal that only keeps a denominator from 0, where it is of no use.

    If it is bounded, the box does its job. If it is not but its quotients are, it alone would cost
    the problem its box; without it, the bound also covers the points where a quotient is 0/0.
    """
    if lifting := lifting_of(derivation.original):
        unbounded = {name for name, ends in derivation.box.items() if not is_bounded(ends)}
        guards = {r: w for r, w in lifting.guards.items() if r in derivation.box}  # or else fixed
        idle = (r for r, w in guards.items() if r not in unbounded or unbounded.isdisjoint(w))
        derivation.forget([lifting.definitions[name] for name in idle])


def solvable(derivation: Derivation, number: int) -> list[str]:
    """The real variables that occur in this equality in one linear term and no other."""
    fact = derivation.facts[number]
    terms = fact.polynomial.terms if fact.is_equality else {}
    barred = derivation.integers.union(*(monomial for monomial in terms if len(monomial) > 1))
    return [monomial[0] for monomial in terms if len(monomial) == 1 and monomial[0] not in barred]


def bounds_as_facts(derivation: Derivation, name: str) -> Sides:
    """Turn the finite ends of a variable's interval into facts."""
    (low, high), x = derivation.box[name], variable(name)
    sides = [sign * (x - end) for sign, end in ((1, low), (-1, high)) if is_finite(end)]
    return tuple(map(derivation.derive, sides))


def state_integrality(derivation: Derivation) -> None:
    """Give each bounded integer variable its bounds, and the equation that its values satisfy."""
    for name in [name for name in derivation.box if name in derivation.integers]:
        low, high = derivation.box[name]
        if is_bounded((low, high)):
            derivation.state(bounds_as_facts(derivation, name))
        if high - low < _MOST_VALUES:
            derivation.state((derivation.integer(name),))


def drop_redundant(derivation: Derivation) -> None:
    """Forget repeated constraints, and those that have become true constants."""
    kept: dict[object, Sides] = {}
    for sides in derivation.constraints:
        facts = [derivation.facts[number] for number in sides]
        if any(fact.polynomial.degree for fact in facts):
            same = tuple((f.polynomial, f.is_equality) for f in facts)
            kept.setdefault(same if derivation.may_shrink else sides, sides)
    derivation.state_only(kept.values())

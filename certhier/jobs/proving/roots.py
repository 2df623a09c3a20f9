"""Ways to be rid of roots: raise both sides to a power, bound a sum of them, or substitute."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction

from certhier.algebra.polynomial import Monomial, Polynomial, by_factor, variable
from certhier.errors import NoCertificate, TooLarge
from certhier.jobs.proving.cases import by_sign
from certhier.jobs.proving.claims import Claim, Restatement, implied
from certhier.jobs.proving.display import Paragraph
from certhier.jobs.proving.powers import Sides, compared
from certhier.jobs.proving.tower import Tower, powers_of, product_of
from certhier.jobs.proving.weights import Sum, weights_for
from certhier.reductions.presolve.elimination import solvable
from certhier.relaxation.run import Run

_MOST_LEFT = 2  # terms with a root: squaring a sum of three gives three again
_HIGHEST_POWER = 6  # beyond it, the degrees are out of reach


def by_substitution(claim: Claim) -> Restatement | None:
    """Where a variable stands alone under a root, that root takes its place."""
    known, done = claim.copy(), []
    for name in claim.definitions():
        root = known.definitions().get(name)
        if root and root.root > 1 and root.numerator.degree == len(root.numerator.terms) == 1:
            [under], number = root.numerator.variables, known.equalities()[root.equality]
            if under not in claim.definitions() and under in solvable(known, number):
                known.eliminate(under, number)
                done.append(f"{under} = {known.reduced(variable(under))}")
    words = f"Substitute {', '.join(done)}."
    return implied(known, known.objective, shown=[Paragraph(words)]) if done else None


def by_powers(claim: Claim, run: Run) -> Restatement | None:
    """Square both sides, or cube them, if fewer roots are left."""
    tower = Tower(claim, run, reduces=True)
    before = _by_roots(tower, claim.difference)
    if not any(before):
        return None
    sides = _sides(tower, list(before.values()), _power(tower, before))
    if isinstance(sides, Polynomial):
        return by_sign(claim, sides)
    p, q = Polynomial.sum(sides.larger), Polynomial.sum(sides.smaller)
    after = _by_roots(tower, p**sides.power - q**sides.power)
    is_simpler = _count_of_roots(tower, after) < _count_of_roots(tower, before)
    is_simpler &= sum(map(bool, after)) <= _MOST_LEFT
    return compared(claim, sides, {}) if is_simpler else None


def by_holder(claim: Claim, run: Run) -> Iterator[Restatement]:
    """Bound each side that is a sum of roots, or the larger one if it is a sum of quotients."""
    with contextlib.suppress(NoCertificate, TooLarge):
        tower = Tower(claim, run, reduces=True)
        terms = _by_roots(tower, claim.difference)
        if any(terms):
            sides = _sides(tower, list(terms.values()), _power(tower, terms))
        else:
            sides = _quotients(tower, claim.difference)
        if isinstance(sides, Polynomial):
            return
        sums = [
            Sum([tower.factored(t**sides.power) for t in side], sides.power, is_larger)
            for side, is_larger in ((sides.larger, True), (sides.smaller, False))
            if sum(sides.power == 1 or tower.has_roots(t) for t in side) > 1
        ]
        for chosen in weights_for(tower, sums) if sums else ():
            with contextlib.suppress(NoCertificate, TooLarge):
                yield compared(claim, sides, dict(zip(sums, chosen, strict=True)))


def _by_roots(tower: Tower, f: Polynomial) -> dict[Monomial, Polynomial]:
    """`f` as a sum of rational functions times products of roots, by those products."""
    top, below = tower.fraction(f)
    terms = {}
    for roots, part in sorted(by_factor(top, tower.roots).items()):
        number, above = powers_of(Polynomial({roots: 1}) * part)
        terms[roots] = number * product_of(above - below) * tower.inverse(below - above)
    return terms


def _count_of_roots(tower: Tower, terms: dict[Monomial, Polynomial]) -> int:
    """The terms with a root, and the roots in and under those."""
    names = {name for roots in terms for name in roots}
    for name, definition in reversed(tower.definitions.items()):
        names |= definition.arguments if name in names else set()
    return sum(map(bool, terms)) + len(names & tower.roots.keys())


def _power(tower: Tower, terms: dict[Monomial, Polynomial]) -> int:
    exponents = (Fraction(roots.count(v), tower.roots[v]) for roots in terms for v in roots)
    power = math.lcm(*(exponent.denominator for exponent in exponents))
    if power > _HIGHEST_POWER:
        raise TooLarge("the roots are of too high an order")
    return power


def _sides(tower: Tower, terms: list[Polynomial], power: int) -> Sides | Polynomial:
    """The sides, or a factor whose sign must be known first."""
    sides = Sides(tower, [], [], {}, power)
    for term in terms:
        found = tower.oriented(term)
        if isinstance(found, Polynomial):
            return found
        sign, fact = found
        sides.facts[sign * term] = fact
        (sides.larger if sign > 0 else sides.smaller).append(sign * term)
    return sides


def _quotients(tower: Tower, f: Polynomial) -> Sides:
    """The nonnegative quotients as they were typed, against all the rest."""
    facts = {}
    parts = by_factor(f, tower.definitions).items()
    for term in (Polynomial({names: 1}) * part for names, part in parts if names):
        found = tower.oriented(term)
        if not isinstance(found, Polynomial) and found[0] > 0:
            facts[term] = found[1]
    return Sides(tower, list(facts), [Polynomial.sum(facts) - f], facts, 1)

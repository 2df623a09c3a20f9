"""Clear the denominators of a claim and of its conditions."""

from __future__ import annotations

from collections import Counter

from certhier.algebra.polynomial import Polynomial
from certhier.errors import NoCertificate
from certhier.jobs.proving.claims import ONE, Claim, Restatement, implied
from certhier.jobs.proving.display import Paragraph, Product, reading_order
from certhier.jobs.proving.tower import Factors, Powers, Tower, product_of
from certhier.relaxation.run import Run
from certhier.verification.lemmas import reasons


def by_clearing(
    claim: Claim, run: Run, reduces: bool, strictly: bool = False
) -> Restatement | None:
    """The claim with no quotients. If it `reduces`, the roots must all go too, or it fails.

    That loses the knowledge that no denominator vanishes, which is all that a strict condition
    adds. To go `strictly` is to keep it, by multiplying the claim by each of them.
    """
    tower = Tower(claim, run, reduces)
    if claim.matrices or not tower.definitions or (strictly and not tower.nonzero()):
        return None
    known, poles = tower.known, Counter(tower.nonzero() if strictly else ())
    f, (numerator, denominator) = claim.objective, tower.fraction(claim.objective)
    if tower.has_roots(numerator):
        return None
    under_roots = {tower.definitions[name].numerator for name in tower.roots}
    # Cleared conditions let in points where their denominators vanish, so the numerator must too.
    for number in sorted(set(known.stated()) - set(tower.plain().stated())):
        below = _restate(tower, number)
        if known.facts[number].polynomial not in under_roots:
            poles |= Counter(list(below))
    numerator, denominator, facts = tower.signed(numerator * product_of(poles), denominator + poles)

    def carry() -> tuple[Claim, int, int]:
        return known, *tower.linked(f, numerator, denominator, facts)

    plain = tower.plain()
    plain.negation = None  # it is now one condition among the others
    roots = plain.definitions().keys()
    if not any(len(p.terms) > 1 and roots & p.variables for p in tower.nonzero()):
        plain.defined = ()  # the ways for roots could all be taken without this step
    multiplier = Product(ONE, sorted(denominator.items(), key=reading_order))
    note = f"Denominators were cleared first, by multiplying the claim by {multiplier} > 0."
    if not denominator:
        note = "Denominators were cleared first." if poles else ""
    if claim.negation is not None:
        words = f"{claim.supposition()} Then {numerator} >= 0, which is absurd:"
        return implied(plain, numerator, carry, [Paragraph(words)])
    return implied(plain, numerator, carry, note=note)


def _is_implied(p: Polynomial, tower: Tower) -> bool:
    """Whether a fact only says that a root is nonnegative."""
    return p.degree == 1 and len(p.terms) == 1 and p.variables[0] in tower.roots


def _restate(tower: Tower, number: int) -> Powers:
    """State a condition's numerator in its place, and return its denominator."""
    known = tower.known
    g, is_equality = known.facts[number].polynomial, known.facts[number].is_equality
    numerator, below = tower.fraction(g)
    if not numerator or _is_implied(g, tower):  # part of a definition
        return Counter()
    if tower.has_roots(numerator):
        raise NoCertificate("a condition has a root")
    factors: Factors
    if is_equality:
        rule, denominator, factors = known.equate, below, [product_of(below)]
    else:
        rule, (numerator, denominator, factors) = known.derive, tower.signed(numerator, below)
    rest = tower.vanishing(numerator - product_of(denominator) * g)
    known.state((rule(numerator, **reasons([([number, *factors], ONE), ([rest], ONE)])),))
    return below

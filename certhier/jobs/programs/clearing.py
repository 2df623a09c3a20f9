"""Clear the denominators of a claim. That raises its degree, but spares a variable a quotient."""

from __future__ import annotations

import math
from dataclasses import replace

from certhier.algebra.polynomial import lift
from certhier.errors import NoCertificate, TooLarge
from certhier.jobs.programs.obligation import Clearing, Numbers, Obligation, member
from certhier.jobs.proving.claims import Claim
from certhier.jobs.proving.tower import Tower, product_of
from certhier.model.problem import lifting_of
from certhier.relaxation.run import Run

_DEGREE_FOR_QUOTIENTS = 2  # that an identity needs beyond the claim's, to use their equations


def cleared(obligation: Obligation, run: Run) -> Obligation:
    """The obligation times its common denominator, or as it is if that has fewer monomials."""
    lifted = obligation.derivation.original
    lifting = lifting_of(lifted)
    is_scalar = not (obligation.vector or obligation.is_equality or lifted.matrix_inequalities)
    if not (lifting and is_scalar and obligation.needs_certificate):
        return obligation
    try:
        tower = Tower(Claim(lifted, lifting.definitions.values()), run)
        known = tower.known
        dropped = (known.facts[n] for n in set(known.stated()) - set(tower.plain().stated()))
        if known.empty or any(tower.fraction(fact.polynomial)[0] for fact in dropped):
            return obligation  # a condition or a root holds a quotient
        parts = {unknown: known.reduced(part) for unknown, part in obligation.as_lifted.items()}
        _, below = tower.fraction(replace(obligation, parts=parts).generic)
        _, powers, factors = tower.signed(lift(1), below)
        denominator = product_of(powers)
        numerators = {u: tower.fraction(denominator * part)[0] for u, part in parts.items()}
    except (NoCertificate, TooLarge):
        return obligation
    clearing = Clearing(known, parts, powers, factors)
    other = replace(obligation, parts=numerators, derivation=tower.plain(), clearing=clearing)
    is_smaller = _monomials(other, 0) <= _monomials(obligation, _DEGREE_FOR_QUOTIENTS)
    return other if tower.definitions and is_smaller else obligation


def about_the_numerator(clearing: Clearing, numbers: Numbers, run: Run) -> tuple[Claim, int, int]:
    """The claim `N >= 0` at these unknowns, and the facts with which `carried` gives `N/D >= 0`."""
    tower, f = Tower(clearing.known, run), member(clearing.parts, numbers)
    numerator, _ = tower.fraction(product_of(clearing.denominator) * f)
    scale, link = tower.linked(f, numerator, clearing.denominator, clearing.factors)
    return tower.plain().about(numerator), scale, link


def _monomials(obligation: Obligation, extra_degree: int) -> int:
    count = len(obligation.derivation.box)
    return math.comb(count + obligation.generic.degree + extra_degree, count)

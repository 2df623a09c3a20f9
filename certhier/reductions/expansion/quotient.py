"""Shrink the bases of squares by the equalities, as x^2 = x leaves only multilinear monomials.

This keeps the level's value. It also gives the moment side the interior that an equality takes from
it, and lets facial reduction see through the free multipliers.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from certhier.algebra.polynomial import Monomial, Polynomial, largest_coefficient
from certhier.core.identity import SOS, Element, Free, Term, monomial_basis

_STEEPEST = 100  # other coefficients over the leading one: beyond this, a rule would lose digits


@dataclass(frozen=True)
class _Rule:
    """`equality` may be multiplied by any polynomial in `variables` of at most this `degree`."""

    equality: Polynomial
    leading: Monomial
    variables: frozenset[str]
    degree: int


def modulo_equalities(terms: Sequence[Term]) -> Iterator[Term]:
    rules: dict[str, list[_Rule]] = defaultdict(list)
    for rule in filter(None, map(_rule, terms)):
        rules[rule.leading[-1]].append(rule)
    for term in terms:
        if rules and isinstance(term.cone, SOS) and len(term.products) == 1:
            term = Term(SOS(_reduced_basis(term, rules)), term.factors, term.products)
        yield term


def _rule(term: Term) -> _Rule | None:
    if not isinstance(term.cone, Free) or term.products.tolist() != [[0]]:
        return None
    if len(term.cone.basis) <= 1:  # a number cannot take the place of a multiple of the equality
        return None
    h, basis = term.factors[0], set(monomial_basis(term.cone) or ())
    names, degree = frozenset().union(*basis), max(map(len, basis), default=0)
    if not h.degree or len(basis) != math.comb(len(names) + degree, degree):
        return None
    leading = max(h.terms, key=lambda monomial: (len(monomial), monomial))
    steep = abs(h.terms[leading]) * _STEEPEST < largest_coefficient(h)
    return None if steep else _Rule(h, leading, names, degree)


def _reduced_basis(term: Term, rules: dict[str, list[_Rule]]) -> Sequence[Element]:
    """Drop `m * leading` if `m * h` is on the basis and a free multiplier can take its place."""
    if (monomials := monomial_basis(term.cone)) is None:
        return term.cone.basis
    basis = set(monomials)
    if rules.keys().isdisjoint(set().union(*basis)):
        return monomials
    factors = [term.factors[k] for k in term.products[0] if k >= 0]
    names = set().union(*basis, *(g.variables for g in factors))
    degree = max(map(len, basis), default=0) + sum(g.degree for g in factors)

    def is_reducible(monomial: Monomial, rule: _Rule) -> bool:
        rest = list(monomial)
        for name in rule.leading:
            if name not in rest:
                return False
            rest.remove(name)
        absorbed = names <= rule.variables and degree + len(rest) <= rule.degree
        return absorbed and all(tuple(sorted((*rest, *m))) in basis for m in rule.equality.terms)

    return [
        monomial
        for monomial in monomials
        if not any(is_reducible(monomial, rule) for v in set(monomial) for rule in rules.get(v, ()))
    ]

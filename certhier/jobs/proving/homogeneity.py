"""Use a condition such as `a + b + c == 3` to make a claim homogeneous.

Forms need no multiples of the condition, and their monomials are a far better conditioned basis.
"""

from __future__ import annotations

import math
from fractions import Fraction

from certhier.algebra.polynomial import Polynomial, is_form, largest_coefficient, lift, normalised
from certhier.algebra.ring import Ring
from certhier.jobs.proving.claims import Argument, Claim
from certhier.jobs.proving.display import equation
from certhier.jobs.proving.identities import Climb, ExactIdentity, argued, problem_of
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.relaxation.run import Run
from certhier.verification.summands import Summand


def by_homogenising(claim: Claim, run: Run) -> Climb | None:
    problem = problem_of(claim)
    if len(problem.equalities) != 1 or not (h := problem.equalities[0]).constant:
        return None
    one = 1 - h / h.constant
    given = [problem.objective, *problem.inequalities]
    if len(problem.inequalities) < len(problem.variables):  # they leave the sign of `one` open
        given.append(lift(1))
    if not all(_fits(p, one) for p in given) or not (one and is_form(one)):
        return None
    forms = [_homogenised(p, one) for p in given]
    cone = Problem(forms[0], [g >= 0 for g in forms[1:]], variables=problem.variables)

    def argue(identity: ExactIdentity) -> Argument | None:
        return argued(claim, _dehomogenised(identity, forms, given, h), run)

    return Climb(Derivation(cone), argue, run)


def _dehomogenised(
    found: ExactIdentity, forms: list[Polynomial], given: list[Polynomial], h: Polynomial
) -> ExactIdentity:
    """Put the `given` polynomials back for their forms. What that changes is a multiple of `h`."""
    every = h, found.weight, *given, *found.factors
    names = sorted({name for p in every for name in p.variables})
    originals = {
        normalised(g): p / largest_coefficient(g) for g, p in zip(forms[1:], given[1:], strict=True)
    }
    factors = [originals.get(factor, factor) for factor in found.factors]
    summands = [
        _rescaled(s, [largest_coefficient(factors[k]) for k in s["product"]])
        for s in found.summands
    ]
    factors = [*map(normalised, factors), normalised(h)]
    ring, divisor = Ring(names), {0: factors[-1]}
    remainder = ring.divided(found.weight, divisor)[0]
    weight = found.weight if remainder.degree else remainder
    shown = equation(weight, given[0], [(Fraction(1), p) for p in factors], summands)
    multiples = ring.divided(shown.defect(), divisor)[1]
    summands += [{"product": [len(factors) - 1], "polynomial": q} for q in multiples.values()]
    return ExactIdentity(weight, factors, summands, found.moves)


def _fits(p: Polynomial, one: Polynomial) -> bool:
    return bool(p) and len({len(monomial) % one.degree for monomial in p.terms}) == 1


def _homogenised(p: Polynomial, one: Polynomial) -> Polynomial:
    degree = p.degree or one.degree
    parts = (
        Polynomial({m: c for m, c in p.terms.items() if len(m) == k}) for k in range(degree + 1)
    )
    return Polynomial.sum(q * one ** ((degree - q.degree) // one.degree) for q in parts if q)


def _rescaled(summand: Summand, sizes: list[Fraction]) -> Summand:
    key = "scale" if "scale" in summand else "scalar"
    return summand | {key: summand[key] * math.prod(sizes)} if sizes else summand

"""Sums of nonnegative circuit polynomials, whose cost follows the terms and not the degree."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from certhier import SONC, Certificate, Identity, Problem, Term, hookimpl
from certhier_plugins.certificates._terms import is_boxed

_LOWEST_DEGREE = 6  # below it sums of squares are cheap, and seldom weaker


@dataclass(frozen=True)
class Sonc(Certificate):
    """f - t = nonnegative circuit polynomials plus monomial squares; constraints are not used."""

    name = "sonc"
    invariance = "scaling"

    def identity(self, problem: Problem) -> Identity:
        support = sorted({(), *problem.objective.terms})  # other monomials would gain nothing
        return Identity(problem.objective, [Term(SONC(support))])

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        f = problem.objective
        gram_order = math.comb(len(f.variables) + f.degree // 2, f.degree // 2)
        helps = not is_boxed(problem) and f.degree >= _LOWEST_DEGREE and len(f.terms) <= gram_order
        return [cls()] if helps else []


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [Sonc]

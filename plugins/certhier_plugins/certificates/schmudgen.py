"""Schmüdgen's certificate: Putinar's, with products of the constraints as well."""

from __future__ import annotations

from dataclasses import dataclass

from certhier import SOS, Certificate, Identity, Problem, Term, hookimpl, monomials
from certhier_plugins.certificates._terms import (
    multiples,
    products_by_degree,
    require_at_least,
)


@dataclass(frozen=True)
class Schmudgen(Certificate):
    """f - t = sum of sigma_J * product of the g_j in J, over sets J, with degrees up to 2d."""

    name = "schmudgen"
    invariance = "affine"

    d: int

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d)

    def identity(self, problem: Problem) -> Identity:
        factors, top = problem.inequalities, 2 * self.d
        terms = [
            Term(SOS(monomials(problem.variables, (top - degree) // 2)), factors, table)
            for degree, table in products_by_degree(factors, top, repeats=False)
        ]
        terms += multiples(problem, top)
        return Identity(problem.objective, terms)


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [Schmudgen]

"""Putinar's certificate with the cheaper cones of Ahmadi and Majumdar."""

from __future__ import annotations

from dataclasses import dataclass

from certhier import DSOS, SDSOS, Certificate, Identity, Problem, hookimpl, quadratic_module
from certhier_plugins.certificates._terms import require_at_least


@dataclass(frozen=True)
class Dominant(Certificate):
    """Putinar's terms of degree up to 2d, with diagonally dominant Gram matrices: an LP."""

    name = "dsos"
    invariance = "none"  # dominance depends on the units of the variables
    takes_operators = True

    d: int

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d)

    def identity(self, problem: Problem) -> Identity:
        terms = quadratic_module(problem, self.d, DSOS)
        return Identity(problem.objective, terms)


@dataclass(frozen=True)
class ScaledDominant(Certificate):
    """Putinar's terms of degree up to 2d, with Gram matrices that are sums of 2 by 2 blocks."""

    name = "sdsos"
    invariance = "scaling"
    takes_operators = True

    d: int

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d)

    def identity(self, problem: Problem) -> Identity:
        terms = quadratic_module(problem, self.d, SDSOS)
        return Identity(problem.objective, terms)


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [Dominant, ScaledDominant]

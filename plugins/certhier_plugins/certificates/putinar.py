"""Putinar's certificate, the SOS side of Lasserre's hierarchy."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from certhier import Certificate, Identity, Problem, hookimpl, quadratic_module
from certhier_plugins.certificates._terms import require_at_least


@dataclass(frozen=True)
class Putinar(Certificate):
    """Lasserre's: f - t = sigma_0 + sum of sigma_j * g_j, with SOS sigmas and degrees up to 2d."""

    name = "putinar"
    invariance = "affine"
    takes_operators = True

    d: int

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d)

    def identity(self, problem: Problem) -> Identity:
        terms = quadratic_module(problem, self.d)
        return Identity(problem.objective, terms)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        if problem.operators:  # there npa offers the same levels
            return ()
        # The first levels may leave out constraints of high degree, and are cheap for it.
        return map(cls, itertools.count(max(1, (problem.objective.degree + 1) // 2)))


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [Putinar]

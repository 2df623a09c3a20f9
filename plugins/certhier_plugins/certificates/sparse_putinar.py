"""Putinar's certificate clique by clique, after Waki, Kim, Kojima and Muramatsu."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from certhier import Certificate, Identity, Problem, hookimpl
from certhier_plugins.certificates._cliques import WIDEST, as_text, find_cover
from certhier_plugins.certificates._terms import half_degree, quadratic_module, require_at_least


@dataclass(frozen=True)
class SparsePutinar(Certificate):
    """f - t = a sum over cliques of variables of Putinar's terms, with degrees up to 2d."""

    name = "sparse-putinar"
    invariance = "affine"

    d: int
    cliques: str | Sequence[Sequence[Any]] | None = None
    widest: int = WIDEST

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d, widest=self.widest)
        object.__setattr__(self, "cliques", as_text(self.cliques))

    def identity(self, problem: Problem) -> Identity:
        cover = find_cover(problem, self.cliques, self.widest, self.d)
        terms = [
            term
            for variables, constraints in cover.parts()
            for term in quadratic_module(constraints, variables, self.d)
        ]
        return Identity(problem.objective, terms, cliques=cover.cliques)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        lowest = max(1, (problem.objective.degree + 1) // 2)
        levels = range(lowest, half_degree(problem) + 4)
        return (cls(d) for d in levels if find_cover(problem, None, WIDEST, d).pays(d))


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [SparsePutinar]

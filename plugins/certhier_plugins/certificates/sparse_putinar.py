"""Putinar's certificate clique by clique, after Waki, Kim, Kojima and Muramatsu."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from certhier import Certificate, Cliques, Identity, Problem, hookimpl, quadratic_module
from certhier_plugins.certificates._sparse import (
    WIDEST,
    Order,
    check_options,
    find_cliques,
    is_quick_to_state,
    pays,
    with_orders,
)
from certhier_plugins.certificates._terms import half_degree

_LEVELS = 4  # from the degree of the problem on; the list must end, as none may pay


@dataclass(frozen=True)
class SparsePutinar(Certificate):
    """f - t = a sum over cliques of variables of Putinar's terms, with degrees up to 2d."""

    name = "sparse-putinar"
    invariance = "affine"
    takes_operators = True

    d: Order
    cliques: str | Sequence[Sequence[Any]] | None = None
    widest: int = WIDEST
    chordal: str = "min-degree"

    def __post_init__(self) -> None:
        check_options(self, self.d)

    def identity(self, problem: Problem) -> Identity:
        cover = find_cliques(problem, self, self.d)
        parts = with_orders(problem, cover, self.d)
        terms = [term for part, d in parts for term in quadratic_module(part, d)]
        # A constraint in several cliques gets the same term from each, if that is a mere number.
        distinct = {(term.cone, *map(id, term.factors)): term for term in terms}
        return Identity(problem.objective, list(distinct.values()), cliques=cover.groups)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        lowest = max(1, (problem.objective.degree + 1) // 2)
        is_first = True
        for d in range(lowest, half_degree(problem) + _LEVELS):
            cliques = Cliques(problem, d=d)
            if is_first and not is_quick_to_state(problem, cliques, d):
                return
            if pays(problem, cliques, d):
                is_first = False
                yield cls(d)


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [SparsePutinar]

"""The sparse bounded-degree SOS hierarchy of Weisser, Lasserre and Toh."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from certhier import Certificate, Cliques, Identity, Problem, hookimpl
from certhier_plugins.certificates._sparse import (
    WIDEST,
    Order,
    check_options,
    find_cliques,
    pays,
    with_orders,
)
from certhier_plugins.certificates._terms import bounded_degree, half_degree, require_at_least


@dataclass(frozen=True)
class SparseBSOS(Certificate):
    """f - t = a sum over cliques of products of at most d factors, and squares of degree 2k."""

    name = "sparse-bsos"
    invariance = "affine"

    d: int
    k: Order
    cliques: str | Sequence[Sequence[Any]] | None = None
    widest: int = WIDEST
    chordal: str = "min-degree"

    def __post_init__(self) -> None:
        require_at_least(0, k=0 if self.k == "min" else self.k)
        require_at_least(1, d=self.d)
        check_options(self)

    def identity(self, problem: Problem) -> Identity:
        cover = find_cliques(problem, self)
        terms = []
        for part, k in with_orders(problem, cover, self.k):
            # Powers of a constraint that lies in no clique would tie the cliques together.
            terms += bounded_degree(part, self.d if part.variables else 1, k)
        return Identity(problem.objective, terms, cliques=cover.groups)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        k = half_degree(problem)
        if not (problem.inequalities and pays(problem, Cliques(problem), k)):
            return ()
        return (cls(d, k) for d in itertools.count(1))


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [SparseBSOS]

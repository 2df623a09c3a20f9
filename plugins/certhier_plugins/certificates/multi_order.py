"""An order for each clique, after Molzahn and Hiskens: raised only where the moments ask for it.

As Le Franc and others found, small cliques often suffice. So the variables of one constraint are a
clique too, and no chordal extension joins those that have been raised.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from certhier import Certificate, Cliques, Identity, Problem, Result, hookimpl
from certhier_plugins.certificates._local import Clique, Local
from certhier_plugins.certificates._sparse import Order, find_cliques, pays, with_orders
from certhier_plugins.certificates._terms import half_degree
from certhier_plugins.certificates.sparse_putinar import SparsePutinar

_GROWTH = 2.0  # a round may add this many times the work of the one before
# A clique costs as much as the first number of rows, and its work is linear up to the second.
_LEAST_ROWS, _FEW_ROWS = 50, 300
_NOTABLE = 0.05  # of the largest promise: a place with less is left for a later round
_TRIED = 0.03  # what is left of a place's promise, each time that its order is raised in vain


@dataclass(frozen=True)
class MultiOrder(SparsePutinar):
    """Sparse Putinar in rounds, with a higher order where the moments are furthest from a point."""

    name = "multi-order"

    d: Order = "min"
    products: bool = False
    _orders: dict[Clique, int] = field(default_factory=dict, repr=False, hash=False)

    def identity(self, problem: Problem) -> Identity:
        identity = super().identity(problem)
        if not self._orders:
            return identity
        local = Local(problem)
        raised = (local.terms(clique, d, self.products) for clique, d in self._orders.items())
        return replace(identity, terms=[*identity.terms, *itertools.chain(*raised)])

    def refine(self, problem: Problem, result: Result) -> Certificate | None:
        local, cover = Local(problem), find_cliques(problem, self, self.d)
        first = [d for _, d in with_orders(problem, cover, self.d)]
        raised = _by_variable(self._orders)

        def orders(clique: Clique) -> tuple[int, list[int]]:
            """Its first order, and that of each raised clique that holds it."""
            around = (other for other in raised[min(clique)] if clique <= other)
            least = max((first[k] for k in cover.holding(sorted(clique))), default=min(first))
            return least, [self._orders[other] for other in around]

        promise = {}
        for clique, stated in local.stated.items():
            if any(p.degree > 1 for p, _ in stated):
                least, later = orders(clique)
                tries = sum(d - least for d in later)
                promise[clique] = local.distance(clique, result) ** 0.5 * _TRIED**tries
        floor = _NOTABLE * max(promise.values(), default=0)
        promise = {clique: value for clique, value in promise.items() if value > floor}
        choices = []
        groups = [*local.stated, *cover.groups, *find_cliques(problem, self).groups]
        for clique in dict.fromkeys(map(local.clique_of, groups)):
            if total := sum(promise.get(other, 0) for other in local.inside(clique)):
                least, later = orders(clique)
                d = 1 + max([least, *later])
                hope = total * _TRIED ** (d - least - 1)  # a wider clique is the better second try
                choices.append((_work(local.rows(clique, d)) / hope, total, clique, d))

        rows = [math.comb(len(c) + 2 * d, 2 * d) for c, d in zip(cover.groups, first, strict=False)]
        rows += itertools.starmap(local.rows, self._orders.items())
        allowed = _GROWTH * sum(map(_work, rows))
        chosen: dict[Clique, int] = {}
        for _, total, clique, d in sorted(choices, key=lambda choice: choice[0]):
            if sum(promise.get(other, 0) for other in local.inside(clique)) < total / 2:
                continue  # smaller cliques have just been given their turn here
            allowed -= _work(local.rows(clique, d))
            if chosen and allowed < 0:
                break
            chosen[clique] = d
            promise |= dict.fromkeys(local.inside(clique), 0.0)
        return replace(self, _orders=_maximal(self._orders | chosen)) if chosen else None

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        d = half_degree(problem)
        return [cls(products=True)] if pays(problem, Cliques(problem, d=d), d) else []


def _work(rows: int) -> int:
    return (rows + _LEAST_ROWS) * (rows + _FEW_ROWS)


def _maximal(orders: dict[Clique, int]) -> dict[Clique, int]:
    """Without the cliques that lie in another, whose order is no lower."""
    around = _by_variable(orders)
    return {
        clique: d
        for clique, d in orders.items()
        if not any(clique < other and d <= orders[other] for other in around[min(clique)])
    }


def _by_variable(cliques: Iterable[Clique]) -> dict[str, list[Clique]]:
    holding = defaultdict(list)
    for clique in cliques:
        for name in clique:
            holding[name].append(clique)
    return holding


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [MultiOrder]

"""Term sparsity inside cliques of variables: CS-TSSOS of Wang, Magron, Lasserre and Mai."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from certhier import (
    Certificate,
    Cliques,
    Free,
    Identity,
    InputError,
    MatrixSOS,
    Polynomial,
    Problem,
    Term,
    hookimpl,
    quadratic_module,
)
from certhier_plugins.certificates._sparse import (
    WIDEST,
    Order,
    check_options,
    find_cliques,
    is_quick_to_state,
    with_orders,
)
from certhier_plugins.certificates._terms import half_degree, require_at_least

Monomial = tuple[str, ...]

_SMALLEST_CLIQUE = 8  # below it, whole blocks are cheap and stronger


_CLOSURES = {"chordal": "min-degree", "min-fill": "min-fill", "block": "maximal"}


@dataclass(frozen=True)
class TSSOS(Certificate):
    """Sparse Putinar of order d, with Gram matrices cut into blocks by the terms that occur."""

    name = "tssos"
    invariance = "scaling"  # a shift would fill in the missing terms

    d: Order
    step: int = 1
    closure: str = "chordal"
    cliques: str | Sequence[Sequence[Any]] | None = None
    widest: int = WIDEST
    chordal: str = "min-degree"

    def __post_init__(self) -> None:
        require_at_least(1, step=self.step)
        if self.closure not in _CLOSURES:
            raise InputError(f"closure must be chordal, min-fill or block, not {self.closure!r}")
        check_options(self, self.d)

    def identity(self, problem: Problem) -> Identity:
        cover = find_cliques(problem, self, self.d)
        modules = [quadratic_module(part, d) for part, d in with_orders(problem, cover, self.d)]
        # A matrix's multiplier is kept whole.
        whole = [t for terms in modules for t in terms if isinstance(t.cone, MatrixSOS)]
        multipliers = [
            [_Multiplier(t) for t in terms if not isinstance(t.cone, MatrixSOS)]
            for terms in modules
        ]
        support = {(), *problem.objective.terms}
        support.update(*(constraint.body.terms for constraint in problem.constraints))
        support.update(*(p.terms for m in problem.matrix_inequalities for r in m.rows for p in r))
        support.update(_times(u, u) for squares, *_ in multipliers for u in squares.basis)
        for step in range(1, self.step + 1):
            local = _by_clique(support, cover)
            local += [[]] * (len(multipliers) - len(local))  # constraints that lie in no clique
            for group, monomials in zip(multipliers, local, strict=True):
                for multiplier in group:
                    multiplier.grow(monomials, _CLOSURES[self.closure])
            if step == self.step:
                break
            known = len(support)
            support.update(*(multiplier.support() for group in multipliers for multiplier in group))
            if len(support) == known:
                break
        # Cliques overlap, so the same block can arise in several.
        blocks = dict.fromkeys(
            (multiplier.cone, basis, multiplier.factors)
            for group in multipliers
            for multiplier in group
            for basis in multiplier.bases()
        )
        terms = [Term(cone(basis), factors) for cone, basis, factors in blocks]
        return Identity(problem.objective, terms + whole, cliques=cover.groups)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        d = max(2, half_degree(problem))
        cliques = Cliques(problem, d=d)
        helps = max(map(len, cliques.groups)) >= _SMALLEST_CLIQUE
        return [cls(d, 1), cls(d, 2)] if helps and is_quick_to_state(problem, cliques, d) else []


class _Multiplier:
    """One of Putinar's multipliers, with the blocks of its basis that are in use so far."""

    def __init__(self, term: Term) -> None:
        self.cone, self.basis, self.factors = type(term.cone), term.cone.basis, term.factors
        self.generator = (term.factors[0] if term.factors else Polynomial({(): 1})).terms
        self.blocks: list[list[int]] = []

    def grow(self, support: Sequence[Monomial], heuristic: str) -> None:
        """Take in each entry that, times the generator, has a term in the support."""
        place = {monomial: k for k, monomial in enumerate(self.basis)}
        if len(place) <= 1:
            self.blocks = [[0]] if place else []
            return
        degrees = {len(w) for w in self.generator}
        quotients = {
            rest
            for monomial in support
            for degree in degrees
            for w, rest in _splits(monomial, degree)
            if w in self.generator
        }
        if self.cone is Free:
            self.blocks = [sorted(place[u] for u in quotients if u in place)]
            return
        top = len(self.basis[-1])
        edges = [
            (place[u], place[v])
            for product in quotients
            for degree in range(max(0, len(product) - top), len(product) // 2 + 1)
            for u, v in _splits(product, degree)
        ]
        self.blocks = Cliques.of_graph(len(place), [*edges, *self.blocks], heuristic)

    def bases(self) -> Iterator[tuple[Monomial, ...]]:
        return (tuple(self.basis[k] for k in block) for block in self.blocks)

    def support(self) -> set[Monomial]:
        """Every term that the blocks can give, once multiplied by the generator."""
        if self.cone is Free:
            own = set().union(*self.bases())
        else:
            pairs = (itertools.combinations_with_replacement(basis, 2) for basis in self.bases())
            own = {_times(u, v) for u, v in itertools.chain.from_iterable(pairs)}
        return {_times(u, w) for u in own for w in self.generator}


def _by_clique(support: Iterable[Monomial], cover: Cliques) -> list[list[Monomial]]:
    inside: list[list[Monomial]] = [[] for _ in cover.groups]
    for monomial in support:
        for k in cover.holding(monomial):
            inside[k].append(monomial)
    return inside


def _times(u: Monomial, v: Monomial) -> Monomial:
    return tuple(sorted(u + v))


@functools.lru_cache(maxsize=1 << 14)
def _splits(monomial: Monomial, degree: int) -> list[tuple[Monomial, Monomial]]:
    """Each divisor of this degree, with its quotient."""
    if degree == 0 or degree > len(monomial):
        return [] if degree else [((), monomial)]
    first = monomial[:1]
    power = monomial.count(*first)
    return [
        (first * k + divisor, first * (power - k) + quotient)
        for k in range(min(power, degree) + 1)
        for divisor, quotient in _splits(monomial[power:], degree - k)
    ]


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [TSSOS]

"""Term sparsity inside cliques of variables: CS-TSSOS of Wang, Magron, Lasserre and Mai."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from certhier import Certificate, Free, Identity, InputError, Polynomial, Problem, Term, hookimpl
from certhier_plugins.certificates._chordal import Graph, chordal_cliques, components, graph_of
from certhier_plugins.certificates._cliques import WIDEST, Cover, as_text, find_cover
from certhier_plugins.certificates._terms import half_degree, quadratic_module, require_at_least

Monomial = tuple[str, ...]
Closure = Callable[[Graph], list[list[int]]]

_CLOSURES: dict[str, Closure] = {"chordal": chordal_cliques, "block": components}


@dataclass(frozen=True)
class TSSOS(Certificate):
    """Sparse Putinar of order d, with Gram matrices cut into blocks by the terms that occur."""

    name = "tssos"
    invariance = "scaling"  # a shift would fill in the missing terms

    d: int
    step: int = 1
    closure: str = "chordal"
    cliques: str | Sequence[Sequence[Any]] | None = None
    widest: int = WIDEST

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d, step=self.step, widest=self.widest)
        if self.closure not in _CLOSURES:
            raise InputError(f"closure must be {' or '.join(_CLOSURES)}, not {self.closure!r}")
        object.__setattr__(self, "cliques", as_text(self.cliques))

    def identity(self, problem: Problem) -> Identity:
        cover = find_cover(problem, self.cliques, self.widest, self.d)
        multipliers = [
            [_Multiplier(term) for term in quadratic_module(constraints, variables, self.d)]
            for variables, constraints in cover.parts()
        ]
        support = {(), *problem.objective.terms}
        support.update(*(constraint.body.terms for constraint in problem.constraints))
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
        return Identity(problem.objective, terms, cliques=cover.cliques)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        d = max(2, half_degree(problem))
        if max(map(len, find_cover(problem, None, WIDEST, d).cliques)) < 8:
            return ()
        return [cls(d, 1), cls(d, 2)]


class _Multiplier:
    """One of Putinar's multipliers, with the blocks of its basis that are in use so far."""

    def __init__(self, term: Term) -> None:
        self.cone, self.basis, self.factors = type(term.cone), term.cone.basis, term.factors
        self.generator = (term.factors[0] if term.factors else Polynomial({(): 1})).terms
        self.blocks: list[list[int]] = []

    def grow(self, support: Sequence[Monomial], closure: Closure) -> None:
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
        self.blocks = closure(graph_of(len(place), [*edges, *self.blocks]))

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


def _by_clique(support: Iterable[Monomial], cover: Cover) -> list[list[Monomial]]:
    inside: list[list[Monomial]] = [[] for _ in cover.cliques]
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

"""RLT (Sherali and Adams): products of bounds and linear constraints, added to any identity."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from certhier.algebra.intervals import is_bounded
from certhier.algebra.polynomial import Polynomial, variable
from certhier.core.identity import SOS, Identity, Nonnegative, Term, monomial_basis
from certhier.core.interfaces import Certificate
from certhier.jobs.heuristics.extraction import Point
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.scaling import Frame, choose_frame
from certhier.relaxation import chain
from certhier.relaxation.level import Relaxation, relax
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run

# Three variables, each with 0 for its lower bound or 1 for its upper.
Triple = tuple[tuple[str, int], ...]

_MOST_PAIRS = 30_000
_MOST_PAIR_TERMS = 1_500_000


@dataclass(frozen=True)
class Strengthened:
    """A certificate with products of two linear constraints, and triangle cuts on `triples`."""

    certificate: Certificate
    triples: frozenset[Triple] = frozenset()
    commutes: bool = True  # a product of two positive operators need not be positive

    def describe(self) -> list[str]:
        triples = [f"{2 * len(self.triples)} products of three bounds"] if self.triples else []
        return ["products of bounds and linear constraints", *triples] if self.commutes else []

    def relaxation(
        self, derivation: Derivation, run: Run, near: Point | None
    ) -> Relaxation | Outcome:
        return self.in_frame(
            derivation, choose_frame(derivation, self.certificate.invariance, near), run
        )

    def in_frame(self, derivation: Derivation, frame: Frame, run: Run) -> Relaxation | Outcome:
        return relax(self.identity, chain.scaled(derivation, frame, run, on_box=True), run)

    def identity(self, problem: Problem) -> Identity:
        identity = self.certificate.identity(problem)
        if identity.definitions or not self.commutes:  # no product would match the new variables
            return identity
        cliques = identity.cliques or [problem.variables]
        sides = {
            name: (variable(name) - low, high - variable(name))
            for name, (low, high) in problem.box.items()
            if is_bounded((low, high))
        }
        extra = [*_pairs(problem, cliques), *_intervals(identity, sides, len(cliques))]
        position = {(name, end): 2 * k + end for k, name in enumerate(sides) for end in (0, 1)}
        rows = [
            [position[name, end ^ flip] for name, end in triple]
            for triple in sorted(self.triples)
            if all(name in sides for name, _ in triple)
            for flip in (0, 1)  # the cubic terms of a product and its mirror image cancel
        ]
        if rows:
            extra.append(
                Term(Nonnegative(), [side for pair in sides.values() for side in pair], rows)
            )
        return replace(identity, terms=[*identity.terms, *extra])


def _pairs(problem: Problem, cliques: Sequence[Sequence[str]]) -> Iterable[Term]:
    """Pairs within a clique; if they are too many, only the bounds of variables that multiply."""
    linear = [g for g in problem.inequalities if g.degree == 1]
    starting: dict[str, list[int]] = defaultdict(list)
    names = [set(g.variables) for g in linear]
    for k, g in enumerate(linear):
        starting[g.variables[0]].append(k)
    groups = [
        [k for v in clique for k in starting[v] if names[k].issubset(clique)] for clique in cliques
    ]
    terms = sum(sum(len(linear[k].terms) for k in group) ** 2 for group in groups) / 2
    if (
        problem.degree > 1
        and terms <= _MOST_PAIR_TERMS
        and sum(len(group) ** 2 for group in groups) <= 2 * _MOST_PAIRS
    ):
        rows = [pair for group in groups for pair in itertools.combinations(group, 2)]
    else:
        bounds = {v: [k for k in starting[v] if len(names[k]) == 1] for v in problem.variables}
        bodies = (problem.objective, *(c.body for c in problem.constraints))
        quadratic = {m for body in bodies for m in body.terms if len(m) == 2}
        # With no bound on the moments of their squares, a PSD block says nothing of the products.
        quadratic |= {(v, v) for m in quadratic for v in m}
        rows = [
            (a, b) for x, y in sorted(quadratic) for a in bounds[x] for b in bounds[y] if a != b
        ]
    return [Term(Nonnegative(), linear, rows)] if rows else []


def _intervals(
    identity: Identity, sides: dict[str, tuple[Polynomial, Polynomial]], cliques: int
) -> Iterable[Term]:
    """`(x - low) * (high - x)` times squares, which can match negative terms of the top degree."""
    squares = (t.cone for t in identity.terms if isinstance(t.cone, SOS) and not t.factors)
    plain = list(filter(None, map(monomial_basis, squares)))
    for basis in plain if len(plain) <= cliques else ():
        top = max(map(len, basis), default=0)
        lower = [monomial for monomial in basis if len(monomial) < top]
        for name in sorted(set().union(*basis) & sides.keys()) if top > 1 else ():
            yield Term(SOS(lower), sides[name])

"""A problem seen from one clique: its terms at some order, and how well its moments fit a point."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from certhier import (
    SOS,
    Constraint,
    Free,
    InputError,
    MatrixSOS,
    Nonnegative,
    Polynomial,
    Problem,
    Result,
    Term,
    monomials,
)

Clique = frozenset[str]

_NOISE = 1e-6  # moments with no more variance than this are those of a point
_SPREAD = 1e-4  # what the variance counts for, beside a miss
_STEPS = 10  # of the search for the nearest point


class Local:
    """A variable that an equality defines, as `p == x*y` does, is in no clique.

    It comes with any that holds `x` and `y`, and counts with the degree of its definition. So a
    modeller's auxiliary variables do not enlarge the squares. `stated` has the constraints and the
    objective's terms, by the least clique that each needs.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        multiplied = {v for h in problem.equalities for m in h.terms if len(m) > 1 for v in m}
        self._definitions: dict[str, Polynomial] = {}
        for h in problem.equalities:
            lone = set(h.variables) - multiplied
            if h.degree > 1 and len(lone) == 1:
                self._definitions.setdefault(lone.pop(), h)
        rules = [(rule.body, rule) for rule in problem.constraints]
        others = [p for matrix in problem.matrix_inequalities for row in matrix.rows for p in row]
        others += [Polynomial({monomial: 1}) for monomial in problem.objective.terms]
        self.stated: dict[Clique, list[tuple[Polynomial, Constraint | None]]] = defaultdict(list)
        for p, rule in [*rules, *((p, None) for p in others if p.degree)]:
            self.stated[self.clique_of(p.variables)].append((p, rule))
        self._starting: dict[str, list[Clique]] = defaultdict(list)
        for clique in self.stated:
            self._starting[min(clique)].append(clique)

    def clique_of(self, names: Iterable[str]) -> Clique:
        defined = self._definitions
        groups = (defined[v].variables if v in defined else [v] for v in names)
        return frozenset(itertools.chain(*groups)).difference(defined)

    def inside(self, clique: Clique) -> list[Clique]:
        """The keys of `stated` that lie within this clique."""
        return [other for v in sorted(clique) for other in self._starting[v] if other <= clique]

    def rows(self, clique: Clique, d: int) -> int:
        """The number of monomials that its terms of order `d` reach."""
        by_degree = [1] + [0] * (2 * d)
        for weight in self._contents(clique)[1].values():
            for degree in range(weight, 2 * d + 1):
                by_degree[degree] += by_degree[degree - weight]
        return sum(by_degree)

    def _contents(self, clique: Clique) -> tuple[list[Constraint], dict[str, int]]:
        """Its constraints, and the degree that each of their variables counts with."""
        stated = (rule for other in self.inside(clique) for _, rule in self.stated[other])
        rules = [rule for rule in stated if rule is not None]
        names = clique.union(*(rule.body.variables for rule in rules))
        return rules, {v: 1 if v in clique else self._definitions[v].degree for v in names}

    def terms(self, clique: Clique, d: int, products: bool) -> list[Term]:
        """Putinar's terms of order `d`, and with `products` those of two inequalities."""
        clique = self.clique_of(clique.intersection(self._problem.variables))
        rules, weights = self._contents(clique)

        def degree(*terms: Sequence[str]) -> int:
            return max(sum(weights[v] for v in monomial) for monomial in terms)

        def roots(*terms: Sequence[str]) -> Sequence[Any]:
            return monomials(clique, (2 * d - degree(*terms)) // 2)

        inequalities = [g for rule in rules if not rule.is_equality for g in rule.sides]
        terms = [Term(SOS(roots(())))] + [Term(SOS(roots(*g.terms)), [g]) for g in inequalities]
        for h in (rule.sides[0] for rule in rules if rule.is_equality):
            room = 2 * d - degree(*h.terms)
            terms.append(
                Term(Free([m for m in monomials(list(weights), room) if degree(m) <= room]), [h])
            )
        for matrix in self._problem.matrix_inequalities:
            if weights.keys() >= set(matrix.variables):
                entries = (m for row in matrix.rows for p in row for m in p.terms)
                terms.append(Term(MatrixSOS(roots(*entries), matrix)))
        degrees = [degree(*g.terms) for g in inequalities] if products else []
        pairs = itertools.combinations(range(len(degrees)), 2)
        if table := [(a, b) for a, b in pairs if degrees[a] + degrees[b] <= 2 * d]:
            terms.append(Term(Nonnegative(), inequalities, table))
        return terms

    def distance(self, clique: Clique, result: Result) -> float:
        """By how much the nearest point misses the moments of the nonlinear polynomials here.

        The variance alone would mislead, since a mixture of equally good points needs no higher
        order. It only tells apart the cliques in which some point fits.
        """
        names = sorted(clique)
        stated = [p for other in self.inside(clique) for p, _ in self.stated[other] if p.degree > 1]
        used = list(dict.fromkeys(m for p in stated for m in p.terms if clique.issuperset(m)))
        moments = np.array([_moment(result, *m) for m in used])
        if np.isnan(moments).any():
            return 1.0
        mean = np.nan_to_num([_moment(result, v) for v in names])
        second = [[_moment(result, u, v) for u in names] for v in names]
        variances, axes = np.linalg.eigh(np.nan_to_num(second - np.outer(mean, mean)))
        powers = np.array([[m.count(v) for v in names] for m in used])
        table = np.array([[float(p.terms.get(m, 0)) for m in used] for p in stated])
        table /= [[max(abs(float(c)) for m, c in p.terms.items() if m)] for p in stated]

        def misses(x: np.ndarray) -> np.ndarray:
            return ((x[..., None, :] ** powers).prod(axis=-1) - moments) @ table.T

        spread = abs(variances.sum())
        if max(spread, *abs(misses(mean))) < _NOISE:
            return 0.0
        x, least, units = mean + spread**0.5 * axes[:, -1], math.inf, np.eye(len(names))
        for _ in range(_STEPS):  # Levenberg and Marquardt's method
            miss = misses(x)
            slopes = (misses(x + _NOISE * units) - miss) / _NOISE
            x -= np.linalg.lstsq(slopes @ slopes.T + (miss @ miss) * units, slopes @ miss, None)[0]
            least = min(least, math.hypot(*miss))
        return min(1.0, least) + _SPREAD * min(1.0, spread)


def _moment(result: Result, *names: str) -> float:
    try:
        return result.moment(Polynomial({names: 1}))
    except InputError:
        return math.nan

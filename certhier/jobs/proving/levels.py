"""Identities that would show `f >= 0`: the preordering of the conditions, with a multiplier.

multiplier * f = sum of (product of conditions) * (sum of squares) + multiples of the equalities
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from certhier.algebra.intervals import is_bounded
from certhier.algebra.polynomial import Monomial, Polynomial, lift, variable
from certhier.core.identity import SONC, SOS, Free, Identity, Term, monomials
from certhier.model.problem import Problem
from certhier.reductions.expansion.layout import normalised

_MOST_PRODUCTS = 200
_CIRCUITS_FROM = 10  # at this degree squares grow costly, and circuits are tried first


def is_homogeneous(problem: Problem) -> bool:
    sides = problem.objective, *problem.inequalities, *problem.equalities
    plain = problem.lifted is problem and not problem.matrix_inequalities
    return (
        plain
        and problem.objective.degree > 0
        and all(len(set(map(len, p.terms))) <= 1 for p in sides)
    )


def levels(problem: Problem) -> Iterator[Identity]:
    """By rising degree, without end. Each has its multiplier for a `weight`."""
    homogeneous, gauge = is_homogeneous(problem), _gauge(problem)
    bounded = all(map(is_bounded, problem.box.values()))
    if problem.objective.degree >= _CIRCUITS_FROM:
        yield Identity(problem.objective, [Term(SONC(list(problem.objective.terms)))])
    for power in itertools.count():
        if homogeneous:
            yield preordering(
                problem, problem.objective.degree + power * gauge.degree, gauge**power
            )
            continue
        yield preordering(problem, problem.degree + power, lift(1))
        if power and power % gauge.degree == 0 and not bounded:
            weight = (1 + gauge) ** (power // gauge.degree)
            yield preordering(problem, problem.degree + power, weight)


def preordering(problem: Problem, degree: int, weight: Polynomial) -> Identity:
    """No summand passes `degree`. If all is homogeneous, each has just that degree."""
    homogeneous = is_homogeneous(problem)

    def basis(room: int, power: int) -> Sequence[Monomial]:
        every = monomials(problem.variables, room // power)
        return [m for m in every if power * len(m) == room] if homogeneous else every

    terms = [Term(Free(basis(degree - h.degree, 1)), [h]) for h in problem.equalities]
    for product in _products(problem.inequalities, degree):
        terms.append(Term(SOS(basis(degree - sum(g.degree for g in product), 2)), product))
    return Identity(problem.objective, terms, weight)


def _products(factors: Sequence[Polynomial], degree: int) -> list[tuple[Polynomial, ...]]:
    found: list[tuple[Polynomial, ...]] = []
    for length in range(min(degree, len(factors)) + 1):
        choices = itertools.combinations(factors, length)
        fitting = [c for c in choices if sum(g.degree for g in c) <= degree]
        if length > 1 and len(found) + len(fitting) > _MOST_PRODUCTS:
            break
        found += fitting
    return found


def _gauge(problem: Problem) -> Polynomial:
    """Something nonnegative that grows in every direction: Polya's sum, or a sum of squares."""
    linear = [g for g in problem.inequalities if g.degree == 1]
    slopes = [[float(g.terms.get((name,), 0)) for name in problem.variables] for g in linear]
    if linear and np.linalg.matrix_rank(slopes) == len(problem.variables):
        signs = [g for g in linear if len(g.variables) == 1]
        enough = {g.variables for g in signs} == {(name,) for name in problem.variables}
        if (total := Polynomial.sum(signs if enough else linear)).degree:
            return normalised(total)
    return Polynomial.sum(variable(name) ** 2 for name in problem.variables)

"""Schmüdgen's products, after a fixed multiplier as in Pólya's theorem."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from certhier import (
    SOS,
    Certificate,
    Free,
    Identity,
    Nonnegative,
    Polynomial,
    Problem,
    Term,
    hookimpl,
    monomials,
)
from certhier_plugins.certificates._terms import is_boxed, products_by_degree, require_at_least

_MOST_PRODUCTS = 200  # the ladder leaves out the longer products beyond this many


@dataclass(frozen=True)
class Preordering(Certificate):
    """w^r * (f - t) = sum of sigma_J * product of the g_j in J, with degrees up to `degree`.

    That is the least that could serve, unless it is given. Each J has at most `length` members.
    If the objective and the constraints are all forms, so is every term, and w is the gauge: the
    sum of the linear constraints where they make a pointed cone, and otherwise the sum of the
    squares of the variables. For other problems w is 1 more.
    """

    name = "preordering"

    r: int = 0
    degree: int | None = None
    length: int | None = None

    def __post_init__(self) -> None:
        require_at_least(0, r=self.r, degree=self.degree or 0, length=self.length or 0)

    def identity(self, problem: Problem) -> Identity:
        are_forms, factors = _are_forms(problem), problem.inequalities
        weight = (_gauge(problem) + int(not are_forms)) ** self.r
        left = weight.degree + problem.objective.degree
        top = max(left, problem.degree) if self.degree is None else self.degree
        if are_forms:  # no other degree can take part
            top = min(top, left)

        def basis(room: int, power: int) -> Sequence[tuple[str, ...]]:
            every = monomials(problem.variables, room // power)
            return [m for m in every if power * len(m) == room] if are_forms else every

        terms = [Term(Free(basis(top - h.degree, 1)), [h]) for h in problem.equalities]
        for degree, table in products_by_degree(factors, top, repeats=False, longest=self.length):
            terms += [Term(SOS(basis(top - degree, 2)), factors, [row]) for row in table]
        if are_forms:  # the only term that can match t * w^r
            terms.append(Term(Nonnegative(), [weight]))
        return Identity(problem.objective, terms, weight)

    @classmethod
    def ladder(cls, problem: Problem) -> Iterator[Certificate]:
        count, gauge = len(problem.inequalities), _gauge(problem).degree
        sizes = itertools.accumulate(math.comb(count, k) for k in range(count + 1))
        length = sum(1 for _ in itertools.takewhile(lambda n: n <= _MOST_PRODUCTS, sizes)) - 1
        longest = None if length == count else max(1, length)
        has_products = length >= 2 or (count >= 2 and not is_boxed(problem))
        if problem.matrix_inequalities or not (has_products or _are_forms(problem)):
            return  # the levels of Putinar, and of Putinar and Vasilescu, do as much
        for k in itertools.count():
            if _are_forms(problem):
                yield cls(k, None, longest)
                continue
            yield cls(0, problem.degree + k, longest)
            if k and k % gauge == 0 and not is_boxed(problem):
                yield cls(k // gauge, problem.degree + k, longest)


def _are_forms(problem: Problem) -> bool:
    """Whether all is homogeneous, but for the objective's constant."""
    goal = problem.objective - problem.objective.constant
    sides = goal, *problem.inequalities, *problem.equalities
    return goal.degree > 0 and all(len(set(map(len, p.terms))) <= 1 for p in sides)


def _gauge(problem: Problem) -> Polynomial:
    """Something nonnegative that grows in every direction."""
    names = problem.variables
    linear = [g for g in problem.inequalities if g.degree == 1]
    signs = [g for g in linear if len(g.variables) == 1]
    if len({g.variables for g in signs}) < len(names):
        slopes = [[float(g.terms.get((name,), 0)) for name in names] for g in linear]
        is_pointed = len(linear) >= len(names) and np.linalg.matrix_rank(slopes) == len(names)
        signs = linear if is_pointed else []
    if (total := Polynomial.sum(signs)).degree:
        return total / max(map(abs, total.terms.values()))
    return Polynomial({(name, name): 1 for name in names})


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [Preordering]

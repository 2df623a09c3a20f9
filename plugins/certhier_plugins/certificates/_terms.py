"""The families of terms that the hierarchies are made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from certhier import (
    SOS,
    Free,
    InputError,
    Nonnegative,
    Polynomial,
    Problem,
    Term,
    monomials,
    normalised_constraints,
    products,
)


def require_at_least(least: int, **options: int) -> None:
    for key, value in options.items():
        if not hasattr(value, "__index__") or value < least:
            raise InputError(f"{key} must be a whole number of {least} or more, not {value!r}")


def half_degree(problem: Problem) -> int:
    """The lowest order at which squares reach the degree of the problem."""
    return max(1, (problem.degree + 1) // 2)


def is_boxed(problem: Problem) -> bool:
    return all(-math.inf < low and high < math.inf for low, high in problem.box.values())


def multiples(problem: Problem, degree: int) -> list[Term]:
    """Each equality times any polynomial, up to this total degree."""
    names = problem.variables
    return [Term(Free(monomials(names, degree - h.degree)), [h]) for h in problem.equalities]


def krivine_products(problem: Problem, d: int) -> list[Term]:
    """Products of at most `d` factors `g` and `1 - g`, with each `g` scaled to lie in [0, 1]."""
    constraints = normalised_constraints(problem)
    factors = [side for sides in constraints for side in sides]
    # A pair sums to 1, so products of exactly d factors give the shorter ones.
    paired = any(len(s) == 2 and s[0].constant + s[1].constant == 1 for s in constraints)
    terms = [Term(Nonnegative(), factors, products(len(factors), d, d if paired else 0))]
    shorter = products(len(factors), d - 1).tolist() if problem.equalities else []
    for h in problem.equalities:
        terms.append(Term(Free(), [*factors, h], [[*row, len(factors)] for row in shorter]))
    return terms


def bounded_degree(problem: Problem, d: int, k: int, cone: Callable = SOS) -> list[Term]:
    """Krivine's products of at most `d` factors, and one sum of squares of degree `2k`."""
    squares = Term(cone(monomials(problem.variables, k)))
    return [squares, *krivine_products(problem, d), *multiples(problem, 2 * k)]


def products_by_degree(
    factors: Sequence[Polynomial], most: int, repeats: bool, longest: int | None = None
) -> Iterator[tuple[int, NDArray]]:
    """Tables for `Term` of all products up to degree `most`, each with its products' degree."""
    yield 0, products(0, 0)
    degrees = np.array([max(1, factor.degree) for factor in factors], dtype=np.int32)
    for length in range(1, (most if longest is None else min(most, longest)) + 1):
        usable = np.flatnonzero(degrees + (length - 1) * degrees.min(initial=most) <= most)
        if len(usable) < (1 if repeats else length):
            return
        # Adding 0, 1, 2, ... to sorted choices with repeats gives the choices without.
        choices = products(len(usable) - (0 if repeats else length - 1), length, length)
        table = usable[choices if repeats else choices + np.arange(length)]
        totals = degrees[table].sum(axis=1)
        for degree in np.unique(totals[totals <= most]).tolist():
            yield degree, table[totals == degree]

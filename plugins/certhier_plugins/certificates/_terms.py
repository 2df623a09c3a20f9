"""The families of terms that the hierarchies are made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from certhier import (
    SOS,
    Constraint,
    Free,
    InputError,
    Nonnegative,
    Polynomial,
    Problem,
    Term,
    monomials,
    products,
)


def require_at_least(least: int, **options: int) -> None:
    for key, value in options.items():
        if not hasattr(value, "__index__") or value < least:
            raise InputError(f"{key} must be a whole number of {least} or more, not {value!r}")


def half_degree(problem: Problem) -> int:
    """The lowest order at which squares reach the degree of the problem."""
    return max(1, (problem.degree + 1) // 2)


def multiples(
    equalities: Iterable[Polynomial], variables: Sequence[str], degree: int
) -> list[Term]:
    """Each equality times any polynomial, up to this total degree."""
    return [Term(Free(monomials(variables, degree - h.degree)), [h]) for h in equalities]


def quadratic_module(
    constraints: Sequence[Constraint], variables: Sequence[str], d: int, cone: Callable = SOS
) -> list[Term]:
    """`sigma_0 + sum sigma_j g_j + sum q_i h_i`, with every summand of degree at most `2d`."""
    terms = [Term(cone(monomials(variables, d)))]
    for g in (g for c in constraints if not c.is_equality for g in c.sides):
        terms.append(Term(cone(monomials(variables, (2 * d - g.degree) // 2)), [g]))
    return terms + multiples((c.sides[0] for c in constraints if c.is_equality), variables, 2 * d)


def krivine_products(problem: Problem, constraints: Sequence[Constraint], d: int) -> list[Term]:
    """Products of at most `d` factors `g` and `1 - g`, with each `g` scaled to lie in [0, 1].

    A one-sided constraint has a complement only if its range on the box is finite.
    """
    factors: list[Polynomial] = []
    paired = False
    for constraint in constraints:
        if constraint.is_equality:
            continue
        sides = list(constraint.sides)
        if len(sides) == 1 and 0 < (top := problem.range_of(sides[0])[1]) < math.inf:
            sides.append(top - sides[0])
        paired |= len(sides) == 2 and (sides[0] + sides[1]).constant > 0
        factors += sides
    # A pair sums to a positive constant, so products of exactly d factors give the shorter ones.
    terms = [Term(Nonnegative(), factors, products(len(factors), d, d if paired else 0))]
    shorter = products(len(factors), d - 1).tolist() if problem.equalities else []
    for h in (c.sides[0] for c in constraints if c.is_equality):
        terms.append(Term(Free(), [*factors, h], [[*row, len(factors)] for row in shorter]))
    return terms


def bounded_degree(
    problem: Problem, constraints: Sequence[Constraint], variables: Sequence[str], d: int, k: int
) -> list[Term]:
    """Krivine's products of at most `d` factors, and one sum of squares of degree `2k`."""
    return [
        Term(SOS(monomials(variables, k))),
        *krivine_products(problem, constraints, d),
        *multiples((c.sides[0] for c in constraints if c.is_equality), variables, 2 * k),
    ]


def products_by_degree(
    factors: Sequence[Polynomial], most: int, repeats: bool
) -> Iterator[tuple[int, NDArray]]:
    """Tables for `Term` of all products up to degree `most`, each with its products' degree."""
    yield 0, products(0, 0)
    degrees = np.array([max(1, factor.degree) for factor in factors], dtype=np.int32)
    for length in range(1, most + 1):
        usable = np.flatnonzero(degrees + (length - 1) * degrees.min(initial=most) <= most)
        if len(usable) < (1 if repeats else length):
            return
        # Adding 0, 1, 2, ... to sorted choices with repeats gives the choices without.
        choices = products(len(usable) - (0 if repeats else length - 1), length, length)
        table = usable[choices if repeats else choices + np.arange(length)]
        totals = degrees[table].sum(axis=1)
        for degree in np.unique(totals[totals <= most]).tolist():
            yield degree, table[totals == degree]

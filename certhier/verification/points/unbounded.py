"""Curves of feasible points on which the objective runs away, checked in exact arithmetic.

Each coordinate is a polynomial in s and 1/s, and so is each constraint along the curve. A sum
p(s) of terms c_k s^k is nonnegative for every s >= 1 if every C_k = c_k + c_(k+1) + ... is, since

    p(s) = C_lowest s^lowest + sum over the higher k of C_k (s^k - s^(k-1)).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from certhier.algebra.polynomial import Polynomial, lift, variable
from certhier.model.problem import Problem, for_points

# The parameter and its inverse, under names that no problem can use.
S, INVERSE = " s", " 1/s"

Curve = Mapping[str, Polynomial]
Series = dict[int, Fraction]  # coefficients by the power of s


def checked(problem: Problem, curve: Curve) -> dict[str, str] | None:
    """The curve as text, if some multiple of s makes it feasible for every s >= 1.

    Integer variables are whole wherever s is. The objective tends to its infinity as s grows.
    """
    if problem.typed.operators:  # moments that run away need not be those of any operators
        return None
    problem = for_points(problem).lifted
    goal = series(problem.objective.substitute(curve) * (1 if problem.sense == "min" else -1))
    if max(goal, default=0) <= 0 or goal[max(goal)] > 0:
        return None
    coordinates = {name: series(curve[name]) for name in problem.variables}
    whole = [coordinates[name] for name in (*problem.binary, *problem.integer)]
    if any(min(x, default=0) < 0 or x.get(0, 0) % 1 for x in whole):
        return None
    stretch = math.lcm(*(c.denominator for x in whole for c in x.values()))
    conditions = []
    for condition in map(series, _nonnegatives(problem, curve)):
        if condition and condition[max(condition)] < 0:
            return None
        conditions.append(condition)
    # This ends, since each leading coefficient is positive and comes to outweigh the others.
    while not all(_is_nonnegative(_stretched(p, stretch)) for p in conditions):
        stretch *= 2
    return {name: _text(_stretched(x, stretch)) for name, x in coordinates.items()}


def series(polynomial: Polynomial) -> Series:
    found: Series = {}
    for monomial, c in polynomial.terms.items():
        assert set(monomial) <= {S, INVERSE}
        power = monomial.count(S) - monomial.count(INVERSE)
        found[power] = found.get(power, 0) + c
    return {power: c for power, c in found.items() if c}


def term(coefficient: Fraction | int, power: int) -> Polynomial:
    return Polynomial({(S if power > 0 else INVERSE,) * abs(power): coefficient})


def _nonnegatives(problem: Problem, curve: Curve) -> Iterator[Polynomial]:
    """Along the curve, all of these are nonnegative exactly where it is feasible."""
    for equality in problem.equalities:
        yield (along := equality.substitute(curve))
        yield -along
    binary = (variable(name) * (1 - variable(name)) for name in problem.binary)
    yield from (g.substitute(curve) for g in (*problem.inequalities, *binary))
    for matrix in problem.matrix_inequalities:
        yield from _eigenvalue_sums([[p.substitute(curve) for p in row] for row in matrix.rows])


def _eigenvalue_sums(matrix: list[list[Polynomial]]) -> Iterator[Polynomial]:
    """The sums e_k of the products of k eigenvalues; none is negative if no eigenvalue is.

    Faddeev and LeVerrier: with B_1 = I, e_k = trace(M B_k) / k and B_(k+1) = e_k I - M B_k.
    """
    indices, product = range(len(matrix)), matrix
    for k in range(1, len(matrix) + 1):
        total = Polynomial.sum(product[i][i] for i in indices) / k
        yield total
        rest = [[total * lift(int(i == j)) - product[i][j] for j in indices] for i in indices]
        product = [
            [Polynomial.sum(row[h] * rest[h][j] for h in indices) for j in indices]
            for row in matrix
        ]


def _stretched(p: Series, factor: int) -> Series:
    return {power: c * Fraction(factor) ** power for power, c in p.items()}


def _is_nonnegative(p: Series) -> bool:
    return all(total >= 0 for total in itertools.accumulate(p[k] for k in sorted(p, reverse=True)))


def _text(p: Series) -> str:
    text = ""
    for power in sorted(p, reverse=True):
        size, s = abs(p[power]), "s" if abs(power) == 1 else f"s^{abs(power)}"
        word = f"{size}/{s}" if power < 0 else f"{size}*{s}".removeprefix("1*")
        text += f" {'-' if p[power] < 0 else '+'} {word if power else size}"
    return "0" if not text else text[3:] if text[1] == "+" else "-" + text[3:]

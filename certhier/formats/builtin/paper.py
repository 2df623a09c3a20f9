"""The fixed problems of Lasserre, Toh and Yang, "A bounded degree SOS hierarchy" (2017).

Each keeps the paper's convention: `0 <= g <= 1` for every constraint, and `x` in `[0, 1]`. Where
the printed problem does not give the printed values, it follows the pattern of its neighbours.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial

from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial
from certhier.model.problem import Problem
from certhier.model.syntax import variables

Pair = Callable[[Polynomial, Polynomial], Polynomial]


def unit_problem(f: Polynomial, gs: Iterable[Polynomial], x: Sequence[Polynomial]) -> Problem:
    """Minimise `f` with each `g` and each variable between 0 and 1."""
    return Problem(f, [Constraint(g, Fraction(0), Fraction(1)) for g in (*gs, *x)])


def _over_pairs(x: Sequence[Polynomial], term: Pair) -> Polynomial:
    return Polynomial.sum(map(term, x[0::2], x[1::2]))


def _saddle(n: int, degree: int) -> Problem:
    x = variables(f"x1..x{n}")
    p = q = degree  # the powers in the first and the fourth constraint
    f = _over_pairs(x, lambda a, b: a**degree - b**degree) + x[0] - x[1]
    if (n, degree) == (4, 4):
        f, q = f - x[0] + x[1], 2
    if (n, degree) == (20, 4):
        f = x[0] ** 4 - x[1] ** 4 + _over_pairs(x[2:], lambda a, b: a**2 - b**2) + x[0] - x[1]
        p = q = 2
    terms: list[Pair] = [
        lambda a, b: 2 * a**p + 3 * b**2 + 2 * a * b,
        lambda a, b: 3 * a**2 + 2 * b**2 - 4 * a * b,
        lambda a, b: a**2 + 6 * b**2 - 4 * a * b,
        lambda a, b: a**2 + 4 * b**q - 3 * a * b,
        lambda a, b: 2 * a**2 + 5 * b**2 + 3 * a * b,
    ]
    if (n, degree) == (6, 4):
        f = _over_pairs(x, lambda a, b: a**4 - b**2) + x[0] - x[1]
        terms[0] = lambda a, b: 2 * a**4 + b**2 + 2 * a * b
        terms[1] = lambda a, b: 3 * a**2 + b**2 - 4 * a * b
        terms[3] = lambda a, b: a**2 + 3 * b**4 - 3 * a * b
    return unit_problem(f, [_over_pairs(x, term) for term in terms], x)


def _motzkin(n: int, degree: int) -> Problem:
    x = variables(f"x1..x{n}")
    f = _over_pairs(x, lambda a, b: a**2 * b**2 * (a**2 + b ** (degree - 4) - 1))
    gs = [
        _over_pairs(x, lambda a, b: a**2 + b**2),
        _over_pairs(x, lambda a, b: 3 * a**2 + 2 * b**2 - 4 * a * b),
        _over_pairs(x, lambda a, b: a**2 + 6 * b**4 - 8 * a * b) + 2.5,
        _over_pairs(x, lambda a, b: a**4 + 3 * b**4),
        _over_pairs(x, lambda a, b: a**2 + b**3),
    ]
    return unit_problem(f, gs, x)


def _convex(n: int, degree: int) -> Problem:
    x, d = variables(f"x1..x{n}"), degree
    coupling = 2 if n == 2 else {2: 2, 4: 3, 6: Fraction(10, 3)}[d]
    f = Polynomial.sum(v**d for v in x) + coupling * (x[0] * x[1]) ** (d // 2) - x[0] - x[1]
    gs = [
        1 - _over_pairs(x, lambda a, b: a**d + 2 * b**d),
        1 - _over_pairs(x, lambda a, b: 2 * a**d + b**d),
        1.25 - _over_pairs(x, lambda a, b: a**d + 4 * b**d),
        1.25 - _over_pairs(x, lambda a, b: 4 * a**d + b**d),
        1.1 - _over_pairs(x, lambda a, b: 2 * a**d + 3 * b ** (2 if d == 4 else d)),
    ]
    return unit_problem(f, gs, x)


def _toeplitz(n: int, band: int) -> Problem:
    x = variables(f"x1..x{n}")
    f = Polynomial.sum(-2 * a * b for i, a in enumerate(x) for b in x[i + 1 : i + 1 + band])
    return unit_problem(f, [Polynomial.sum(x)], x)


_TABLE_1 = {4: (2, 4, 6, 8), 6: (2, 4, 6, 8), 8: (2, 4, 6), 10: (2, 4), 20: (2, 4)}
_TABLE_2 = {4: (2, 4, 6), 6: (2, 4, 6), 8: (2, 4), 10: (2, 4), 20: (2,)}

# By name: how to build the problem, and what it is.
PROBLEMS: dict[str, tuple[Callable[[], Problem], str]] = {
    "P2": (partial(_motzkin, 2, 6), "BSOS paper: Motzkin-like, 2 variables, degree 6"),
    **{
        f"P{n}_{d}": (
            partial(_motzkin if n == 4 and d > 4 else _saddle, n, d),
            f"BSOS paper, Table 1: nonconvex, {n} variables, degree {d}",
        )
        for n, degrees in _TABLE_1.items()
        for d in degrees
    },
    "C1": (partial(_convex, 2, 4), "BSOS paper: convex objective, 2 variables, degree 4"),
    **{
        f"C{n}_{d}": (partial(_convex, n, d), f"BSOS paper, Table 2: {n} variables, degree {d}")
        for n, degrees in _TABLE_2.items()
        for d in degrees
    },
    **{
        f"toeplitz{n}": (
            partial(_toeplitz, n, band),
            f"BSOS paper, Table 3: Toeplitz quadratic on the simplex, {n} variables",
        )
        for n, band in ((15, 4), (20, 2))
    },
}

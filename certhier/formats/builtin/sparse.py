"""Large sparse test problems.

The `_balls` families are those of CS-TSSOS (Wang, Magron, Lasserre and Mai, arXiv:2005.02828).
The `_cliques` families are those of Sparse-BSOS (Weisser, Lasserre and Toh, arXiv:1607.01151).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Monomial, Polynomial, from_terms
from certhier.algebra.products import product
from certhier.errors import InputError
from certhier.model.problem import Problem
from certhier.model.syntax import as_polynomial, variables

_BALL = 20  # variables in each ball
_LARGEST = 100_000

Names = Sequence[str]


def rosenbrock_balls(n: int = 100) -> Problem:
    """CS-TSSOS: generalized Rosenbrock, with each 20 variables in a unit ball"""
    x = _names(n, least=_BALL, step=_BALL)
    return _on_balls(1 + _rosenbrock(x), x)


def broyden_tridiagonal_balls(n: int = 100) -> Problem:
    """CS-TSSOS: Broyden tridiagonal, with each 20 variables in a unit ball"""
    x = _names(n, least=_BALL, step=_BALL)
    square = as_polynomial("((3 - 2*b)*b - a - 2*c + 1)^2")
    first, last = square.substitute({"a": 0}), square.substitute({"c": 0})
    parts = [_copies(first, [x[:2]]), _copies(square, _windows(x, 3)), _copies(last, [x[-2:]])]
    return _on_balls(Polynomial.sum(parts), x)


def wood_balls(n: int = 100) -> Problem:
    """CS-TSSOS: chained Wood, with each 20 variables in a unit ball"""
    x = _names(n, least=_BALL, step=_BALL)
    return _on_balls(1 + _wood(x), x)


def singular_cliques(n: int = 500) -> Problem:
    """Sparse-BSOS: chained singular, x >= 0, with cliques of 4 in unit balls"""
    x = _names(n, least=4, step=2)
    link = as_polynomial("(a + 10*b)^2 + 5*(c - d)^2 + (b - 2*c)^4 + 10*(a - d)^4")
    return _on_cliques(_copies(link, _windows(x, 4, step=2)), x, _windows(x, 4, step=2))


def wood_cliques(n: int = 500) -> Problem:
    """Sparse-BSOS: chained Wood, x >= 0, with cliques of 4 in unit balls"""
    x = _names(n, least=4, step=2)
    return _on_cliques(_wood(x), x, _windows(x, 4, step=2))


def rosenbrock_cliques(n: int = 100) -> Problem:
    """Sparse-BSOS: generalized Rosenbrock, x >= 0, with cliques of 2 in unit balls"""
    x = _names(n, least=2)
    return _on_cliques(_rosenbrock(x), x, _windows(x, 2))


def boundary_value_cliques(n: int = 15) -> Problem:
    """Sparse-BSOS: discrete boundary value, x >= 0, with cliques of 3 in unit balls"""
    x = _names(n, least=3)
    m = n + 1  # with h = 1/m, each residual times 2 m^5 has whole coefficients
    scale = 2 * m**5
    total: Counter[Monomial] = Counter()
    for i, name in enumerate(x):
        shift = i + 1 + m
        residual = {(name,) * k: math.comb(3, k) * m**k * shift ** (3 - k) for k in range(4)}
        residual[(name,)] += 2 * scale
        residual |= {(x[j],): -scale for j in (i - 1, i + 1) if 0 <= j < n}
        total.update(product([residual, residual]))
    return _on_cliques(_divided(total, scale**2), x, _windows(x, 3))


def broyden_banded_cliques(n: int = 7) -> Problem:
    """Sparse-BSOS: Broyden banded, x >= 0, with cliques of 7 in unit balls"""
    x = _names(n, least=7)
    v = variables(x[:7])

    def square(centre: int, width: int) -> Polynomial:
        others = Polynomial.sum((1 + u) * u for j, u in enumerate(v[:width]) if j != centre)
        return (v[centre] * (2 + 10 * v[centre] ** 2) + 1 - others) ** 2

    parts = [square(i, i + 2) for i in range(5)]
    parts += [_copies(square(5, 7), _windows(x, 7)), _copies(square(5, 6), [x[-6:]])]
    return _on_cliques(Polynomial.sum(parts), x, _windows(x, 7))


def _rosenbrock(x: Names) -> Polynomial:
    return _copies(as_polynomial("100*(b - a^2)^2 + (1 - b)^2"), _windows(x, 2))


def _wood(x: Names) -> Polynomial:
    link = as_polynomial(
        "100*(b - a^2)^2 + (1 - a)^2 + 90*(d - c^2)^2 + (1 - c)^2 + 10*(b + d - 2)^2 + (b - d)^2/10"
    )
    return _copies(link, _windows(x, 4, step=2))


def _names(n: int, least: int, step: int = 1) -> Names:
    if not least <= n <= _LARGEST or n % step:
        multiple = f", and a multiple of {step}" if step > 1 else ""
        raise InputError(f"n must be from {least} to {_LARGEST:,}{multiple}")
    return [f"x{i + 1}" for i in range(n)]


def _windows(x: Names, width: int, step: int = 1) -> Iterator[Names]:
    return (x[i : i + width] for i in range(0, len(x) - width + 1, step))


def _copies(pattern: Polynomial, windows: Iterable[Names]) -> Polynomial:
    """The sum of `pattern` with its variables renamed to each window's: expanded only once."""
    place = {name: i for i, name in enumerate(pattern.variables)}
    scale = math.lcm(*(c.denominator for c in pattern.terms.values()))
    terms = [([place[name] for name in m], int(c * scale)) for m, c in pattern.terms.items()]
    total: Counter[Monomial] = Counter()
    for window in windows:
        for places, value in terms:
            total[tuple(sorted([window[i] for i in places]))] += value
    return _divided(total, scale)


def _divided(numerators: Counter[Monomial], denominator: int) -> Polynomial:
    """Sums are formed in integers, which is several times faster than in fractions."""
    values = {c: Fraction(c, denominator) for c in set(numerators.values())}
    return from_terms({monomial: values[c] for monomial, c in numerators.items()})


def _ball(x: Names) -> Constraint:
    return Constraint(Polynomial({(name, name): -1 for name in x}), lower=Fraction(-1))


def _on_balls(f: Polynomial, x: Names) -> Problem:
    return Problem(f, map(_ball, _windows(x, _BALL, step=_BALL)))


def _on_cliques(f: Polynomial, x: Names, cliques: Iterator[Names]) -> Problem:
    """Sparse-BSOS takes `0 <= g <= 1` as given; on these sets it holds, and is written out."""
    zero, one = Fraction(0), Fraction(1)
    balls = [Constraint(_ball(clique).body, -one, zero) for clique in cliques]
    return Problem(f, [*balls, *(Constraint(v, zero, one) for v in variables(x))])

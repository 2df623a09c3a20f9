"""The random families of the BSOS paper's Tables 3 and 4.

All data come from `random.Random.random`, the one stream that Python promises never to change,
and are rounded, so that a name means the same problem on every machine.
"""

from __future__ import annotations

import itertools
import math
import random
from fractions import Fraction

from certhier.algebra.polynomial import Monomial, Polynomial
from certhier.errors import InputError
from certhier.formats.builtin.paper import unit_problem
from certhier.model.problem import Problem
from certhier.model.syntax import limits, variables
from certhier.model.syntax.arithmetic import check_degree

_SCALE = 10_000  # four decimals


def simplex_qp(n: int = 10, r: int = 2, seed: int = 0) -> Problem:
    """BSOS paper, Table 3: random quadratic with r negative eigenvalues, on the simplex"""
    import numpy as np

    if not 0 <= r <= n or not 1 <= n <= 2000:
        raise InputError("n must be from 1 to 2000, and r from 0 to n")
    stream = random.Random(seed)
    factor = np.array([[_normal(stream) for _ in range(n)] for _ in range(n)], dtype=float)
    # The product is of integers, so it is exact whichever BLAS forms it.
    values, vectors = np.linalg.eigh(factor @ factor.T / _SCALE**2)
    values[sorted(range(n), key=lambda _: stream.random())[:r]] *= -1
    matrix = np.rint((vectors * values) @ vectors.T * _SCALE).astype(int).tolist()
    terms: dict[Monomial, Fraction] = {
        (f"x{i + 1}", f"x{j + 1}"): Fraction(matrix[i][j] * (1 if i == j else 2), _SCALE)
        for i, j in itertools.combinations_with_replacement(range(n), 2)
    }
    x = variables(f"x1..x{n}")
    return unit_problem(Polynomial(terms), [Polynomial.sum(x)], x)


def dense_ball(n: int = 20, degree: int = 4, seed: int = 0, orthant: bool = True) -> Problem:
    """BSOS paper, Table 4: random dense polynomial on the unit ball, within x >= 0 if orthant"""
    if n < 1 or degree < 1:
        raise InputError("n and degree must be at least 1")
    check_degree(degree)
    if math.comb(n + degree, degree) * max(1, degree // 20) > limits.EXPANDED_TERMS:
        raise InputError(f"it would pass the limit of {limits.EXPANDED_TERMS:,} terms")
    stream = random.Random(seed)
    names = [f"x{i + 1}" for i in range(n)]
    f = Polynomial(
        {
            monomial: Fraction(round((2 * stream.random() - 1) * _SCALE), _SCALE)
            for d in range(degree + 1)
            for monomial in itertools.combinations_with_replacement(names, d)
        }
    )
    x = variables(names)
    ball = 1 - Polynomial.sum(v**2 for v in x)
    return unit_problem(f, [ball], x) if orthant else Problem(f, [ball >= 0])


def _normal(stream: random.Random) -> int:
    """A standard normal draw by Box and Muller's method, in units of `1 / _SCALE`."""
    radius = math.sqrt(-2 * math.log(1 - stream.random()))
    return round(radius * math.cos(2 * math.pi * stream.random()) * _SCALE)

"""The exact test of a counterexample: a feasible point at which the objective is negative."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from flint import fmpz

from certhier.algebra import intervals
from certhier.algebra.calls import Call
from certhier.algebra.intervals import Interval
from certhier.algebra.polynomial import Polynomial
from certhier.algebra.ring import as_fmpq
from certhier.model.problem import Problem
from certhier.verification.cholesky import squares_by_elimination

_ROOT_BITS = 200


class _Doubt(Exception):
    """A function may have no value at the point."""


def refutes(problem: Problem, point: Mapping[str, Fraction]) -> bool:
    """Irrational values are enclosed in intervals, which must leave no doubt."""
    if any(point[name] % 1 for name in problem.integer) or any(
        point[name] not in (0, 1) for name in problem.binary
    ):
        return False
    box = {name: (value, value) for name, value in point.items()}
    try:
        return (
            all(_range(g, box)[0] >= 0 for g in problem.inequalities)
            and all(_range(h, box) == (0, 0) for h in problem.equalities)
            and _range(problem.objective, box)[1] < 0
            and all(_is_psd(matrix.rows, box) for matrix in problem.matrix_inequalities)
        )
    except _Doubt:
        return False


def _is_psd(rows: tuple[tuple[Polynomial, ...], ...], box: dict[str, Interval]) -> bool:
    ranges = [[_range(entry, box) for entry in row] for row in rows]
    if any(low != high for row in ranges for low, high in row):
        raise _Doubt
    matrix = np.array([[as_fmpq(low) for low, _ in row] for row in ranges])
    return squares_by_elimination(matrix) is not None


def _range(p: Polynomial, box: dict[str, Interval]) -> Interval:
    for name in p.variables:
        if isinstance(name, Call) and name not in box:
            box[name] = _value(name.function, [_range(a, box) for a in name.arguments])
    return intervals.polynomial_range(p, box)


def _value(function: str, arguments: list[Interval]) -> Interval:
    (low, high), last = arguments[0], arguments[-1]
    if function == "/" and not last[0] <= 0 <= last[1]:
        return intervals.product((low, high), (1 / last[1], 1 / last[0]))
    if function == "^" and low >= 0 and last[0] > 0:
        return _power(low, last[0])[0], _power(high, last[0])[1]
    if function == "abs":
        return max(low, -high, Fraction(0)), max(-low, high)
    if function in ("min", "max"):
        lows, highs = zip(*arguments, strict=True)
        return (min(lows), min(highs)) if function == "min" else (max(lows), max(highs))
    if function == "0*":
        return Fraction(0), Fraction(0)
    raise _Doubt


def _power(base: Fraction, exponent: Fraction) -> Interval:
    """(p/q)^(1/k) is (p * q^(k-1))^(1/k) / q, which is exact wherever it is rational."""
    (p, q), k = (base**exponent.numerator).as_integer_ratio(), exponent.denominator
    radicand = p * q ** (k - 1) << (k * _ROOT_BITS)
    root, unit = int(fmpz(radicand).root(k)), q << _ROOT_BITS
    return Fraction(root, unit), Fraction(root + (root**k != radicand), unit)

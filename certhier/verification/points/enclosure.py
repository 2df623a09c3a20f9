"""Expressions as they were typed, with their roots and quotients, in exact interval arithmetic."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import arb, ctx

from certhier.algebra import calls, intervals
from certhier.algebra.calls import Call
from certhier.algebra.intervals import Box, Interval
from certhier.algebra.linear_algebra import ldl
from certhier.algebra.polynomial import Polynomial, rational
from certhier.algebra.ring import as_fmpq, ends_of
from certhier.model.problem import Problem

_ROOT_BITS = 200
_ZERO = Fraction(0)


class Undefined(Exception):
    """A function may have no value somewhere in the box."""


class Enclosure:
    """Intervals that hold every value on a box."""

    def __init__(self, box: Box) -> None:
        self._box = dict(box)

    @classmethod
    def at(cls, point: Mapping[str, Fraction]) -> Enclosure:
        return cls({name: (value, value) for name, value in point.items()})

    def of(self, expression: Polynomial) -> Interval:
        """Raises `Undefined` unless the expression has a value throughout the box."""
        for call in expression.calls:
            if call not in self._box:
                self._box[call] = _applied(call.function, list(map(self.of, call.arguments)))
        return intervals.polynomial_range(expression, self._box)

    def satisfies(self, problem: Problem, surely: bool = True) -> bool:
        """Whether the constraints hold throughout the box or, if not `surely`, may hold in it."""
        sides = [*problem.inequalities, *problem.equalities, *(-h for h in problem.equalities)]
        end = 0 if surely else 1
        return all(self.of(g)[end] >= 0 for g in sides) and all(
            self._is_semidefinite(matrix.rows, surely) for matrix in problem.matrix_inequalities
        )

    def _is_semidefinite(self, rows: Sequence[Sequence[Polynomial]], surely: bool) -> bool:
        """With centres C, and the radii's row sums on the diagonal of D: C - D <= M <= C + D."""
        ranges = [list(map(self.of, row)) for row in rows]
        matrix = [[as_fmpq((low + high) / 2) for low, high in row] for row in ranges]
        for i, row in enumerate(ranges):
            radii = as_fmpq(sum((high - low for low, high in row), _ZERO) / 2)
            matrix[i][i] += -radii if surely else radii
        pairs, rest = ldl(matrix)
        return all(pivot > 0 for pivot, _ in pairs) and not any(rest.entries())


def _applied(function: str, arguments: list[Interval]) -> Interval:
    with ctx.workprec(_ROOT_BITS):
        if function == "pi":
            return ends_of(arb.pi())
        if function in calls.CIRCULAR:
            angle = arb.union(*(arb(as_fmpq(end)) for end in arguments[0]))
            return ends_of(angle.sin() if function == "sin" else angle.cos())
    if not arguments:  # 1j
        raise Undefined
    (low, high), last = arguments[0], arguments[-1]
    if function == "/" and not last[0] <= 0 <= last[1]:
        return intervals.product((low, high), (1 / last[1], 1 / last[0]))
    if function == "^" and low >= 0:
        return _power(low, last[0])[0], _power(high, last[0])[1]
    if function == "abs":
        return max(low, -high, _ZERO), max(-low, high)
    if function in ("min", "max"):
        lows, highs = zip(*arguments, strict=True)
        return (min(lows), min(highs)) if function == "min" else (max(lows), max(highs))
    if function in ("re", "conj"):  # on a box, complex variables have real values
        return low, high
    if function in ("0*", "im"):
        return _ZERO, _ZERO
    raise Undefined


def _power(base: Fraction, exponent: Fraction) -> Interval:
    """A power with a positive exponent, which is exact wherever it is rational."""
    if (root := calls.rational_root(base, exponent.denominator)) is not None:
        exact = root**exponent.numerator
        return exact, exact
    with ctx.workprec(_ROOT_BITS):
        return ends_of(arb(as_fmpq(base)) ** arb(as_fmpq(exponent)))


def floats_in_domain(
    point: Mapping[str, Fraction], functions: Sequence[Call]
) -> dict[str, float] | None:
    """The point rounded to floats at which the functions, innermost first, are all defined.

    At the edge of a root's domain, coordinates are rounded inwards rather than to the nearest.
    A float means the decimal that it prints as, here as everywhere.
    """
    floats = {name: float(value) + 0.0 for name, value in point.items()}
    decimals = {name: rational(value) for name, value in floats.items()}

    def base(root: Call, change: Mapping[str, Fraction]) -> Fraction:
        return Enclosure.at({**decimals, **change}).of(root.arguments[0])[0]

    try:
        for root in (call for call in functions if call.function == "^"):
            for name in sorted(calls.reached([root]) & point.keys()):
                if base(root, {}) < 0 and decimals[name] != point[name]:
                    side = math.inf if decimals[name] < point[name] else -math.inf
                    other = math.nextafter(floats[name], side)
                    if base(root, {name: rational(other)}) > base(root, {}):
                        floats[name], decimals[name] = other, rational(other)
        Enclosure.at(decimals).of(Polynomial({(call,): 1 for call in functions}))
    except Undefined:
        return None
    return floats

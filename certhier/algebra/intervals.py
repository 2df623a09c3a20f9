"""Exact interval arithmetic. An end is a Fraction, or an infinite float where there is none."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from certhier.algebra.polynomial import Monomial, Polynomial, powers

End = Any  # a Fraction, or an infinite float
Interval = tuple[End, End]
Box = Mapping[str, Interval]
Part = tuple[Monomial, Fraction, Fraction]  # a * monomial + b * its variable

EVERYTHING: Interval = (-math.inf, math.inf)
_ZERO, _ONE = Fraction(0), Fraction(1)


def is_finite(end: End) -> bool:
    # math.isfinite would overflow on a huge Fraction.
    return not isinstance(end, float)


def add(a: End, b: End) -> End:
    if not is_finite(a):
        return a
    return a + b if is_finite(b) else b


def intersection(a: Interval, b: Interval) -> Interval:
    """The ends of an empty one cross. Infinite ends are kept out of the comparisons, for speed."""
    lows, highs = filter(is_finite, (a[0], b[0])), filter(is_finite, (a[1], b[1]))
    return max(lows, default=-math.inf), min(highs, default=math.inf)


def _times(a: End, b: End) -> End:
    if not a or not b:
        return _ZERO
    if is_finite(a) and is_finite(b):
        return a * b
    return math.inf if (a > 0) == (b > 0) else -math.inf


def product(a: Interval, b: Interval) -> Interval:
    corners = [_times(x, y) for x in a for y in b]
    return min(corners), max(corners)


def scaled(a: Interval, factor: Fraction) -> Interval:
    if factor == 1:
        return a
    low, high = _times(a[0], factor), _times(a[1], factor)
    return (low, high) if factor >= 0 else (high, low)


def power(a: Interval, exponent: int) -> Interval:
    if exponent == 1:
        return a
    low, high = sorted((a[0] ** exponent, a[1] ** exponent))
    return (_ZERO if exponent % 2 == 0 and a[0] < 0 < a[1] else low), high


def monomial_range(monomial: Monomial, box: Box) -> Interval:
    total: Interval | None = None
    for name, exponent in powers(monomial):
        part = power(box.get(name, EVERYTHING), exponent)
        total = part if total is None else product(total, part)
    return total or (_ONE, _ONE)


def parts(polynomial: Polynomial) -> list[Part]:
    """The summands whose ranges are known exactly: `a*x^2 + b*x` for each x, and other terms."""
    terms = polynomial.terms
    found: list[Part] = []
    for monomial, coefficient in terms.items():
        if len(monomial) == 2 and monomial[0] == monomial[1]:
            found.append((monomial, coefficient, terms.get(monomial[:1], _ZERO)))
        elif len(monomial) != 1 or monomial * 2 not in terms:
            found.append((monomial, coefficient, _ZERO))
    return found


def part_range(part: Part, box: Box) -> Interval:
    monomial, a, b = part
    if not monomial:
        return a, a
    if not b:
        return scaled(monomial_range(monomial, box), a)
    low, high = (add(end, b / (2 * a)) for end in box.get(monomial[0], EVERYTHING))
    low, high = scaled(power((low, high), 2), a)
    return add(low, -b * b / (4 * a)), add(high, -b * b / (4 * a))


def polynomial_range(polynomial: Polynomial, box: Box) -> Interval:
    """An interval that holds every value on the box."""
    low: End = Fraction(0)
    high: End = Fraction(0)
    for part in parts(polynomial):
        least, most = part_range(part, box)
        low, high = add(low, least), add(high, most)
    return low, high


def is_idle(g: Polynomial, box: Box) -> bool:
    """Whether `g >= 0` is linear and holds on the box. A nonlinear one may still strengthen."""
    return g.degree <= 1 and polynomial_range(g, box)[0] >= 0


def is_bounded(interval: Interval) -> bool:
    return is_finite(interval[0]) and is_finite(interval[1])


def rounded(value: End, unit: float, up: bool) -> Fraction:
    """A short number next to `value`: a multiple of the power of two just below `unit`."""
    above, below = Fraction(value).as_integer_ratio()
    step_above, step_below = math.ldexp(0.5, math.frexp(unit)[1]).as_integer_ratio()
    steps, rest = divmod(above * step_below, below * step_above)
    return Fraction((steps + 1 if up and rest else steps) * step_above, step_below)

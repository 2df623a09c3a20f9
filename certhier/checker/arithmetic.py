"""Rational polynomials, as dicts from sorted tuples of names, and their least values on a box.

An interval's missing end is `None`.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from flint import fmpq

Poly = dict[tuple[str, ...], fmpq]
Matrix = list[list[Poly]]
Box = dict[str, tuple[Any, Any]]

ONE: Poly = {(): fmpq(1)}


def scaled(p: Poly, c: Any) -> Poly:
    return {m: v * c for m, v in p.items() if v != 0} if c != 0 else {}


def total_of(polynomials: Iterable[Poly]) -> Poly:
    total: Poly = defaultdict(fmpq)
    for p in polynomials:
        for m, c in p.items():
            total[m] += c
    return {m: c for m, c in total.items() if c != 0}


def product_of(polynomials: Iterable[Poly]) -> Poly:
    total = ONE
    for p in polynomials:
        total = total_of(
            {tuple(sorted(a + b)): c * d for b, d in p.items()} for a, c in total.items()
        )
    return total


def substituted(p: Poly, values: dict[str, Poly]) -> Poly:
    if not any(v in values for m in p for v in m):
        return p
    return total_of(
        scaled(product_of(values.get(v, {(v,): fmpq(1)}) for v in m), c) for m, c in p.items()
    )


def horner(terms: list[tuple[list[int], Poly]], factors: list[Poly]) -> Poly:
    """The sum of the terms, multiplying by each shared first factor only once."""
    groups = defaultdict(list)
    for product, multiplier in terms:
        if product:
            groups[product[0]].append((product[1:], multiplier))
    inner = (product_of([factors[k], horner(rest, factors)]) for k, rest in groups.items())
    return total_of([*(multiplier for product, multiplier in terms if not product), *inner])


def parts_of(p: Poly) -> list[Poly]:
    """Single terms, except that the terms in `x` and `x^2` go together."""
    parts: dict[tuple[str, ...], Poly] = defaultdict(dict)
    for m, c in p.items():
        parts[m[:1] if m == m[:1] * 2 else m][m] = c
    return list(parts.values())


def least_of(p: Poly, box: Box) -> Any:
    """A lower bound on the box, as the sum of each part's minimum; `None` if there is none."""
    total = fmpq(0)
    for part in parts_of(p):
        m = max(part, key=len)
        a, ranges = part[m], [(box.get(v, (None, None)), k) for v, k in Counter(m).items()]
        if len(part) == 2:  # a*x^2 + b*x is a*(x + s)^2 - a*s^2
            s = part[m[:1]] / (2 * a)
            ranges = [(tuple(None if end is None else end + s for end in ranges[0][0]), 2)]
            total -= a * s * s
        # A value is (sign of its infinite part, finite part), so that tuples compare rightly.
        corners = [(0, a)]
        for (low, high), k in ranges:
            ends = [(s**k, 0) if end is None else (0, end**k) for s, end in ((-1, low), (1, high))]
            if (low is None or low < 0) and (high is None or high > 0):
                ends.append((0, 0))
            values = [_times(x, y) for x in corners for y in ends]
            corners = [min(values), max(values)]
        if corners[0][0]:
            return None
        total += corners[0][1]
    return total


def _times(x: tuple[int, Any], y: tuple[int, Any]) -> tuple[int, Any]:
    if not (x[0] or y[0]):
        return 0, x[1] * y[1]
    signs = [infinite or (finite > 0) - (finite < 0) for infinite, finite in (x, y)]
    return signs[0] * signs[1], 0

"""Rational polynomials, as dicts from sorted tuples of names, and their least values on a box.

No coefficient is 0, and an interval's missing end is `None`. Whatever can make much out of little
is a method of `Arithmetic`, which counts the work before it does it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import chain, groupby
from typing import Any

from flint import fmpq

from .validity import TooLarge

Monomial = tuple[str, ...]
Poly = dict[Monomial, fmpq]
Matrix = list[list[Poly]]
Box = dict[str, tuple[Any, Any]]

ONE: Poly = {(): fmpq(1)}

_HIGHEST_DEGREE = 10_000  # a monomial spells out each of its factors
# A unit of work is one product of two ordinary terms: about a microsecond, and up to 200 bytes.
# Proofs that certhier writes take a few units for each character, at most.
_FREE_WORK, _WORK_PER_CHARACTER = 3_000_000, 25
_ORDINARY_DEGREE, _ORDINARY_BITS = 20, 1000


def variable(name: str) -> Poly:
    return {(name,): fmpq(1)}


def constant(c: Any) -> Poly:
    return scaled(ONE, c)


def degree(p: Poly) -> int:
    return max(map(len, p), default=0)


def names_in(*polynomials: Poly) -> set[str]:
    return set().union(*chain(*polynomials))


def powers(monomial: Iterable[str]) -> list[tuple[str, int]]:
    return [(name, len(list(run))) for name, run in groupby(monomial)]


def scaled(p: Poly, c: Any) -> Poly:
    return {m: v * c for m, v in p.items()} if c else {}


def total_of(polynomials: Iterable[Poly]) -> Poly:
    total: Poly = {}
    for p in polynomials:
        for m, c in p.items():
            total[m] = total[m] + c if m in total else c
    return {m: c for m, c in total.items() if c}


def difference(p: Poly, q: Poly) -> Poly:
    return total_of([p, scaled(q, -1)])


def floor_log2(value: fmpq) -> int:
    k = value.p.bit_length() - value.q.bit_length()
    return k - 1 if value < fmpq(2) ** k else k


def parts_of(p: Poly) -> list[Poly]:
    """Single terms, except that the terms in `x` and `x^2` go together."""
    parts: dict[Monomial, Poly] = defaultdict(dict)
    for m, c in p.items():
        parts[m[:1] if m == m[:1] * 2 else m][m] = c
    return list(parts.values())


class Arithmetic:
    """Multiplies, within an allowance of work that grows with the length of the proof."""

    def __init__(self, proof: Any = None) -> None:
        self._proof, self.spent = proof, 0

    @cached_property
    def _allowed(self) -> int:
        return _FREE_WORK + _WORK_PER_CHARACTER * _characters(self._proof)

    def spend(self, terms: int, degree: int = 0, bits: int = 0) -> None:
        """Count the work of making terms of this degree, with coefficients of this length."""
        if degree > _HIGHEST_DEGREE:
            raise TooLarge(f"a term's degree would pass the limit of {_HIGHEST_DEGREE:,}")
        length = bits // _ORDINARY_BITS
        self.spent += terms * (1 + degree // _ORDINARY_DEGREE + length * math.isqrt(length))
        if self.spent > _FREE_WORK and self.spent > self._allowed:
            raise TooLarge(f"multiplying out would pass the limit of {self._allowed:,} terms")

    def product(self, *factors: Poly) -> Poly:
        result = factors[0] if factors else ONE
        for factor in factors[1:]:
            total: Poly = {}
            self._add_product(total, result, factor)
            result = {m: c for m, c in total.items() if c}
        return result

    def combination(self, terms: dict[tuple[Any, ...], Poly], factors: Any) -> Poly:
        """The sum of `p * factors[i] * factors[j] * ...` over the items `(i, j, ...): p`.

        This is Horner's rule: terms that start alike are added up before they are multiplied.
        """
        by_length: dict[int, dict[tuple[Any, ...], Poly]] = defaultdict(dict)
        for keys, p in terms.items():
            by_length[len(keys)][keys] = dict(p)
        longest = max(by_length, default=0)
        self.spend(0, longest)
        for length in range(longest, 0, -1):
            for keys, p in by_length.pop(length).items():
                total = by_length[length - 1].setdefault(keys[:-1], {})
                self._add_product(total, p, factors[keys[-1]])
        return total_of(by_length[0].values())

    def substituted(self, p: Poly, values: dict[str, Poly]) -> Poly:
        if not values or values.keys().isdisjoint(chain.from_iterable(p)):
            return p
        self.spend(len(p))
        terms: dict[Monomial, Poly] = defaultdict(dict)
        for m, c in p.items():
            replaced = tuple([v for v in m if v in values])
            kept = tuple([v for v in m if v not in values]) if replaced else m
            terms[replaced][kept] = c
        return self.combination(terms, values)

    def least(self, p: Poly, box: Box) -> Any:
        """A lower bound on the box, as the sum of each part's minimum; `None` if there is none."""
        total = fmpq(0)
        for part in parts_of(p):
            m = max(part, key=len)
            a, ranges = part[m], [(box.get(v, (None, None)), k) for v, k in powers(m)]
            if len(part) == 2:  # a*x^2 + b*x is a*(x + s)^2 - a*s^2
                s = part[m[:1]] / (2 * a)
                ranges = [(tuple(None if end is None else end + s for end in ranges[0][0]), 2)]
                total -= a * s * s
            bits = sum(k * end.height_bits() for ends, k in ranges for end in ends if end)
            if bits > _ORDINARY_BITS:
                self.spend(1, bits=bits)
            infinite, finite = _least_product(a, ranges)
            if infinite:
                return None
            total += finite
        return total

    def _add_product(self, total: Poly, p: Poly, q: Poly) -> None:
        self.spend(len(p) * len(q), degree(p) + degree(q), _bits(p) + _bits(q))
        for a, c in p.items():
            for b, d in q.items():
                m = tuple(sorted(a + b)) if a and b else a or b
                total[m] = total[m] + c * d if m in total else c * d


def _characters(proof: Any) -> int:
    """About the length of its JSON text, without the keys."""
    count, waiting = 0, [proof]
    while waiting:
        value, count = waiting.pop(), count + 1
        if isinstance(value, dict | list):
            waiting += value.values() if isinstance(value, dict) else value
        elif isinstance(value, str | int):
            count += len(value) if isinstance(value, str) else value.bit_length() // 3
    return count


def _bits(p: Poly) -> int:
    return max(map(fmpq.height_bits, p.values()), default=0)


def _least_product(a: fmpq, ranges: list[tuple[Any, int]]) -> tuple[int, Any]:
    """The least value of `a` times the `k`-th power of a number in each interval.

    A value is (the sign of its infinite part, its finite part), so that tuples compare rightly.
    """
    corners = [(0, a)]
    for (low, high), k in ranges:
        ends = [(s**k, 0) if end is None else (0, end**k) for s, end in ((-1, low), (1, high))]
        if (low is None or low < 0) and (high is None or high > 0):
            ends.append((0, 0))
        values = [_times(x, y) for x in corners for y in ends]
        corners = [min(values), max(values)]
    return corners[0]


def _times(x: tuple[int, Any], y: tuple[int, Any]) -> tuple[int, Any]:
    if not (x[0] or y[0]):
        return 0, x[1] * y[1]
    signs = [infinite or (finite > 0) - (finite < 0) for infinite, finite in (x, y)]
    return signs[0] * signs[1], 0

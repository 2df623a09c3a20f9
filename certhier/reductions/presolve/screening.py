"""A quick look, in floats, at which parts of a fact could narrow the box. Most cannot.

Nothing rests on it: a wrong answer here costs time or a narrowing, and never gives a false one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from certhier.algebra.intervals import Box, Interval
from certhier.algebra.polynomial import Monomial, powers
from certhier.reductions.presolve.derivation import Fact

Range = tuple[float, float]

_ROUNDING = 1e-12  # of the sizes of a sum's terms: what floats cannot tell is left to fractions


class Screen:
    """It holds the box in floats. A cut by less than the share `worthwhile` is not looked for."""

    def __init__(self, box: Box, worthwhile: float) -> None:
        self._worthwhile = worthwhile
        self._box: dict[str, Range] = {}
        self._monomials: dict[Monomial, Range] = {}  # their ranges, until a variable moves
        self._users: dict[str, list[Monomial]] = defaultdict(list)
        for name, ends in box.items():
            self.move(name, ends)

    def move(self, name: str, ends: Interval) -> None:
        for monomial in self._users.pop(name, ()):
            self._monomials.pop(monomial, None)
        try:
            self._box[name] = float(ends[0]), float(ends[1])
        except OverflowError:
            self._box.pop(name, None)

    def pressed_parts(self, fact: Fact) -> Iterator[tuple[int, list[int]]]:
        """Each sign for which `sign * fact >= 0` asks something of some parts, and their places."""
        signs = (1, -1) if fact.is_equality else (1,)
        try:
            ranges = [self._range(*part) for part in fact.rough_parts]
        except (OverflowError, KeyError, ZeroDivisionError):  # numbers that are no floats
            yield from ((sign, list(range(len(fact.parts)))) for sign in signs)
            return
        for sign in signs:
            if sign < 0:
                ranges = [(-top, -bottom) for bottom, top in ranges]
            if pressed := self._pressed(fact, ranges):
                yield sign, pressed

    def _pressed(self, fact: Fact, ranges: list[Range]) -> list[int]:
        endless = [k for k, (_, top) in enumerate(ranges) if top == math.inf]
        if endless:  # it can make up for all the others, and only they can press on it
            return endless if len(endless) == 1 else []
        tops = [top for _, top in ranges]
        room = sum(tops) - _ROUNDING * sum(map(abs, tops))
        # A part may fall by `room`. Where a variable moves by a share s of its interval, a part of
        # degree d moves by more than (s / 2)^d of its range.
        share = 1 - (self._worthwhile / 2) ** max(1, fact.polynomial.degree)
        return [k for k, (bottom, top) in enumerate(ranges) if not share * (top - bottom) < room]

    def _range(self, monomial: Monomial, a: float, b: float) -> Range:
        if b:  # a*x^2 + b*x is a*(x - vertex)^2 + b*vertex/2
            vertex, (start, end) = -b / (2 * a), self._box[monomial[0]]
            low, high = _power(start - vertex, end - vertex, 2)
            low, high = a * low + b * vertex / 2, a * high + b * vertex / 2
        else:
            low, high = self._monomials.get(monomial) or self._monomial_range(monomial)
            low, high = a * low, a * high
        return (low, high) if a > 0 else (high, low)

    def _monomial_range(self, monomial: Monomial) -> Range:
        low = high = 1.0
        for name, exponent in powers(monomial):
            start, end = _power(*self._box[name], exponent)
            # 0 times infinity counts as 0.
            corners = [u and v and u * v for u in (low, high) for v in (start, end)]
            low, high = min(corners), max(corners)
            self._users[name].append(monomial)
        self._monomials[monomial] = low, high
        return low, high


def _power(low: float, high: float, exponent: int) -> Range:
    if exponent % 2 == 0 and low < 0:
        low, high = max(0.0, -high), max(-low, high)
    return low**exponent, high**exponent

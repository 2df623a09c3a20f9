"""The interval of an angle, as an arc of the circle on which its cosine and sine lie."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from flint import arb, ctx

from certhier.algebra.arguments import rational
from certhier.algebra.ring import as_fmpq, ends_of

End = tuple[Fraction, Fraction]  # a + b*pi
Chord = tuple[Fraction, Fraction, Fraction]  # a*cos + b*sin >= c

# docs/proofs.md specifies these: the inverses of a chord's step, and of a short arc's length.
_GRID, _SHORT = 2**64, 64
_SPARE_BITS = 256
_QUARTER = Fraction(1, 2)  # of a turn, in multiples of pi


class Arc:
    """The angles that are above all of `lows` and below all of `highs`."""

    def __init__(self) -> None:
        self.lows: list[End] = []
        self.highs: list[End] = []

    @property
    def is_pinned(self) -> bool:
        """Whether it is one angle, which rounded half planes can only hold within a hair."""
        return not all(map(_is_exact, set(self.lows).intersection(self.highs)))

    def chords(self, inward: bool) -> list[Chord]:
        """Half planes that hold all along the arc or, if `inward`, nowhere else on the circle."""
        if not (self.lows and self.highs):
            return []
        with self._precision():
            low, high = max(self.lows, key=_order), min(self.highs, key=_order)
            length = _ball(high) - _ball(low)
            if length < 0:
                return [(Fraction(0), Fraction(0), Fraction(1))]
            arcs = [(low, high)] if length < 2 * arb.pi() else []
            if length * _SHORT < 1:  # its chord barely cuts the circle, but half circles cross it
                if inward:  # then this one only rules out the opposite point
                    arcs = [((low[0], low[1] - _QUARTER), (low[0], low[1] + _QUARTER))]
                arcs += [(low, (low[0], low[1] + 1)), ((high[0], high[1] - 1), high)]
            return [_chord(*ends, inward and not self.is_pinned) for ends in arcs]

    def angle(self, cosine: Fraction, sine: Fraction) -> Fraction:
        """The angle of a point on the arc, nearest to 0. Its float lies on the arc too."""
        with self._precision():
            low = max((ends_of(_ball(end))[1] for end in self.lows), default=-math.inf)
            high = min((ends_of(_ball(end))[0] for end in self.highs), default=math.inf)
            turn = ends_of(2 * arb.pi())[0]
            first = ends_of(arb.atan2(arb(as_fmpq(sine)), arb(as_fmpq(cosine))))[0]

        def clipped(angle: Fraction) -> Fraction:
            return Fraction(min(max(angle, low), high))

        def rank(angle: Fraction) -> tuple[int, Fraction]:
            return int(abs(angle - clipped(angle)) * _GRID), abs(angle)

        nearest = round((clipped(Fraction(0)) - first) / turn)
        angle = clipped(min((first + (nearest + k) * turn for k in (0, -1, 1)), key=rank))
        printed = rational(float(angle))
        if printed == clipped(printed):
            return angle
        inner = rational(math.nextafter(float(angle), math.inf if printed < low else -math.inf))
        return inner if inner == clipped(inner) else angle  # or else no float is on the arc

    @contextmanager
    def _precision(self) -> Iterator[None]:
        numbers = (as_fmpq(number) for end in (*self.lows, *self.highs) for number in end)
        with ctx.workprec(_SPARE_BITS + max((n.height_bits() for n in numbers), default=0)):
            yield


def _chord(low: End, high: End, inward: bool) -> Chord:
    """An angle is within `h` of the middle `m` just if cos(m)*cos + sin(m)*sin >= cos(h).

    The three numbers are each rounded by half a step, so two steps make up for them all.
    """
    m, h = (_ball(low) + _ball(high)) / 2, (_ball(high) - _ball(low)) / 2
    size = abs(m.cos()).max(abs(m.sin()))
    balls = (value / size for value in (m.cos(), m.sin(), h.cos()))
    a, b, c = (Fraction(round(ends_of(ball)[0] * _GRID), _GRID) for ball in balls)
    slack = 0 if _is_exact(low) and _is_exact(high) else Fraction(2, _GRID)
    return a, b, c + slack if inward else c - slack


def _is_exact(end: End) -> bool:
    return not end[0] and not end[1] % _QUARTER


def _ball(end: End) -> arb:
    return arb(as_fmpq(end[0])) + arb(as_fmpq(end[1])) * arb.pi()


def _order(end: End) -> arb:
    return _ball(end).mid()

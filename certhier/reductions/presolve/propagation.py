"""Bounds on variables by interval propagation, exactly.

A fact says that a sum of parts is nonnegative, so each part must make up for the others at their
greatest. Floats only tell which parts are worth that look: every bound is proved in fractions.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from fractions import Fraction

from certhier.algebra import intervals
from certhier.algebra.intervals import End, Interval, Part, is_finite
from certhier.algebra.polynomial import lift
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.screening import Screen

Edge = tuple[str, str, Fraction]  # a variable, `lower` or `upper`, and the new end

# A bound beyond this says nothing that floating point could use.
_FARTHEST = 10**15
_WORTHWHILE = Fraction(1, 50)  # of the width: a smaller gain is not worth a step
_SHORT_DENOMINATOR = 10_000  # an edge such as 1/3 is tried exactly
_SLACK = 1e-9  # by which a bound is rounded outward, to keep it short


def propagate(derivation: Derivation, rounds: int = 8) -> None:
    """Narrow the box by each constraint in turn, until little changes or the set proves empty."""
    screen, changed = Screen(derivation.box, float(_WORTHWHILE)), set(derivation.box)
    for _ in range(rounds):
        narrowed: set[str] = set()
        for number in derivation.stated():
            fact = derivation.facts[number]
            if derivation.empty or (fact.names and fact.names.isdisjoint(changed)):
                continue
            for sign, pressed in screen.pressed_parts(fact):
                for name in _apply(derivation, number, sign, pressed):
                    screen.move(name, derivation.box[name])
                    narrowed.add(name)
                if derivation.empty:
                    break
        if not narrowed:
            return
        changed = narrowed


def propagate_with_diagonals(derivation: Derivation) -> None:
    """Also by each matrix's diagonal, which is nonnegative but does not join the constraints."""
    stated = derivation.constraints
    for number, matrix in enumerate(derivation.matrices):
        for k, row in enumerate(matrix.rows):
            unit = {"basis": [()], "squares": [[1]], "scale": Fraction(1), "rows": [k]}
            term = {"product": [], "matrix": number, **unit}
            derivation.state((derivation.derive(row[k], terms=[term]),))
    propagate(derivation)
    derivation.state_only(stated)


def _apply(derivation: Derivation, number: int, sign: int, pressed: list[int]) -> list[str]:
    """Use `sign * fact >= 0` on the parts at these positions. Returns the variables narrowed."""
    parts, box = derivation.facts[number].parts, derivation.box
    if sign < 0:
        parts = [(monomial, -a, -b) for monomial, a, b in parts]
    tops = [intervals.part_range(part, box)[1] for part in parts]
    finite = [top for top in tops if is_finite(top)]
    total, endless = sum(filter(None, finite), Fraction(0)), len(tops) - len(finite)
    if not endless and total < 0:
        factors = [{"fact": number, "scale": -sign / total}]
        terms = [{"product": [0], "scalar": Fraction(1)}]
        derivation.derive(lift(-1), factors=factors, terms=terms)
        return []
    narrowed = []
    for k in pressed:
        if endless > (0 if is_finite(tops[k]) else 1):  # another part can make up for anything
            continue
        least = tops[k] - total if is_finite(tops[k]) else -total
        for name, side, value in _edges(parts[k], box, least):
            if not derivation.empty:
                derivation.narrow(number, name, side, value)
                narrowed.append(name)
    return narrowed


def _edges(part: Part, box: intervals.Box, least: Fraction) -> list[Edge]:
    """New ends, beyond which the part stays below `least`."""
    monomial, a, b = part
    names = list(dict.fromkeys(monomial))
    nameless = tuple(str(names.index(name)) for name in monomial), a, b
    found = _nameless_edges(nameless, tuple(box[name] for name in names), least)
    return [(names[int(place)], side, value) for place, side, value in found]


@functools.lru_cache(maxsize=4096)
def _nameless_edges(part: Part, ends: tuple[Interval, ...], least: Fraction) -> list[Edge]:
    """Without its names, a question is often one that was answered before, as for each x^2 = 1."""
    box, found = {str(place): interval for place, interval in enumerate(ends)}, []
    for name in box:
        for edge, side in _crossings(part, name, least, box):
            value = _proved(part, name, least, edge, side, box)
            if value is not None:
                found.append((name, side, value))
                low, high = box[name]
                box[name] = (value, high) if side == "lower" else (low, value)
    return found


def _crossings(
    part: Part, name: str, least: Fraction, box: intervals.Box
) -> Iterator[tuple[Fraction, str]]:
    """Guesses for `_proved`: where the part may cross `least`, and which end that would be."""
    monomial, a, b = part
    try:
        if b:
            vertex = -b / (2 * a)
            distance = Fraction(math.sqrt(max(vertex**2 + least / a, Fraction(0))))
            outer = vertex + distance if vertex > 0 else vertex - distance
            inner = -least / (a * outer)  # from the product of the roots, so that nothing cancels
            yield from zip(sorted([inner, outer], reverse=a > 0), ("lower", "upper"), strict=True)
            return
        others = tuple(v for v in monomial if v != name)
        exponent = len(monomial) - len(others)
        for slope in dict.fromkeys(intervals.scaled(intervals.monomial_range(others, box), a)):
            power = least / slope if slope and is_finite(slope) else Fraction(0)
            if not power:
                yield from ((power, "lower"), (power, "upper"))
                continue
            rising, falling = ("lower", "upper") if slope > 0 else ("upper", "lower")
            size = abs(power) if exponent == 1 else Fraction(float(abs(power)) ** (1 / exponent))
            if exponent % 2:
                yield (size if power > 0 else -size), rising
            elif power > 0:
                yield from ((size, rising), (-size, falling))
    except OverflowError:
        return


def _proved(
    part: Part, name: str, least: Fraction, edge: Fraction, side: str, box: intervals.Box
) -> Fraction | None:
    """A short bound near `edge`, beyond which the part stays below `least`, if worth having."""
    low, high = box[name]
    if not (low <= edge <= high and abs(edge) < _FARTHEST):
        return None
    far = high if side == "upper" else low
    width = high - low if intervals.is_bounded((low, high)) else max(abs(edge), Fraction(1))
    if is_finite(far) and abs(far - edge) <= width * _WORTHWHILE:
        return None

    def top(ends: Interval) -> End:
        return intervals.part_range(part, {**box, name: ends})[1]

    # An edge at 0 is approached only once. Each round would take nine more digits, for nothing.
    size = abs(edge) or (min(width, 1) if width > 4 * _SLACK else 0)
    for value in _short_numbers(edge, _SLACK * float(size), side):
        if not low <= value <= high:
            continue
        most = top((value, high) if side == "upper" else (low, value))
        if most < least:
            return value
        # The edge itself may be feasible, if the part falls strictly from there.
        is_reached = most == least and set(part[0]) == {name} and top((value, value)) == most
        if is_reached and (not is_finite(far) or top((far, far)) < most):
            return value
    return None


def _short_numbers(edge: Fraction, unit: float, side: str) -> Iterator[Fraction]:
    """A simple fraction, if one lies within a few units of the edge, and then one just outside."""
    simple = edge.limit_denominator(_SHORT_DENOMINATOR)
    if abs(simple - edge) <= 4 * unit:
        yield simple
    if unit:
        outward = edge + Fraction(unit if side == "upper" else -unit)
        yield intervals.rounded(outward, unit, up=side == "upper")

"""Bounds on variables by interval propagation, exactly."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from fractions import Fraction

from certhier.algebra import intervals
from certhier.algebra.intervals import End, Interval, Part, is_finite
from certhier.algebra.polynomial import lift
from certhier.reductions.presolve.derivation import Derivation, Fact

Axes = tuple[tuple[str, Interval], ...]
Names = dict[str, str]
Edge = tuple[str, str, Fraction]  # a variable, `lower` or `upper`, and the new end

# A bound beyond this says nothing that floating point could use.
_FARTHEST = 1e15
_WORTHWHILE = Fraction(1, 50)  # of the width: a smaller gain is not worth a step
_SHORT_DENOMINATOR = 10_000  # an edge such as 1/3 is tried exactly
_SLACK = 1e-9  # by which a bound is rounded outward, to keep it short


def propagate(derivation: Derivation, rounds: int = 8) -> None:
    """Narrow the box by each constraint in turn, until little changes or the set proves empty."""
    changed = set(derivation.box)
    for _ in range(rounds):
        before = dict(derivation.box)
        for number in derivation.stated():
            fact = derivation.facts[number]
            names = set(fact.polynomial.variables)
            if _is_known_bound(fact, derivation.box):
                continue
            for sign in (1, -1) if fact.is_equality else (1,):
                if not derivation.empty and (not names or names & changed):
                    _apply(derivation, number, sign)
        changed = {name for name, ends in derivation.box.items() if ends != before[name]}
        if not changed:
            return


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


def _is_known_bound(fact: Fact, box: intervals.Box) -> bool:
    g = fact.polynomial
    simple = not fact.is_equality and len(g.terms) <= 2 and g.degree == 1
    return simple and intervals.polynomial_range(g, box)[0] >= 0


def _apply(derivation: Derivation, number: int, sign: int) -> None:
    g = derivation.facts[number].polynomial
    names, parts, ends = _nameless(intervals.parts(g), derivation.box)
    excess, edges = _consequences(parts, ends, sign)
    if excess:
        factors = [{"fact": number, "scale": sign / excess}]
        terms = [{"product": [0], "scalar": Fraction(1)}]
        derivation.derive(lift(-1), factors=factors, terms=terms)
    for name, side, value in edges:
        if not derivation.empty:
            derivation.narrow(number, names[name], side, value)


def _nameless(parts: list[Part], box: intervals.Box) -> tuple[Names, tuple[Part, ...], Axes]:
    """Without its names, a question is often one that was just answered, as for each x^2 = 1."""
    used = dict.fromkeys(name for part in parts for name in part[0])
    numbers = {name: str(k) for k, name in enumerate(used)}
    renamed = tuple((tuple(map(numbers.__getitem__, m)), a, b) for m, a, b in parts)
    ends = tuple((k, box[name]) for name, k in numbers.items())
    return {k: name for name, k in numbers.items()}, renamed, ends


@functools.lru_cache(maxsize=64)
def _consequences(parts: tuple[Part, ...], axes: Axes, sign: int) -> tuple[Fraction, list[Edge]]:
    """By how much `sign * sum(parts) >= 0` fails on the whole box, or else the new ends."""
    box, found = dict(axes), []
    parts = parts if sign > 0 else tuple((m, -a, -b) for m, a, b in parts)
    ranges = [intervals.part_range(part, box) for part in parts]
    tops = [top for _, top in ranges]
    total = sum(filter(is_finite, tops), Fraction(0))
    endless = sum(not is_finite(top) for top in tops)
    if not endless and total < 0:
        return -total, []
    for part, (bottom, top) in zip(parts, ranges, strict=True):
        least = top - total if is_finite(top) else -total  # what this part must reach
        if endless > (not is_finite(top)) or bottom >= least:
            continue
        names, [nameless], ends = _nameless([part], box)
        for name, side, value in _edges(nameless, ends, least):
            found.append((names[name], side, value))
            box[names[name]] = _moved(box[names[name]], side, value)
    return Fraction(0), found


@functools.lru_cache(maxsize=256)
def _edges(part: Part, axes: Axes, least: Fraction) -> list[Edge]:
    """New ends, beyond which the part stays below `least`."""
    box, found = dict(axes), []
    for name, _ in axes:
        for edge in _crossings(part, name, least, box):
            for side in ("lower", "upper"):
                if (value := _proved(part, name, least, edge, side, box)) is not None:
                    found.append((name, side, value))
                    box[name] = _moved(box[name], side, value)
    return found


def _moved(ends: Interval, side: str, value: Fraction) -> Interval:
    return (value, ends[1]) if side == "lower" else (ends[0], value)


def _crossings(part: Part, name: str, least: Fraction, box: intervals.Box) -> Iterator[End]:
    """Values of the variable at which the part may cross `least`: guesses, for `_proved` to try."""
    monomial, a, b = part
    try:
        if b:
            root = math.sqrt(max(b * b + 4 * a * least, Fraction(0)))
            yield from ((-b + sign * root) / (2 * a) for sign in (1, -1))
            return
        others = tuple(v for v in monomial if v != name)
        exponent = len(monomial) - len(others)
        for slope in set(intervals.scaled(intervals.monomial_range(others, box), a)):
            power = least / slope if slope and is_finite(slope) else Fraction(0)
            root = float(abs(power)) ** (1 / exponent)
            yield from (power,) if exponent == 1 else (root, -root)
    except OverflowError:
        return


def _proved(
    part: Part, name: str, least: Fraction, edge: End, side: str, box: intervals.Box
) -> Fraction | None:
    """A short bound near `edge`, beyond which the part stays below `least`, if worth having."""
    low, high = box[name]
    if not (low <= edge <= high and abs(edge) < _FARTHEST):
        return None
    far = high if side == "upper" else low
    width = high - low if intervals.is_bounded((low, high)) else max(abs(edge), 1)
    if is_finite(far) and abs(far - Fraction(edge)) <= width * _WORTHWHILE:
        return None
    unit = _SLACK * (float(abs(edge)) or float(min(width, 1)))
    outward = Fraction(edge) + Fraction(unit if side == "upper" else -unit)
    alone = set(part[0]) == {name}
    for value in (
        Fraction(edge).limit_denominator(_SHORT_DENOMINATOR),
        intervals.rounded(outward, unit, up=side == "upper"),
    ):
        if abs(value - Fraction(edge)) > 4 * unit or not low <= value <= high:
            continue

        def top(ends: Interval) -> End:
            return intervals.part_range(part, {**box, name: ends})[1]

        most = top((value, high) if side == "upper" else (low, value))
        if most < least:
            return value
        # The edge itself may be feasible, if the part falls strictly from there.
        falls = not is_finite(far) or top((far, far)) < most
        if most == least and alone and top((value, value)) == most and falls:
            return value
    return None

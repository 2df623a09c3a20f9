"""Check reported points against the typed problem, in fractions and with none of certhier's tests.

Every expression must be defined at the very floats that are reported. They stand for a true point
within their last digits, so each constraint, and the value, must be met somewhere in that box.
"""

import itertools
import math
from fractions import Fraction

BITS = 100  # of a root
LAST_DIGITS, RESIDUAL, TIE = Fraction(1, 10**15), Fraction(1, 10**12), Fraction(2, 10**7)


def point_faults(problem, result, units):
    """What is wrong with the points, in words. `units` gives the sizes of variables, or 1."""
    is_shown = result.feasibility != "residual" and len(result.minimizers) == 1
    width, faults = LAST_DIGITS if is_shown else RESIDUAL, set()
    entries = [p for matrix in problem.matrix_inequalities for row in matrix.rows for p in row]
    for floats in result.minimizers:
        point = {name: Fraction(repr(x)) for name, x in floats.items()}
        try:
            for p in (problem.objective, *(rule.body for rule in problem.constraints), *entries):
                _range(p, {name: (x, x) for name, x in point.items()})
        except ArithmeticError:
            faults.add("an undefined expression")
            continue
        radii = {v: width * max(abs(x), units.get(v, 1)) for v, x in point.items()}
        radii |= dict.fromkeys(problem.integer, 0)
        box = {v: (x - radii[v], x + radii[v]) for v, x in point.items()}
        try:
            if any(point[name] % 1 for name in problem.integer) or not _may_hold(problem, box):
                faults.add("an infeasible point")
            low, high = _range(problem.objective, box)
        except ZeroDivisionError:  # so near a pole that anything may hold
            continue
        value = Fraction(result.best_value)
        if not low - TIE * max(1, abs(value)) <= value <= high + TIE * max(1, abs(value)):
            faults.add("a value that the point does not have")
    return sorted(faults)


def _may_hold(problem, box):
    sides = [*problem.inequalities, *problem.equalities, *(-h for h in problem.equalities)]
    for matrix in problem.matrix_inequalities:
        (a, b), (_, c) = matrix.rows
        sides += [a, c, a * c - b * b]
    return all(_range(g, box)[1] >= 0 for g in sides)


def _range(polynomial, box):
    low = high = 0
    for monomial, c in polynomial.terms.items():
        ends = (c, c)
        for name in monomial:
            ends = _times(ends, _call(name, box) if hasattr(name, "function") else box[name])
        low, high = low + ends[0], high + ends[1]
    return low, high


def _times(a, b):
    corners = [x * y for x, y in itertools.product(a, b)]
    return min(corners), max(corners)


def _call(call, box):
    ranges = [_range(argument, box) for argument in call.arguments]
    (low, high), (least, most) = ranges[0], ranges[-1]
    if call.function == "/":
        if least <= 0 <= most:
            raise ZeroDivisionError
        return _times((low, high), (1 / Fraction(least), 1 / Fraction(most)))
    if call.function == "^":
        if high < 0:
            raise ArithmeticError
        return _power_below(max(low, 0), least), _power_below(high, least) + Fraction(1, 2**BITS)
    if call.function == "abs":
        return max(low, -high, 0), max(-low, high)
    if call.function == "0*":
        return 0, 0
    extreme = {"min": min, "max": max}[call.function]
    return tuple(map(extreme, zip(*ranges, strict=True)))


def _power_below(base, exponent):
    """The power rounded down, by bisection."""
    goal = math.floor(base**exponent.numerator * 2 ** (BITS * exponent.denominator))
    root = 0
    for bit in reversed(range(goal.bit_length() // exponent.denominator + 1)):
        if (root | 1 << bit) ** exponent.denominator <= goal:
            root |= 1 << bit
    return Fraction(root, 2**BITS)

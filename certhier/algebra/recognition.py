"""Recognise floats as short fractions, or as short combinations of a few irrational numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpz_mat

_ERRORS = tuple(10.0**-k for k in range(14, 2, -1))
# Of k whole numbers up to h, some combination of given reals is within e of 0 by a chance of about
# h^k e. So a fraction with the denominator q is within e of a given number by a chance of q^2 e.
_COINCIDENCE = 0.01  # what is less likely than this is believed
_HIGHEST_DEGREE = 3  # of the number field
_ALGEBRAIC_ERROR = 1e-10  # beyond this, too few digits are known to tell


def short_fraction(
    value: Fraction | float, error: Fraction | float, largest: int, chance: float = _COINCIDENCE
) -> Fraction | None:
    """The first convergent of the value's continued fraction that is within `error` of it.

    Its denominator must be at most `largest`. Some fraction is always near, so it must also be
    nearer than it would be by this `chance`. With 1/2, that asks next to nothing.
    """
    value = Fraction(value)
    top, bottom = value.as_integer_ratio()
    p, q, earlier_p, earlier_q = 1, 0, 0, 1
    while bottom:
        whole, top, bottom = top // bottom, bottom, top % bottom
        p, q, earlier_p, earlier_q = whole * p + earlier_p, whole * q + earlier_q, p, q
        if q > largest:
            break
        distance = bottom / (q * value.denominator)  # between the value and p/q
        if distance <= min(error, chance / q**2):
            return Fraction(p, q)
    return None


def fractions(
    values: Sequence[float], units: Sequence[Fraction], most: float
) -> list[Fraction] | None:
    """The values at the least error at which all are short multiples of their units, or of 1."""
    for error in (error for error in _ERRORS if error <= most):
        found = []
        for value, unit in zip(values, units, strict=True):
            short = _short_multiple(value, unit, error)
            if short is None:
                break
            found.append(short)
        else:
            return found
    return None


def _short_multiple(value: float, unit: Fraction, error: float) -> Fraction | None:
    if abs(value) <= error:
        return Fraction(0)
    for size in (unit, Fraction(1)):
        largest = math.isqrt(int(_COINCIDENCE * size / error))
        short = short_fraction(Fraction(value) / size, error / size, largest)
        if short is not None:
            return short * size
    return None


def coordinates(values: Sequence[float]) -> list[list[Fraction]] | None:
    """Each value in terms of 1 and the first irrational ones, which span a small field."""
    for error in (error for error in _ERRORS if error <= _ALGEBRAIC_ERROR):
        basis, found = [1.0], []
        for value in values:
            tries = (_relation(value, basis[:k], error) for k in range(1, len(basis) + 1))
            weights = next(filter(None, tries), None)
            if weights is None:
                weights = [Fraction(0)] * len(basis) + [Fraction(1)]
                basis.append(value)
            if len(basis) > _HIGHEST_DEGREE:
                break
            found.append(weights)
        else:
            # A lone irrational number is no evidence of anything but noise.
            if all(sum(len(w) > k for w in found) > 1 for k in range(len(basis))):
                return [w + [Fraction(0)] * (len(basis) - len(w)) for w in found]
    return None


def _relation(value: float, basis: list[float], error: float) -> list[Fraction] | None:
    """Short rational weights that combine the basis to the value, by lattice reduction (LLL)."""
    reals = [value, *basis]
    count = len(reals)
    lattice = [
        [*(int(i == k) for i in range(count)), round(x / error)] for k, x in enumerate(reals)
    ]
    own, *others, miss = map(int, fmpz_mat(lattice).lll().tolist()[0])
    height = max(abs(own), *map(abs, others))
    if own and abs(miss) <= height and height**count * error < _COINCIDENCE:
        return [Fraction(-weight, own) for weight in others]
    return None

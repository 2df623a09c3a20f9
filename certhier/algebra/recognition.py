"""Recognise floats as short fractions, or as short combinations of a few irrational numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpz_mat

_ERRORS = tuple(10.0**-k for k in range(14, 2, -1))
# Of k whole numbers up to h, some combination of given reals is within e of 0 by a chance of about
# h^k e. A relation is believed if that chance is below this.
_COINCIDENCE = 0.01
_HIGHEST_DEGREE = 3  # of the number field
_ALGEBRAIC_ERROR = 1e-10  # beyond this, too few digits are known to tell


def fractions(
    values: Sequence[float], units: Sequence[Fraction], most: float
) -> list[Fraction] | None:
    """The values at the least error at which all are short multiples of their units, or of 1."""
    for error in (error for error in _ERRORS if error <= most):
        found = []
        for value, unit in zip(values, units, strict=True):
            if (short := _fraction(value, unit, error)) is None:
                break
            found.append(short)
        else:
            return found
    return None


def _fraction(value: float, unit: Fraction, error: float) -> Fraction | None:
    if abs(value) <= error:
        return Fraction(0)
    for size in (unit, Fraction(1)):
        if largest := math.isqrt(int(_COINCIDENCE * size / error)):
            short = (Fraction(value) / size).limit_denominator(largest) * size
            if abs(short - value) <= error:
                return short
    return None


def coordinates(values: Sequence[float]) -> list[list[Fraction]] | None:
    """Each value in terms of 1 and the first irrational ones, which span a small field."""
    for error in (error for error in _ERRORS if error <= _ALGEBRAIC_ERROR):
        basis, found = [1.0], []
        for value in values:
            tries = (_relation(value, basis[:k], error) for k in range(1, len(basis) + 1))
            if (weights := next(filter(None, tries), None)) is None:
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
    """By lattice reduction (LLL)."""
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

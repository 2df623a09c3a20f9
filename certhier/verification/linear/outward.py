"""Interval arithmetic on arrays of floats, rounded outward.

Every finite number that is kept is 0 or has a size from `SMALLEST` to `LARGEST`, so no product of
four overflows or underflows, and each operation errs only by a relative `EPSILON / 2`.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from certhier.algebra.intervals import End
from certhier.core.conic import Floats
from certhier.verification.evidence import below

EPSILON = 2.0**-52
SMALLEST, LARGEST = 1e-60, 1e60
_EXACT_SMALLEST, _EXACT_LARGEST = Fraction(SMALLEST), Fraction(LARGEST)  # quicker to compare
# Covers a few operations, or one root: rounding 1/k costs x^(1/k) up to log(LARGEST) * EPSILON.
_SLACK = 256 * EPSILON


def down(x: Floats) -> Floats:
    """Below the true value of a computed `x`. Not-a-number says nothing, like minus infinity."""
    x = np.minimum(x, LARGEST)
    x = x - _SLACK * np.abs(x)
    x = np.where(np.abs(x) < SMALLEST, -SMALLEST * (x < 0), x)
    return np.where(x >= -LARGEST, x, -np.inf)


def up(x: Floats) -> Floats:
    return -down(-x)


def lower_end(end: End) -> float:
    """The nearest float of a kept size that is not above an exact end."""
    if (size := abs(end)) > _EXACT_LARGEST:
        return LARGEST if end > 0 else -math.inf
    return below(end) if size >= _EXACT_SMALLEST else -SMALLEST * (end < 0)


def is_kept(number: Fraction) -> bool:
    return _EXACT_SMALLEST < abs(number) < _EXACT_LARGEST


def flushed(x: Floats) -> Floats:
    """For numbers that may be chosen freely: 0 in place of any that is not of a kept size."""
    size = np.abs(x)
    return np.where((size > SMALLEST) & (size < LARGEST), x, 0.0)


def corners(a_low: Floats, a_high: Floats, b_low: Floats, b_high: Floats) -> Floats:
    """The four products of ends, not yet rounded. Zero times infinity is zero."""
    products = np.array([a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high])
    products[np.isnan(products)] = 0.0
    return products

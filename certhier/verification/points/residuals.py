"""The weakest evidence that a point is feasible: residuals that are as small as the data allow.

It serves where the tight constraints are dependent, or too many for Krawczyk's test. Dependent
constraints magnify a residual: with x^2 + y^2 <= 1 and z^5 <= x^2 + y^2 - 1, a miss of 1e-20 buys
z = 1e-4. So the answer is a radius, within which the caller must find the problem unchanged.
"""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np

from certhier.algebra.polynomial import Polynomial
from certhier.core.conic import Floats, Indices
from certhier.verification.points.functions import linked_rows, right_inverse
from certhier.verification.points.krawczyk import Linearisation
from certhier.verification.points.newton import CONVERGED, Mask, System

# Where constraints touch, Newton's method stalls at about this distance, and at residuals of this
# share of the terms' size.
_STALLED, _RESIDUAL = 1e-10, 1e-22
_NEGLIGIBLE = 1e-6  # a ratio below this counts as zero
ROUNDED_DATA = 1e-13  # the distance by which redundant equalities in floats may miss each other


def holds_floats(row: Polynomial) -> bool:
    """Whether a coefficient is a rounded float: a decimal of 15 to 17 digits.

    With five zeros or nines in a row, it is rather a short number and a tiny gap that was meant.
    """
    for c in row.terms.values():
        written = Decimal(repr(float(c)))
        digits = "".join(map(str, written.normalize().as_tuple().digits))
        is_long = c.denominator > 1 and written == c and len(digits) >= 15
        if is_long and "00000" not in digits and "99999" not in digits:
            return True
    return False


def uncertainty(system: System, at: Linearisation, units: Floats) -> Floats | None:
    """How far away in each variable the feasible set may be. None if the residuals show nothing.

    `units` are those of all real variables, also of any that were held still in `at`.
    """
    if system.distance(at) > _STALLED:
        return None
    in_doubt, at = at.units > 0, replace(at, units=units)
    tight = system.is_equality | (at.distances <= _STALLED)
    sizes = system.functions.sizes(np.maximum(np.abs(at.point.floats()), _NEGLIGIBLE * units))
    flat = tight & (at.lengths < _NEGLIGIBLE * sizes)  # at a cusp, or the zero of a square
    residuals = np.abs(at.values.floats()) * system.violated(at.values)
    least_gap = _least_gap(system, at, np.flatnonzero(tight & system.is_strict), flat, sizes)
    allowed = np.minimum(_RESIDUAL * sizes, _NEGLIGIBLE * least_gap)
    if (residuals > allowed)[system.unmet(at)].any():
        return None
    # Between constraints that touch, the true distance is the root of the first-order one.
    radius = math.sqrt(np.abs(at.distances[residuals > 0]).max(initial=0))
    dependent = _dependent(at, tight, 100 * radius)  # a steeper row absorbs its error
    if dependent is None:
        return None
    # Where slopes cancel or vanish, rows of degree d can be as flat as t^d.
    rows = np.flatnonzero(dependent | flat)
    scales = system.functions.sizes(np.maximum(np.abs(at.point.floats()), units))
    errors = np.nan_to_num(residuals / scales)
    pattern = system.functions.block(units[system.functions.columns], rows)
    blocks = linked_rows(pattern)
    for label in np.unique(blocks[errors[rows] > 0]):
        block = rows[blocks == label]
        radius = max(radius, errors[block].max() ** (1 / _degree(system, block)))
        in_doubt |= (blocks == label) @ pattern > 0  # even a variable that rests on its bound
    return radius * units * in_doubt


def _degree(system: System, rows: Indices) -> int:
    return max([1, *(system.polynomials[k].degree for k in rows)])


def _least_gap(
    system: System, at: Linearisation, rows: Indices, flat: Mask, sizes: Floats
) -> Floats:
    """About the least by which these rows could truly miss each other, given their digits."""
    last_digit = 1 / max(system.functions.values.denominators[rows], default=1)
    # Constraints that meet only at infinity, as x*y == 1 and x == 0 do, come ever closer.
    far_out = last_digit / np.abs(at.point.floats()).max(initial=1) ** _degree(system, rows)
    squared = far_out * np.sqrt(np.minimum(last_digit / sizes, 1))  # as in a sum of squares
    return np.where(flat, squared, far_out if system.distance(at) > CONVERGED else last_digit)


def _dependent(at: Linearisation, tight: Mask, least: float) -> Mask | None:
    """The tight rows whose gradients have a combination that is shorter than `least`.

    None if it is short only because some variable's slope is tiny, as that of z^5 is at 1e-4: the
    rows are then not redundant, and that variable lives on their error.
    """
    rows = np.flatnonzero(tight & (at.lengths > 0))
    dependent = np.zeros_like(tight)
    if not len(rows):
        return dependent
    matrix = at.matrix(rows)
    inverse = right_inverse(matrix, least)
    weights = np.random.default_rng(0).uniform(1, 2, len(rows))
    for _ in range(3):  # what the columns cannot fit is such a combination
        weights -= matrix @ inverse(weights)
    weights[np.abs(weights) < _NEGLIGIBLE] = 0
    slopes, sizes = np.abs(weights @ matrix), np.abs(weights) @ abs(matrix)
    dependent[rows] = weights != 0
    cancels = slopes <= math.sqrt(_NEGLIGIBLE) * sizes
    return dependent if (cancels | (slopes > least)).all() else None

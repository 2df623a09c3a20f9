"""A proof that a feasible point lies in a tiny box.

Of the constraints that are tight, some inequalities can be left behind by a small push, and some
rows are redundant. Krawczyk's test solves the rest as equations, and all others must hold
throughout its box: g(y) - |g(x) - g(y)| >= 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from flint import fmpq
from scipy import sparse

from certhier.algebra.polynomial import Monomial, Polynomial
from certhier.algebra.ring import as_fmpq
from certhier.core.conic import Floats, Indices, Matrix
from certhier.verification.points.functions import Rationals, right_inverse
from certhier.verification.points.krawczyk import Linearisation, solution_radius
from certhier.verification.points.newton import CONVERGED, System

Row = dict[Monomial, fmpq]

LAST_DIGIT = 1e-15  # in units: a float cannot tell points that are closer
# From the distance d, the push is _PUSH * d units long, which must stay below the last digit.
_PUSH = 1e7
ENCLOSABLE = LAST_DIGIT / _PUSH
# A direction serves if it enters at this rate, and slips off the equalities at no more than that.
_ENTERS, _SLIPS = 0.1, 1e-9
# A longer direction would be the work of rounding errors.
_LONGEST = 1e6
_MOST_ELIMINATION_STEPS = 200_000


def enclosed(system: System, at: Linearisation) -> tuple[Rationals, Floats] | None:
    """The centre and the radii of a box that is sure to hold a feasible point."""
    distance = max(system.distance(at), CONVERGED)
    if distance > ENCLOSABLE:
        return None
    equations = system.is_equality | (at.distances <= _PUSH**2 * distance)  # all that it may cross
    rows = np.flatnonzero(equations & (at.lengths > 0))
    direction, entered = _inward_direction(at.matrix(rows), system.is_equality[rows])
    equations[rows[entered]] = False
    centre = at.point.moved(_PUSH * distance * direction * at.units)
    at = Linearisation(system.functions, centre, at.units)
    # Most often, the equations that can move at all are independent.
    solved = np.flatnonzero(equations & (at.lengths > 0))
    radius = _radius(system, at, solved, solved)
    if radius is None:
        rows, values = np.flatnonzero(equations), centre.fractions()
        fixed = {
            system.names[k]: as_fmpq(values[k]) for k in np.flatnonzero(at.units == 0).tolist()
        }
        polynomials = [system.polynomials[k] for k in rows.tolist()]
        chosen = _independent(polynomials, system.is_equality[rows].tolist(), fixed)
        radius = None if chosen is None else _radius(system, at, rows[chosen], rows)
    return None if radius is None else (centre, radius)


def _radius(system: System, at: Linearisation, solved: Indices, implied: Indices) -> Floats | None:
    """The radii of a box in which `solved` have a common zero, and all but `implied` hold."""
    radius = solution_radius(at, solved)
    if radius is None or (radius > LAST_DIGIT * at.units).any():
        return None
    values = at.values.numerators
    change = system.functions.values.variation(at.point, radius).numerators
    holds = np.where(system.is_equality, (values == 0) & (change == 0), values >= change)
    holds[implied] = True
    return radius if holds.all() else None


def _inward_direction(matrix: Matrix, is_equality: np.ndarray) -> tuple[Floats, np.ndarray]:
    """A direction along the equalities and into the inequalities, and the rows that it enters.

    Only a guess is needed. Least squares usually finds one. Otherwise a linear program maximises
    the sum of t, with A d >= t and 0 <= t <= 1, which leaves out only the implicit equalities.
    """
    (count, width), inequalities = matrix.shape, np.flatnonzero(~is_equality)
    if not len(inequalities):
        return np.zeros(width), ~is_equality
    direction = right_inverse(matrix)(1.0 * ~is_equality)
    rates = matrix @ direction
    serves = np.where(is_equality, np.abs(rates) < _SLIPS, rates > _ENTERS).all()
    if serves and np.abs(direction).max() < _LONGEST:
        return direction, ~is_equality
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows = sparse.hstack([sparse.csr_array(matrix), -sparse.eye_array(count)])
    limits = np.full(width, _LONGEST)
    found = milp(
        np.append(np.zeros(width), -np.ones(count)),
        constraints=LinearConstraint(rows, 0, np.where(is_equality, 0, np.inf)),
        bounds=Bounds(np.append(-limits, np.zeros(count)), np.append(limits, ~is_equality)),
    )
    if found.x is None:
        return np.zeros(width), np.zeros(count, dtype=bool)
    return found.x[:width], found.x[width:] > _ENTERS


def _independent(
    polynomials: Sequence[Polynomial], is_equality: Sequence[bool], fixed: Mapping[str, fmpq]
) -> list[int] | None:
    """Some of the constraints, such that all hold wherever those are zero; found exactly.

    With the `fixed` values put in, each of the others is a combination of the chosen ones plus a
    constant: zero for an equality, and nonnegative for an inequality. None if one is not.
    """
    pivots: dict[Monomial, tuple[int, Row]] = {}
    chosen: list[int] = []
    steps = 0
    rows = [_restricted(polynomial, fixed) for polynomial in polynomials]
    for k in sorted(range(len(rows)), key=lambda k: (not is_equality[k], len(rows[k]))):
        row = rows[k]
        # A pivot's row holds only later pivots, so taking the earliest first comes to an end.
        while known := [monomial for monomial in row if monomial in pivots]:
            first = min(known, key=lambda monomial: pivots[monomial][0])
            pivot = pivots[first][1]
            factor = row[first] / pivot[first]
            for monomial, c in pivot.items():
                _add(row, monomial, -factor * c)
            steps += len(pivot)
            if steps > _MOST_ELIMINATION_STEPS:
                return None
        if any(row):
            pivots[max(row, key=len)] = len(chosen), row
            chosen.append(k)
        elif row and (is_equality[k] or row[()] < 0):
            return None
    return chosen


def _restricted(polynomial: Polynomial, fixed: Mapping[str, fmpq]) -> Row:
    row: Row = {}
    for monomial, c in polynomial.terms.items():
        value = math.prod((fixed[name] for name in monomial if name in fixed), start=as_fmpq(c))
        _add(row, tuple(name for name in monomial if name not in fixed), value)
    return row


def _add(row: Row, monomial: Monomial, value: fmpq) -> None:
    row[monomial] = row[monomial] + value if monomial in row else value
    if not row[monomial]:
        del row[monomial]

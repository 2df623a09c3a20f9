"""Whether a feasible point lies next to a given one. Nothing else may call a point feasible.

A small residual shows little: x = -1e-4 misses x^3 >= 0 by 1e-12. So the point is moved onto the
problem's own constraints by Newton's method, on residuals computed exactly, and then checked:

exact      a rational point satisfies every constraint;
interval   in a box narrower than a float's last digit, the tight constraints have a common zero
           (`krawczyk`), and every other has g(y) - |g(x) - g(y)| >= 0 throughout;
residual   neither could be shown, but Newton's method converged as far as the data allow.

Integer variables never move, so a constraint on them alone is always decided exactly.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from certhier.algebra.intervals import EVERYTHING
from certhier.algebra.polynomial import variable
from certhier.core.conic import Floats
from certhier.core.tolerances import Tolerances, scale_of
from certhier.model.problem import Problem, without_implied
from certhier.verification.points import PointCheck
from certhier.verification.points.active_set import independent, inward_direction
from certhier.verification.points.functions import Functions, Rationals, Terms, right_inverse
from certhier.verification.points.krawczyk import Linearisation, solution_radius
from certhier.verification.points.matrix_factors import MatrixFactors

Mask = np.ndarray

# Lengths are in units: a variable's size, or its usual size if that is larger.
_GRID = 2**256  # moving points are multiples of its inverse
_LAST_DIGIT = 1e-15  # a float cannot tell points that are closer
_CONVERGED = 1e-36  # Newton's method stops here, after two or three steps at a regular point
_MOST_STEPS, _PATIENCE = 80, 5  # it also stops if so many steps do not halve the distance
_FARTHEST = 0.1  # or if it has left the point's surroundings
# Steps that shrink by a steady ratio in this range are summed as a geometric series.
_STEADY_RATIOS, _PARALLEL = (0.3, 0.99), 0.999

# A coordinate is snapped to a fraction with such a denominator, from these distances in turn.
_LARGEST_DENOMINATOR, _SNAPS, _BY_CHANCE = 10_000, (1e-13, 1e-8, 1e-5), 1e-4

# The interval test is tried from this distance. In multiples of it, the point is pushed so far into
# the inequalities, and those count as tight that the push could cross.
_ENCLOSABLE, _PUSH, _TIGHT = 1e-22, 1e7, 1e14

# Where constraints touch, Newton's method stalls at about the square of floating point's accuracy.
# So `residual` asks for this share of the terms' size, and this distance. It asks as well for this
# share of the last digit of any coefficient in a tight constraint, so that no typed gap is missed.
_RELATIVE_RESIDUAL, _STALLED, _OF_LAST_DIGIT = 1e-22, 1e-10, 1e-6
_VANISHING = 1e-6  # in units: a coordinate, or a constraint's slope, that may be tending to 0
# A decimal of so many digits is a rounded float. Redundant equalities with such coefficients, as
# 0.333333333333333 for a third, can miss each other; `residual` then forgives this distance.
# With a long run of zeros or nines, it is a short number and a tiny gap, which is not forgiven.
_FLOAT_DIGITS, _ROUNDED_DATA, _TYPED_RUN = 15, 1e-13, 5


@dataclass(frozen=True)
class Witness:
    """A point, rounded to floats, with the objective's value before rounding."""

    point: dict[str, float]
    value: float
    check: PointCheck

    @property
    def is_shown(self) -> bool:
        return self.check != "residual"


class Feasibility:
    """The constraints of a problem as it was stated. `usual` gives sizes of variables, or 1."""

    def __init__(
        self,
        problem: Problem,
        usual: Mapping[str, float] | None = None,
        gap: float = Tolerances.gap,
    ) -> None:
        problem, self._gap = without_implied(problem), gap
        self._variables = problem.variables
        self._objective = Terms.of([problem.objective], problem.variables)
        matrices = [matrix.rows for matrix in problem.matrix_inequalities]
        self._factors = MatrixFactors(matrices, problem.variables)
        self._names = (*problem.variables, *self._factors.names)
        equalities = [*problem.equalities, *self._factors.equalities]
        binary = [side for name in problem.binary for side in (variable(name), 1 - variable(name))]
        self._polynomials = [*equalities, *problem.inequalities, *binary]
        self._is_equality = np.arange(len(self._polynomials)) < len(equalities)
        self._functions = Functions(self._polynomials, self._names)
        integers = {*problem.binary, *problem.integer}
        self._whole = np.array([name in integers for name in self._names], dtype=bool)
        self._usual = np.array([(usual or {}).get(name, 1.0) for name in self._names])
        # The values at which a variable tends to rest: its bounds, and 0.
        ends = [problem.box.get(name, EVERYTHING) for name in self._names]
        self._rests = [[e if abs(e) < 1e300 else 0 for e in (*pair, 0)] for pair in ends]
        self._rest_floats = np.array(self._rests, float).reshape(-1, 3)

    def witness(self, point: Mapping[str, float]) -> Witness | None:
        """A feasible point next to this one, with what was checked; None if none was found."""
        x = np.array([point[name] for name in self._variables], float)
        if not np.isfinite(x).all():
            return None
        try:
            with np.errstate(all="ignore"):
                x = self._factors.extended(x)
                found = self._search(np.where(self._whole, np.round(x), x))
                return found and self._witness(*found)
        except (OverflowError, np.linalg.LinAlgError):
            return None

    def _search(self, x: Floats) -> tuple[Rationals, PointCheck] | None:
        units = np.where(self._whole, 0.0, np.maximum(np.abs(x), self._usual))
        start, resting = self._rested(Rationals.of(x.tolist()), units, _LAST_DIGIT)
        if self._holds(start):
            return start, "exact"
        fallback: tuple[Rationals, PointCheck] | None = None
        # Variables at rest are best left there, but sometimes they must move.
        for movable in (units * ~resting, units)[: 1 + bool((resting & ~self._whole).any())]:
            at = self._newton(Rationals.of(start.fractions(), _GRID), movable)
            if shown := self._shown(at, units):
                return shown
            if not fallback and self._has_converged(at):
                fallback = at.point, "residual"
        return fallback

    def _shown(self, at: Linearisation, units: Floats) -> tuple[Rationals, PointCheck] | None:
        simple, is_simple = self._snapped(at.point, units, _SNAPS[0])
        if self._holds(simple):
            return simple, "exact"
        if self._distance(at) <= _ENCLOSABLE:
            # Fixing variables makes degenerate constraints vanish, but can leave too few to move.
            rested, is_resting = self._rested(at.point, units, _ENCLOSABLE)
            choices = [(rested, is_resting), (at.point, self._whole), (simple, is_simple)]
            for point, fixed in {fixed.tobytes(): (p, fixed) for p, fixed in choices}.values():
                point = Rationals.of(point.fractions(), _GRID)
                if inside := self._enclosed(Linearisation(self._functions, point, units * ~fixed)):
                    return inside, "exact" if self._holds(inside) else "interval"
        farther = (self._snapped(at.point, units, within)[0] for within in _SNAPS[1:])
        return next(((simple, "exact") for simple in farther if self._holds(simple)), None)

    def _holds(self, point: Rationals) -> bool:
        return not self._broken(self._functions.values.exactly(point)).any()

    def _broken(self, values: Rationals) -> Mask:
        return np.where(self._is_equality, values.numerators != 0, values.numerators < 0)

    def _distance(self, at: Linearisation) -> float:
        """To first order, how far away the most distant broken constraint is."""
        distances = np.abs(at.distances[self._broken(at.values)])
        return float(np.nan_to_num(distances, nan=math.inf, posinf=math.inf).max(initial=0))

    def _newton(self, point: Rationals, units: Floats) -> Linearisation:
        """The best iterate of Gauss and Newton's method on the constraints that have broken."""
        best = at = Linearisation(self._functions, point, units)
        active, least, idle = self._is_equality, math.inf, 0
        last = travelled = np.zeros(len(units))
        for _ in range(_MOST_STEPS):
            distance, broken = self._distance(at), self._broken(at.values)
            idle = 0 if distance < least / 2 else idle + 1
            if distance < least:
                best, least = at, distance
            if not _CONVERGED < distance < _FARTHEST or idle > _PATIENCE:
                break
            # Rows that were gathered on the way may be what stands in it.
            active = broken | (self._is_equality if idle == _PATIENCE - 2 else active)
            rows = np.flatnonzero(active & (at.lengths > 0))
            step = -right_inverse(at.matrix(rows))(at.distances[rows])
            step, last = step * _acceleration(step, last), step
            travelled = travelled + step
            if not np.abs(travelled).max() < _FARTHEST:
                break
            at = Linearisation(self._functions, at.point.moved(step * units), units)
        return best

    def _has_converged(self, at: Linearisation) -> bool:
        distance, x = self._distance(at), np.abs(at.point.floats())
        if distance <= _ROUNDED_DATA and self._has_rounded_data:
            return True
        wrong = np.abs(at.values.floats()) * self._broken(at.values)
        sizes = self._functions.sizes(np.maximum(x, _VANISHING * at.units))
        tight = self._is_equality | (at.distances <= _STALLED)
        last_digit = 1 / max(self._functions.values.denominators[tight], default=1)
        # Constraints that meet only at infinity, as x*y == 1 and x == 0 do, come ever closer.
        degree = max((p.degree for p in itertools.compress(self._polynomials, tight)), default=0)
        far_gap = last_digit / x.max(initial=1) ** degree
        least_gap = np.where(
            at.lengths < _VANISHING * sizes,  # a sum of squares, say, whose gap is squared too
            far_gap * np.minimum(last_digit / sizes, 1) ** 0.5,
            far_gap if distance > _CONVERGED else last_digit,
        )
        allowed = np.minimum(_RELATIVE_RESIDUAL * sizes, _OF_LAST_DIGIT * least_gap)
        return distance <= _STALLED and (wrong <= allowed).all() and self._is_steady(at, distance)

    def _is_steady(self, at: Linearisation, distance: float) -> bool:
        """Whether the value stays within the gap as far as the feasible set may still be.

        At a cusp or a point of contact, that is about the root of the distance to first order.
        """
        count = len(self._variables)
        point = Rationals(at.point.numerators[:count], at.point.denominator)
        change = self._objective.variation(point, math.sqrt(distance) * at.units[:count])
        return bool(
            change.floats()[0] <= self._gap * scale_of(self._witness(point, "residual").value)
        )

    @cached_property
    def _has_rounded_data(self) -> bool:
        equalities = itertools.compress(self._polynomials, self._is_equality)
        return any(_is_rounded_float(c) for h in equalities for c in h.terms.values())

    def _enclosed(self, at: Linearisation) -> Rationals | None:
        """The centre of a tiny box that is sure to hold a feasible point."""
        distance = max(self._distance(at), _CONVERGED)
        if distance > _ENCLOSABLE:
            return None
        equations = self._is_equality | (at.distances <= _TIGHT * distance)
        rows = np.flatnonzero(equations & (at.lengths > 0))
        direction, entered = inward_direction(at.matrix(rows), self._is_equality[rows])
        equations[rows[entered]] = False
        pushed = at.point.moved(_PUSH * distance * direction * at.units)
        at = Linearisation(self._functions, pushed, at.units)
        # Most often, the equations that can move at all are independent.
        solved = np.flatnonzero(equations & (at.lengths > 0))
        if self._holds_around(at, solved, solved):
            return pushed
        rows, values = np.flatnonzero(equations), pushed.fractions()
        fixed = {self._names[k]: values[k] for k in np.flatnonzero(at.units == 0)}
        chosen = independent(
            [self._polynomials[k] for k in rows], self._is_equality[rows].tolist(), fixed
        )
        return pushed if chosen is not None and self._holds_around(at, rows[chosen], rows) else None

    def _holds_around(self, at: Linearisation, solved: np.ndarray, implied: np.ndarray) -> bool:
        """Whether `solved` vanish near the point, and all but the `implied` hold throughout."""
        radius = solution_radius(at, solved)
        if radius is None or (radius > _LAST_DIGIT * at.units).any():
            return False
        values = at.values.numerators
        change = self._functions.values.variation(at.point, radius).numerators
        holds = np.where(self._is_equality, (values == 0) & (change == 0), values >= change)
        holds[implied] = True
        return bool(holds.all())

    def _rested(self, point: Rationals, units: Floats, within: float) -> tuple[Rationals, Mask]:
        """Put variables that are so near a bound, or 0, exactly there. Also, which are fixed."""
        values, fixed = point.fractions(), self._whole.copy()
        gaps = np.abs(point.floats()[:, None] - self._rest_floats)
        for k in np.flatnonzero((gaps.min(axis=1) <= _LAST_DIGIT * units) & ~fixed):
            rest = self._rests[k][gaps[k].argmin()]
            if abs(float(values[k] - rest)) <= within * units[k]:
                values[k], fixed[k] = Fraction(rest), True
        return Rationals.of(values), fixed

    def _snapped(self, point: Rationals, units: Floats, within: float) -> tuple[Rationals, Mask]:
        """As `_rested`, but to any short fraction."""
        point, fixed = self._rested(point, units, _ENCLOSABLE)
        values, floats = point.fractions(), point.floats().tolist()
        for k in np.flatnonzero(~fixed):
            short = Fraction(floats[k]).limit_denominator(_LARGEST_DENOMINATOR)
            # Some fraction is always near, so only one that is nearer than chance is taken.
            if abs(short - floats[k]) <= min(within * units[k], _BY_CHANCE / short.denominator**2):
                values[k], fixed[k] = short, True
        return Rationals.of(values), fixed

    def _witness(self, point: Rationals, check: PointCheck) -> Witness:
        named = Rationals(point.numerators[: len(self._variables)], point.denominator)
        coordinates = dict(zip(self._variables, (named.floats() + 0.0).tolist(), strict=True))
        return Witness(coordinates, float(self._objective.exactly(named).floats()[0]), check)


def _is_rounded_float(c: Fraction) -> bool:
    written = Decimal(repr(float(c)))
    digits = "".join(map(str, written.normalize().as_tuple().digits))
    is_long = c.denominator > 1 and written == c and len(digits) >= _FLOAT_DIGITS
    return is_long and "0" * _TYPED_RUN not in digits and "9" * _TYPED_RUN not in digits


def _acceleration(step: Floats, last: Floats) -> float:
    """At a multiple root each step is `ratio` times the last, and they sum to 1 / (1 - ratio)."""
    new, old = float(np.linalg.norm(step)), float(np.linalg.norm(last))
    steady = _STEADY_RATIOS[0] * old < new < _STEADY_RATIOS[1] * old
    return old / (old - new) if steady and step @ last > _PARALLEL * new * old else 1.0

"""Whether a feasible point lies next to a given one. Nothing else may call a point feasible.

A small residual shows little: x = -1e-4 misses x^3 >= 0 by 1e-12. So the point is moved onto the
constraints by Newton's method, and then the strongest of these is checked:

exact      a rational point satisfies every constraint;
interval   a box narrower than a float's last digit is sure to hold a feasible point (`active_set`);
residual   the residuals are as small as the data allow (`residuals`), and the problem as typed is
           defined, may hold, and keeps its value on the box that they leave in doubt.

The first two may work with the lifted problem, because its exact solutions are those of the typed
one. Its near solutions are not: w*(x - y) == 1 nearly holds at a pole. Integer variables never
move, so a constraint on them alone is always decided exactly.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from certhier.algebra import calls
from certhier.algebra.intervals import EVERYTHING
from certhier.algebra.polynomial import variable
from certhier.algebra.recognition import short_fraction
from certhier.core.conic import Floats
from certhier.core.tolerances import Tolerances, scale_of
from certhier.model.problem import Problem, calls_of, for_points, lowering_of, without_implied
from certhier.verification.points import PointCheck, residuals
from certhier.verification.points.active_set import ENCLOSABLE, LAST_DIGIT, enclosed
from certhier.verification.points.enclosure import Enclosure, Undefined, floats_in_domain
from certhier.verification.points.functions import Functions, Rationals, Terms
from certhier.verification.points.krawczyk import Linearisation
from certhier.verification.points.matrix_factors import MatrixFactors
from certhier.verification.points.newton import Mask, System

# A coordinate is tried as a short fraction from a rounding error away, and in the end from as far
# as a local solve stops short of a cusp. The fraction must be unlikely to be so near by chance.
_NEAR_SNAP, _FAR_SNAPS = 1e-13, (1e-8, 1e-5)
_LARGEST_DENOMINATOR, _BY_CHANCE = 10_000, 1e-4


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
    """The test of points for one problem. `usual` gives the sizes of its lifted variables, or 1."""

    def __init__(
        self,
        problem: Problem,
        usual: Mapping[str, float] | None = None,
        gap: float = Tolerances.gap,
    ) -> None:
        self._stated, self._lowering = problem.typed, lowering_of(problem)
        problem = for_points(problem)
        self._typed, self._gap = problem.typed, gap
        problem = without_implied(problem.lifted)
        self._variables = problem.variables
        factors = MatrixFactors([m.rows for m in problem.matrix_inequalities], problem.variables)
        self._extended, names = factors.extended, (*problem.variables, *factors.names)
        equalities = [*problem.equalities, *factors.equalities]
        binary = [side for name in problem.binary for side in (variable(name), 1 - variable(name))]
        rows = [*equalities, *problem.inequalities, *binary]
        is_equality = np.arange(len(rows)) < len(equalities)
        self._system = System(rows, names, is_equality, Functions(rows, names))
        self._objective = Terms.of([problem.objective], names)
        integers = {*problem.binary, *problem.integer}
        self._whole = np.array([name in integers for name in names], dtype=bool)
        self._usual = np.array([(usual or {}).get(name, 1.0) for name in names])
        # The values at which a variable tends to rest: its bounds, and 0.
        ends = [problem.box.get(name, EVERYTHING) for name in names]
        self._rests = [[e if abs(e) < 1e300 else 0 for e in (*pair, 0)] for pair in ends]
        self._rest_floats = np.array(self._rests, float).reshape(-1, 3)

    def witness(self, point: Mapping[str, float]) -> Witness | None:
        """A feasible point next to this one, with what was checked; None if none was found."""
        x = np.array([point[name] for name in self._variables], float)
        if self._stated.operators or not np.isfinite(x).all():  # no operators need have moments x
            return None
        try:
            with np.errstate(all="ignore"):
                x = self._extended(x)
                attempts = self._attempts(np.where(self._whole, np.round(x), x))
                return next(filter(None, attempts), None)
        except (OverflowError, np.linalg.LinAlgError):
            return None

    def _attempts(self, x: Floats) -> Iterator[Witness | None]:
        """The outcome of each way to check the point, with the strongest evidence first."""
        units = np.where(self._whole, 0.0, np.maximum(np.abs(x), self._usual))
        start, resting = self._rested(Rationals.of(x.tolist()), units, LAST_DIGIT)
        yield self._exact(start)
        # Variables at rest are best left there, but sometimes they must move.
        choices = [units * ~resting, units] if units[resting].any() else [units]
        ends = []
        for movable in choices:
            at = self._system.projected(start, movable)
            ends.append(at)
            simple, is_simple = self._snapped(at.point, units, _NEAR_SNAP)
            yield self._exact(simple)
            if self._system.distance(at) <= ENCLOSABLE:
                # Fixing variables makes degenerate rows vanish, but can leave too few to move.
                rested, is_resting = self._rested(at.point, units, ENCLOSABLE)
                tries = [(rested, is_resting), (at.point, self._whole), (simple, is_simple)]
                for point, fixed in {fixed.tobytes(): (p, fixed) for p, fixed in tries}.values():
                    yield self._interval(point, units * ~fixed)
            for within in _FAR_SNAPS:
                yield self._exact(self._snapped(at.point, units, within)[0])
        for at in ends:
            yield self._residual(self._system, at, units)
        if self._forgiving:
            for end in ends:
                at = self._forgiving.projected(end.point, end.units)
                yield self._residual(self._forgiving, at, units)

    def _exact(self, point: Rationals) -> Witness | None:
        return self._witness(point, "exact") if self._system.holds(point) else None

    def _interval(self, point: Rationals, units: Floats) -> Witness | None:
        box = enclosed(self._system, Linearisation(self._system.functions, point.on_grid(), units))
        if box is None:
            return None
        centre, radius = box
        witness = self._exact(centre) or self._witness(centre, "interval")
        change = self._objective.variation(centre, radius).floats()[0]
        return witness if witness and self._is_steady(witness.value, change) else None

    def _residual(self, system: System, at: Linearisation, units: Floats) -> Witness | None:
        radii = residuals.uncertainty(system, at, units)
        if radii is None:
            return None
        point = dict(zip(system.names, at.point.fractions(), strict=True))
        box = {}
        for (name, x), radius in zip(point.items(), map(Fraction, radii.tolist()), strict=True):
            lower, upper = self._typed.box.get(name, EVERYTHING)  # no feasible point is beyond
            box[name] = min(x, max(x - radius, lower)), max(x, min(x + radius, upper))
        around = Enclosure(box)
        try:
            low, high = around.of(self._typed.objective)
            if self._calls and not around.satisfies(self._typed, surely=False):
                return None
        except Undefined:
            return None
        value = float(Enclosure.at(point).of(self._typed.objective)[0])
        witness = self._witness(at.point, "residual")
        is_steady = self._is_steady(value, max(float(high) - value, value - float(low)))
        return replace(witness, value=value) if witness and is_steady else None

    def _is_steady(self, value: float, change: float) -> bool:
        return bool(change <= self._gap * scale_of(value))

    @cached_property
    def _forgiving(self) -> System | None:
        """The system that forgives the user's equalities in floats, if there are any.

        They come first. Those that define lifted variables are never forgiven.
        """
        typed = self._system.polynomials[: len(self._typed.equalities)]
        forgiven = np.zeros(len(self._system.polynomials))
        forgiven[: len(typed)] = [residuals.ROUNDED_DATA * residuals.holds_floats(h) for h in typed]
        return replace(self._system, forgiven=forgiven) if forgiven.any() else None

    @cached_property
    def _calls(self) -> list[calls.Call]:
        """The typed problem's algebraic functions, innermost first."""
        functions = calls_of(self._typed)
        if self._lowering and not self._stated.lifted.complex_parts:
            functions |= calls_of(self._stated)  # they must be defined at the rounded angles too
        return sorted(functions, key=lambda call: (call.depth, call))

    def _rested(self, point: Rationals, units: Floats, within: float) -> tuple[Rationals, Mask]:
        """Put variables that are so near a bound, or 0, exactly there. Also, which are fixed."""
        values, fixed = point.fractions(), self._whole.copy()
        gaps = np.abs(point.floats()[:, None] - self._rest_floats)
        for k in np.flatnonzero((gaps.min(axis=1) <= LAST_DIGIT * units) & ~fixed):
            rest = self._rests[k][gaps[k].argmin()]
            if abs(float(values[k] - rest)) <= within * units[k]:
                values[k], fixed[k] = Fraction(rest), True
        return Rationals.of(values), fixed

    def _snapped(self, point: Rationals, units: Floats, within: float) -> tuple[Rationals, Mask]:
        """As `_rested`, but to any short fraction."""
        point, fixed = self._rested(point, units, ENCLOSABLE)
        values, floats = point.fractions(), point.floats().tolist()
        for k in np.flatnonzero(~fixed):
            short = short_fraction(floats[k], within * units[k], _LARGEST_DENOMINATOR, _BY_CHANCE)
            if short is not None:
                values[k], fixed[k] = short, True
        return Rationals.of(values), fixed

    def _witness(self, point: Rationals, check: PointCheck) -> Witness | None:
        """None if the floats that would be reported lie outside a function's domain."""
        floats = dict(zip(self._variables, (point.floats() + 0.0).tolist(), strict=False))
        if self._calls or self._lowering:
            exact = dict(zip(self._variables, point.fractions(), strict=False))
            angles = self._lowering.angles_at(exact) if self._lowering else {}
            typed = {name: exact[name] for name in self._typed.variables} | angles
            rounded = floats_in_domain(typed, self._calls)
            if rounded is None:
                return None
            floats |= rounded
        if self._lowering and any(arc.is_pinned for arc in self._lowering.arcs.values()):
            check = "residual"
        return Witness(floats, float(self._objective.exactly(point).floats()[0]), check)

"""Local optimisation in floating point, with exact first and second derivatives."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from certhier.core.conic import Floats, Indices
from certhier.core.tolerances import scale_of
from certhier.jobs.heuristics.interior import InteriorPoint, Nlp
from certhier.jobs.heuristics.model import Model
from certhier.relaxation.budget import Budget
from certhier.verification.points.functions import Terms, right_inverse

# Up to here, dense linear algebra is the quicker, and many descents can be afforded.
_SMALL_VARIABLES, _SMALL_ROWS = 200, 1600
# The objective is scaled by its slope, so the descent starts again once that has fallen so far.
_STEEP_FALL, _MOST_RESTARTS = 300, 5
_STEEPEST = 100  # a slope counts as no more than this many times the value
_MOST_PROJECTIONS, _ROUNDING = 40, 4e-16
# A constraint counts as met within this scaled distance. Verification has the last word.
_NEARLY = 1e-7


class LocalSolver:
    """Descent and projection within a box. Their work is charged to `budget`."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.model, self.budget = model, budget
        rows, variables = model.functions.shape
        self.is_small = variables <= _SMALL_VARIABLES and rows <= _SMALL_ROWS

    def charge(self, evaluations: float, variables: int = 0) -> None:
        """Count evaluations, each with a linear solve in so many variables."""
        functions = self.model.functions
        each = 40 + len(functions.slopes.sum) / 100 + functions.shape[0] / 2
        microseconds = evaluations * (each + variables * min(variables / 30, 4))
        self.budget.charge(1e-6 * microseconds)

    def descend(self, x: Floats, low: Floats, high: Floats) -> Floats:
        """A local minimizer near `x`, or the last point reached."""
        free = low < high
        if not free.any():
            return x
        norms = self.norms(x, free)
        for _ in range(_MOST_RESTARTS):
            scale = self.model.scale_at(x)
            nlp = self._scaled(x, *self.model.loosened(low, high), scale, norms)
            u = InteriorPoint(nlp, self.is_small, self.budget).minimize()
            self.charge(10)
            if not np.isfinite(u).all():
                break
            x = x.copy()
            x[free] = np.clip(x[free] + u * scale[free], low[free], high[free])
            before, norms = norms, self.norms(x, free)
            # In a loose box, even the slope at the bottom can dwarf the values that matter.
            norms[0] = min(norms[0], _STEEPEST * scale_of(self.model.objective(x)[0]))
            if before[0] < _STEEP_FALL * max(min(1.0, self.model.size), norms[0]):
                break
        return x

    def project(self, x: Floats, low: Floats, high: Floats) -> Floats:
        """Gauss-Newton steps onto the constraints, until only rounding errors are left."""
        model, functions, scale = self.model, self.model.functions, self.model.scale_at(x)
        active, movable, worst = model.is_equality.copy(), low < high, np.inf
        for _ in range(_MOST_PROJECTIONS):
            wrong = model.violations(functions.values(x))
            excess = (np.abs(wrong) - _ROUNDING * functions.sizes(x)).max()
            grew = ((wrong != 0) & ~active).any()
            if not (0 < excess < (np.inf if grew else 0.9 * worst)) or not movable.any():
                break
            active, worst = active | (wrong != 0), excess
            entries = functions.slopes(x) * (scale * movable)[functions.columns]
            lengths = functions.lengths(entries)
            rows = np.flatnonzero(active & (lengths > 0))
            if not (len(rows) and np.isfinite(lengths).all()):
                break
            inverse = right_inverse(functions.block(entries / lengths[functions.rows], rows))
            free = x - inverse(wrong[rows] / lengths[rows]) * scale * movable
            self.charge(4, len(rows))
            x = np.clip(free, low, high)
            if (x != free).any():
                movable, worst = movable & (x == free), np.inf
        return x

    def is_nearly_feasible(self, x: Floats, within: float = _NEARLY) -> bool:
        wrong = self.model.violations(self.model.functions.values(x))
        return bool(not wrong.any() or (np.abs(wrong) <= within * self.norms(x)).all())

    def norms(self, x: Floats, free: np.ndarray | bool = True) -> Floats:
        """The slope of each function, kept away from 0 by its slope a little way off."""
        functions, scale = self.model.functions, self.model.scale_at(x) * free
        nearby = x + 0.01 * scale * np.cos(np.arange(len(x)))
        slopes = (functions.slopes(at) * scale[functions.columns] for at in (x, nearby))
        norms = np.hypot(*map(functions.lengths, slopes))
        return np.where((norms > 0) & np.isfinite(norms), norms, 1.0)

    def _scaled(self, x: Floats, low: Floats, high: Floats, scale: Floats, norms: Floats) -> Nlp:
        """The problem in u, for the point x + scale * u, without what the box has fixed."""
        functions, free = self.model.functions, low < high
        entries = np.flatnonzero(free[functions.columns])
        rows, columns = functions.rows[entries], functions.columns[entries]
        live = np.union1d([0], rows)
        function, first, second, place, pairs, curvatures = self._hessians
        kept = free[pairs[0]] & free[pairs[1]]
        number = np.cumsum(free) - 1
        slope_units = scale[columns] / norms[rows]
        curvature_units = scale[first] * scale[second] / norms[function]

        def point(u: Floats) -> Floats:
            y = x.copy()
            y[free] += u * scale[free]
            return y

        def weighted(u: Floats, weights: Floats) -> Floats:
            each = np.zeros(len(norms))
            each[live] = weights
            terms = curvatures(point(u)) * curvature_units * each[function]
            return np.bincount(place, terms, len(kept))[kept]

        return Nlp(
            ((low - x) / scale)[free],
            ((high - x) / scale)[free],
            self.model.is_equality[live[1:]],
            lambda u: (functions.values(point(u)) / norms)[live],
            (np.searchsorted(live, rows), number[columns]),
            lambda u: functions.slopes(point(u))[entries] * slope_units,
            (number[pairs[0][kept]], number[pairs[1][kept]]),
            weighted,
        )

    @cached_property
    def _hessians(self) -> tuple[Indices, Indices, Indices, Indices, tuple[Indices, ...], Terms]:
        """Each second derivative's function and variables, and its place among their pairs."""
        functions, count = self.model.functions, self.model.functions.shape[1]
        lower_triangle = 0 * functions.columns, functions.columns
        entry, second, curvatures = functions.slopes.differentiated(count, lower_triangle)
        first = functions.columns[entry]
        pairs, place = np.unique(first * count + second, return_inverse=True)
        return functions.rows[entry], first, second, place, np.divmod(pairs, count), curvatures

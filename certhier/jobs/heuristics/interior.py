"""A primal-dual interior-point method that finds a local minimizer.

It minimises f(u) - mu * sum(log s) + rho * |r(u) - s|, where the rows r are the constraints and the
bounds, and s holds the slacks of the inequalities. The barrier mu falls, as in Ipopt (Waechter and
Biegler). The penalty rho lets a step leave some violation (Chen and Goldfarb), so that infeasible
starts and dependent constraints need no phase of their own.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from certhier.core.conic import Floats, Indices
from certhier.jobs.heuristics.kkt import Entries, NewtonSystem, Solve
from certhier.relaxation.budget import Budget

# The functions are scaled to unit slope, so these are distances in scaled variables.
_INSIDE = 1e-2  # how far the start is moved off its bounds
_FIRST_BARRIER, _LAST_BARRIER = 1e-3, 1e-15  # the first is small, to stay near a good start
_TOLERANCE = 1e-10
_RELAXED = 1e-13  # bounds are moved out by this much, so that an active one is reached exactly
_HUGE = 1e10  # a penalty or a step of this size means an infeasible or an unbounded problem
_MOST_ITERATIONS = 150


@dataclass(frozen=True)
class Nlp:
    """Minimise function 0 over `low <= u <= high`; the others are zero or else nonnegative.

    `slopes` gives the Jacobian's entries at `jacobian`. `curvatures` gives those of a weighted sum
    of the Hessians at `hessian`, which lies in the lower triangle.
    """

    low: Floats
    high: Floats
    is_equality: np.ndarray
    values: Callable[[Floats], Floats]
    jacobian: tuple[Indices, Indices]
    slopes: Callable[[Floats], Floats]
    hessian: tuple[Indices, Indices]
    curvatures: Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class _Iterate:
    u: Floats
    f: float
    r: Floats
    s: Floats  # 0 for an equality
    violation: float  # |r - s|
    logs: float  # the sum of the slacks' logarithms


class InteriorPoint:
    """One descent from u = 0. Its work is charged to `budget`."""

    def __init__(self, nlp: Nlp, is_small: bool, budget: Budget) -> None:
        self._nlp, self._is_small, self._budget = nlp, is_small, budget
        ends = np.concatenate([nlp.low - _RELAXED, nlp.high + _RELAXED])
        side, self._bounded = np.divmod(np.flatnonzero(np.isfinite(ends)), len(nlp.low))
        self._ends, self._signs = ends[np.isfinite(ends)], 1.0 - 2 * side
        self._count = len(nlp.is_equality)  # of the constraints, after which come the bounds
        self._is_inequality = np.append(~nlp.is_equality, np.ones(len(side), dtype=bool))
        self._is_constraint = np.arange(len(self._is_inequality)) < self._count
        (rows, columns), self._of_objective = nlp.jacobian, nlp.jacobian[0] == 0
        self._rows = np.append(rows[rows > 0] - 1, self._count + np.arange(len(side)))
        self._columns = np.append(columns[rows > 0], self._bounded)
        self._mu, self._rho, self._shift = _FIRST_BARRIER, 10.0, 0.0
        # Sparse pivots are not chosen for their size, and a smaller one would falsify the inertia.
        self._least_give = 1e-11 if is_small else 1e-8
        self._filter: list[_Iterate] = []

    def minimize(self) -> Floats:
        """The last point reached."""
        at, is_stuck = self._start(), False
        y = np.where(self._is_inequality, self._mu / at.s, 0.0)
        for _ in range(_MOST_ITERATIONS):
            jacobian, gradient = self._lagrangian(at, y)
            error = max(
                np.abs(gradient).max() / max(1, np.abs(y).max(initial=0) / 100),
                np.abs(at.r - at.s).max(initial=0),
            )
            is_done = self._mu == _LAST_BARRIER and (is_stuck or error < _TOLERANCE)
            is_lost = not max(error, self._rho, np.abs(at.u).max()) < _HUGE
            if is_done or is_lost or self._budget.is_late:
                break
            self._lower_barrier(max(error, (at.s * y).max(initial=0)), is_stuck)
            step = self._step(at, y, jacobian, gradient)
            if step is None:
                break
            new, length, dy = step
            is_level = abs(new.f - at.f) <= max(self._mu, _noise(at))
            is_stuck = new is at or (is_level and new.violation < _TOLERANCE)
            if length > 0.5 or is_stuck:  # after a short step, the multipliers say little
                self._raise_penalty(y + dy, at)
            at, y = new, y + np.where(self._is_inequality, self._longest(y, dy), length) * dy
        return at.u

    def _start(self) -> _Iterate:
        """The more the start violates, the more room it gets from the slacks and the barrier."""
        nlp = self._nlp
        margin = _INSIDE * np.minimum(1, nlp.high - nlp.low)
        at = self._at(np.clip(0, nlp.low + margin, nlp.high - margin), np.zeros(1))
        worst = min(1.0, np.abs(at.r - at.s).max(initial=0))
        self._mu = max(self._mu, worst / 10)
        return self._at(at.u, max(_INSIDE, worst) * self._is_constraint)

    def _at(self, u: Floats, slacks: Floats) -> _Iterate:
        """Each slack is raised to the value of its row, if that is larger."""
        values = self._nlp.values(u)
        self._budget.charge(1.2e-4 + 3e-8 * (len(self._rows) + len(self._nlp.hessian[0])))
        r = np.concatenate([values[1:], self._signs * (u[self._bounded] - self._ends)])
        s = np.maximum(slacks, r) * self._is_inequality
        r[self._count :] = s[self._count :]  # a bound's slack has more digits than u
        logs = np.log(s[self._is_inequality]).sum()
        return _Iterate(u, values[0], r, s, float(np.linalg.norm(r - s)), logs)

    def _lagrangian(self, at: _Iterate, y: Floats) -> tuple[Entries, Floats]:
        """The Jacobian of the rows, and the gradient of f - y'r."""
        slopes = self._nlp.slopes(at.u)
        entries = np.concatenate([slopes[~self._of_objective], self._signs])
        gradient = -np.bincount(self._columns, entries * y[self._rows], len(at.u)).astype(float)
        gradient[self._nlp.jacobian[1][self._of_objective]] += slopes[self._of_objective]
        return (self._rows, self._columns, entries), gradient

    def _lower_barrier(self, error: float, is_stuck: bool) -> None:
        while self._mu > _LAST_BARRIER and (is_stuck or error < 10 * self._mu):
            self._mu = max(_LAST_BARRIER, min(self._mu / 5, self._mu**1.5))
            self._filter, is_stuck = [], False

    def _raise_penalty(self, y: Floats, at: _Iterate) -> None:
        """Far from the constraints the barrier rises with it, or steps would jam at the bounds."""
        factor = 10 * float(np.linalg.norm(y[: self._count])) / self._rho
        if factor > 1:
            self._rho *= factor
            if at.violation > _FIRST_BARRIER and self._mu > _FIRST_BARRIER / 100:
                self._mu, self._filter = self._mu * factor, []

    def _step(
        self, at: _Iterate, y: Floats, jacobian: Entries, gradient: Floats
    ) -> tuple[_Iterate, float, Floats] | None:
        """The next iterate, the share of Newton's step that led to it, and that step in y."""
        # An inequality that holds is kept, as the barrier then guides even into a cone's tip. The
        # penalty lets the other rows give way, by this times the change in their multipliers.
        is_kept = self._is_inequality & (at.r == at.s)
        give = ~is_kept * (at.violation / self._rho + self._least_give)
        diagonal = np.where(self._is_inequality, at.s / y, 0) + give
        targets = np.where(self._is_inequality, self._mu / y, 0) - at.r
        weights = np.concatenate([[1.0], -y[: self._count]])
        hessian = *self._nlp.hessian, self._nlp.curvatures(at.u, weights)
        system = NewtonSystem(len(at.u), hessian, jacobian, diagonal, self._budget)
        solve = self._descending(system, -gradient, targets, max(1, np.abs(at.u).max()))
        if solve is None:
            return None

        def moved(du: Floats, dy: Floats, most: float) -> tuple[_Iterate, float]:
            ds = np.where(self._is_inequality, (self._mu - at.s * (y + dy)) / y, 0)
            ds[self._count :] = self._signs * du[self._bounded]
            length = min(most, self._longest(at.s, ds))
            slacks = np.where(is_kept & self._is_constraint, 0, at.s + length * ds)
            return self._at(at.u + length * du, slacks), length

        du, dy = solve(-gradient, targets)
        new, length = moved(du, dy, 1.0)
        if not self._accepts(new, at) and self._count:  # correct for the constraints' curvature
            linear = np.bincount(self._rows, jacobian[2] * du[self._columns], len(y))
            bend = ((new.r - at.r) / length - linear) * self._is_constraint
            new, _ = moved(*solve(-gradient, targets - bend), length)
        while not self._accepts(new, at):
            if not length > _TOLERANCE:
                return at, 0.0, dy
            new, length = moved(du, dy, length / 2)
        self._filter.append(at)
        return new, length, dy

    def _descending(self, system: NewtonSystem, a: Floats, b: Floats, reach: float) -> Solve | None:
        """Shift the Hessian until the step is downhill and within reach, from the last shift on."""
        shift = _TOLERANCE
        next_shift = max(self._shift / 3, 10 * shift) if self._shift > shift else 1e-4
        while shift < 100 * _HUGE:
            solve = system.dense(shift) if self._is_small else system.sparse(shift)
            if solve and np.abs(solve(a, b)[0]).max() <= reach:
                self._shift = shift
                return solve
            shift, next_shift = next_shift, 8 * next_shift
        return None

    def _longest(self, positive: Floats, step: Floats) -> float:
        """The share of a step that keeps the inequalities' entries well above 0."""
        fall = -(step / positive)[self._is_inequality].min(initial=0)
        return min(1.0, max(0.99, 1 - self._mu) / fall) if fall > 0 else 1.0

    def _accepts(self, new: _Iterate, old: _Iterate) -> bool:
        """Whether the penalised value falls, or no earlier iterate is as good in both its parts."""

        def gain(over: _Iterate) -> float:
            return over.f - new.f - self._mu * (over.logs - new.logs)

        return gain(old) + self._rho * (old.violation - new.violation) >= -_noise(old) or all(
            new.violation < 0.99 * other.violation or gain(other) > 0.01 * other.violation
            for other in (old, *self._filter)
        )


def _noise(at: _Iterate) -> float:
    return 1e-16 + 1e-14 * abs(at.f)

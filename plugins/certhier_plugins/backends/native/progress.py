"""Judges the iterates: keeps the best, and says when to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from certhier import Settings, Solution

from .data import Data
from .layout import Floats, largest, length

PRIMAL_WEIGHT = 10  # a verified bound pays for the primal residual, and not for the dual one
PROGRESS = 0.8  # an error must fall to this share of its least, or the iteration was idle
SETBACK = 0.97  # an idle iteration that leaves more of the primal residual is a setback
HARMLESS = 1e-12  # of the error: so small a residual, as after a feasible start, need not fall
NEARLY_THERE = 30  # times the tolerance: little is left to gain, so patience is short
MOST_SETBACKS = 4
MOST_IDLE_ITERATIONS = 30


class Iterate(Protocol):
    """A point of the embedding. A method that has none holds `tau` at 1 and `kappa` at 0."""

    data: Data
    x: Floats
    y: Floats
    tau: float
    kappa: float
    primal_residual: Floats
    dual_residual: Floats
    complementarity: float


Point = TypeVar("Point", bound=Iterate)


class Errors(NamedTuple):
    """How far an iterate is from each of the three ways to finish."""

    optimal: float
    infeasible: float
    unbounded: float


class Progress:
    def __init__(self, settings: Settings, most_iterations: int) -> None:
        self._settings, self._most_iterations = settings, most_iterations
        limit = settings.time_limit
        self._clock = time.monotonic()
        self._deadline = math.inf if limit is None else self._clock + limit
        self._iterations = -1
        self._least = Errors(math.inf, math.inf, math.inf)
        self._least_residual = self._least_infeasibility = math.inf
        self._idle = self._setbacks = 0
        self._best: Iterate

    def follow(self, point: Point, advance: Callable[[Point], Point]) -> Solution:
        while (solution := self._verdict(point)) is None:
            try:
                point = advance(point)
            except np.linalg.LinAlgError:
                return self._stalled("rounding errors took over")
        return solution

    def _verdict(self, point: Iterate) -> Solution | None:
        """Take note of an iterate. Returns the solution if there is no reason to go on."""
        self._iterations += 1
        errors, tolerance = self._measure(point), self._settings.tolerance
        self._record(point, errors)
        value = point.data.b_unit * point.data.c_unit * float(point.data.c @ point.x) / point.tau
        enough = max(tolerance, self._settings.relative_tolerance * min(1, abs(value)))
        if errors.optimal <= enough:
            return self._solution("optimal", "")
        if errors.infeasible <= tolerance:
            return Solution("infeasible", iterations=self._iterations)
        if errors.unbounded <= tolerance:
            ray = point.x / (point.data.c_unit * (point.data.c @ point.x))
            return Solution("unbounded", *point.data.layout.split(ray), None, self._iterations)
        previous, self._clock = self._clock, time.monotonic()
        if self._clock + (self._clock - previous) >= self._deadline:  # no time for another
            return self._solution("limit", "the time ran out")
        if self._iterations >= self._most_iterations:
            return self._stalled("the iteration limit was reached")
        nearly_there = self._least.optimal <= NEARLY_THERE * enough
        if self._setbacks >= (1 if nearly_there else MOST_SETBACKS):
            return self._stalled("rounding errors took over")
        if self._idle >= (MOST_SETBACKS if nearly_there else MOST_IDLE_ITERATIONS):
            return self._stalled("progress stopped")
        return None

    def _stalled(self, reason: str) -> Solution:
        error = self._least.optimal
        return self._solution("stalled", f"{reason} at a relative error of {error:.0e}")

    def _measure(self, point: Iterate) -> Errors:
        data, tau = point.data, point.tau
        unit = data.b_unit * data.c_unit
        value, dual_value = float(data.c @ point.x), float(data.b @ point.y)
        primal = length(point.primal_residual) / (tau * max(1, length(data.b)))
        dual = largest(point.dual_residual) / tau
        # The two values can meet by chance while the residuals still offset the products.
        gap = max(abs(dual_value - value), point.complementarity / tau)
        gap /= max(tau * min(1, 1 / unit), abs(value))
        self._settings.report(
            f"iteration {self._iterations}: value {unit * value / tau:.8g}, "
            f"gap {gap:.0e}, primal {primal:.0e}, dual {dual:.0e}"
        )
        infeasible = unbounded = math.inf
        if dual_value < 0 and point.kappa > tau:
            infeasible = largest(point.dual_residual + data.c * tau) / -dual_value
        if value > 0 and point.kappa > tau:
            unbounded = PRIMAL_WEIGHT * largest(data.b * tau - point.primal_residual) / value
        return Errors(largest(np.array([PRIMAL_WEIGHT * primal, dual, gap])), infeasible, unbounded)

    def _record(self, point: Iterate, errors: Errors) -> None:
        if errors.optimal < self._least.optimal or not self._iterations:
            self._best = point
        residual = largest(point.primal_residual)
        harmless = HARMLESS * min(errors.optimal, 1) * point.tau
        self._idle += 1
        if any(error < PROGRESS * least for error, least in zip(errors, self._least, strict=True)):
            self._idle = self._setbacks = 0
        elif not residual < max(SETBACK * self._least_residual, harmless):  # it should always fall
            self._setbacks += 1
        # While the value is far from its limit, the gap can rise for long, and yet all is well.
        if harmless < residual < PROGRESS * self._least_infeasibility * point.tau:
            self._idle, self._least_infeasibility = 0, residual / point.tau
        self._least = Errors(*map(min, self._least, errors))
        self._least_residual = min(self._least_residual, residual)

    def _solution(self, status: Literal["optimal", "stalled", "limit"], message: str) -> Solution:
        point, data = self._best, self._best.data
        x, y = point.x * (data.b_unit / point.tau), point.y * (data.c_unit / point.tau)
        return Solution(status, *data.layout.split(x), y, self._iterations, message)

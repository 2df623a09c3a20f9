"""Judges the iterates: keeps the best, and says when to stop."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from certhier import Settings, Solution

from .iterate import Iterate
from .layout import Floats

PATIENCE = 6


def _size(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0))


class Progress:
    def __init__(self, settings: Settings, most_iterations: int) -> None:
        self._settings, self._most_iterations = settings, most_iterations
        limit = settings.time_limit
        self._deadline = np.inf if limit is None else time.monotonic() + limit
        self._iterations = -1
        self._records = np.full(3, np.inf)
        self._last_gain = 0
        self._best: Iterate

    def verdict(self, point: Iterate) -> Solution | None:
        """Take note of an iterate. Returns the solution if there is no reason to go on."""
        data, tolerance = point.data, self._settings.tolerance
        self._iterations += 1
        value, dual_value = data.c @ point.x, data.b @ point.y
        primal = _size(point.primal_residual) / point.tau / (1 + _size(data.b))
        dual = _size(point.dual_residual) / point.tau / (1 + _size(data.c))
        gap = abs(dual_value - value) / max(point.tau, abs(value))
        self._settings.report(
            f"iteration {self._iterations}: value {value / point.tau:.8g}, "
            f"gap {gap:.0e}, primal {primal:.0e}, dual {dual:.0e}"
        )
        no_primal = no_dual = np.inf
        if dual_value < 0 and point.kappa > point.tau:
            no_primal = _size(point.dual_residual + data.c * point.tau) / -dual_value
        if value > 0 and point.kappa > point.tau:
            no_dual = _size(data.b * point.tau - point.primal_residual) / value
        errors = np.array([max(10 * primal, dual, gap), no_primal, no_dual])
        if errors[0] < self._records[0] or not self._iterations:
            self._best = point
        if (errors < 0.8 * self._records).any():
            self._last_gain = self._iterations
        self._records = np.fmin(self._records, errors)

        if errors[0] <= tolerance:
            return self._solution("optimal", "")
        if no_primal <= tolerance:
            return Solution("infeasible", iterations=self._iterations)
        if no_dual <= tolerance:
            ray = data.layout.split(point.x / value)
            return Solution("unbounded", *ray, iterations=self._iterations)
        if time.monotonic() >= self._deadline:
            return self._solution("limit", "the time ran out")
        if self._iterations >= self._most_iterations:
            return self.stalled("the iteration limit was reached")
        if self._iterations - self._last_gain >= (PATIENCE if self._records.min() < 1e-5 else 20):
            return self.stalled("progress stopped")
        return None

    def stalled(self, reason: str) -> Solution:
        return self._solution("stalled", f"{reason} at a relative error of {self._records[0]:.0e}")

    def _solution(self, status: Any, message: str) -> Solution:
        point = self._best
        values = point.data.layout.split(point.x / point.tau)
        return Solution(status, *values, point.y / point.tau, self._iterations, message)

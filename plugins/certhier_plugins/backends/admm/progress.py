"""Judges the iterates: keeps the best, and says when to stop."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from certhier import Settings, Solution

from .._plain import Deadline, reachable_tolerance
from ..native.layout import Floats, largest, length
from .data import Data
from .splitting import Point

Status = Literal["optimal", "stalled", "limit"]

SHORTEST_ROUND, LONGEST_ROUND, ROUND_SHARE = 20, 100, 0.31  # of the iterations so far
MOST_ITERATIONS = 100_000  # unless the option is given
QUICK_GAIN = 0.3  # a round that leaves this share of the error earns another, however small that is
STALL_GAIN, STALL_GROWTH = 0.5, 3  # a stall: the error has not halved while the iterations tripled
FEWEST_STALLED_ITERATIONS = 2000  # before this, a plateau usually ends
NEWS_GAIN, NEWS_GROWTH = 0.1, 2  # what makes an iterate worth verifying: in error, or in iterations
FEWEST_NEWS_ITERATIONS = 100  # an exact level is often solved by then
# A ray of the dual often lies on a face of the cones, where the method nears it too slowly to prove
# anything. It gives up once the dual value is below minus this, and the iterate is nearly a ray.
RUN_OFF = 1e9
PROMISING_RAY = 1e-3  # the error up to which a direction is nearly a ray


class Errors(NamedTuple):
    primal: float
    dual: float
    gap: float


class Progress:
    def __init__(
        self,
        data: Data,
        settings: Settings,
        deadline: Deadline,
        tolerance: float | None,
        iterations: int | None,
    ) -> None:
        self._data, self._settings, self._deadline = data, settings, deadline
        self._goal = tolerance or settings.tolerance
        self._acceptable = tolerance or max(self._goal, reachable_tolerance(len(data.b)))
        self._most_iterations = iterations or MOST_ITERATIONS
        self._error = self._least = self._halved_to = self._news_error = math.inf
        self.iterations = self._halved_at = self._news_at = 0
        self._previous: Point | None = None
        self.best: Point

    def next_round(self) -> tuple[int, float]:
        """Its length, and the fall of the residual at which the goal is likely to be met."""
        count = int(np.clip(ROUND_SHARE * self.iterations, SHORTEST_ROUND, LONGEST_ROUND))
        fall = QUICK_GAIN * self._goal / self._error
        return min(count, self._most_iterations - self.iterations), fall

    def errors(self, point: Point) -> Errors:
        data = self._data
        value, dual_value = self._gain(point.x, point.free), float(data.b @ point.y)
        return Errors(
            length(data.b - self._image(point.x, point.free)) / max(1, length(data.b)),
            largest(data.At @ point.y - data.c - point.s),
            abs(dual_value - value) / max(min(1, 1 / (data.b_unit * data.c_unit)), abs(value)),
        )

    def is_primal_feasible(self, point: Point) -> bool:
        """Whether even the sum of the residuals, which is the most that a bound pays, is small."""
        residual = self._data.b - self._image(point.x, point.free)
        return bool(np.abs(residual).sum() <= self._settings.tolerance)

    def verdict(self, point: Point) -> tuple[Status, str] | None:
        """Take note of an iterate. Returns the status and its reason if it is time to stop."""
        errors, previous = self.errors(point), self._error
        self._record(point, errors)
        is_slow = not self._error < QUICK_GAIN * previous
        if self._least <= self._goal or (self._least <= self._acceptable and is_slow):
            return "optimal", ""
        where = f"at a relative error of {self._least:.0e}"
        if self._deadline.passed():
            return "limit", f"the time ran out {where}"
        if self._data.b @ point.y < -RUN_OFF and self._is_dual_ray(point.y, PROMISING_RAY):
            return "stalled", "the dual ran off, so the program is probably infeasible"
        if self.iterations >= self._most_iterations:
            return "stalled", f"the iteration limit was reached {where}"
        if self.iterations >= max(FEWEST_STALLED_ITERATIONS, STALL_GROWTH * self._halved_at):
            return "stalled", f"progress stopped {where}"
        return None if math.isfinite(self._error) else ("stalled", f"numbers overflowed {where}")

    def has_news(self) -> bool:
        """Whether the best point is much better than when this was last so."""
        is_better = self._least <= NEWS_GAIN * self._news_error
        is_later = self._least < self._news_error and self.iterations >= NEWS_GROWTH * self._news_at
        if self.iterations < FEWEST_NEWS_ITERATIONS or not (is_better or is_later):
            return False
        self._news_error, self._news_at = self._least, self.iterations
        return True

    def proof_of_no_optimum(self, point: Point) -> Solution | None:
        """With no optimum, the iterates run off along a ray of the program or of its dual."""
        previous, self._previous = self._previous, point
        moves: list[tuple[Floats, ...]] = [(point.x, point.free, point.y)]
        if previous:
            olds = previous.x, previous.free, previous.y
            moves.append(tuple(new - old for new, old in zip(moves[0], olds, strict=True)))
        for x, free, y in moves:
            if self._is_dual_ray(y, self._settings.tolerance):
                return Solution("infeasible", iterations=self.iterations)
            if ray := self._ray(x, free):
                return Solution("unbounded", *ray, None, self.iterations)
        return None

    def solution(self, point: Point, status: Status = "stalled", message: str = "") -> Solution:
        data = self._data
        if status == "stalled":
            message = message or f"it was stopped at a relative error of {self._least:.0e}"
        x = data.unpacked(data.b_unit * point.free, data.b_unit * point.x)
        return Solution(status, *x, data.c_unit * point.y, self.iterations, message)

    def _record(self, point: Point, errors: Errors) -> None:
        value = self._data.b_unit * self._data.c_unit * self._gain(point.x, point.free)
        self._settings.report(
            f"iteration {self.iterations}: value {value:.8g}, "
            f"gap {errors.gap:.0e}, primal {errors.primal:.0e}, dual {errors.dual:.0e}"
        )
        self._error = largest(np.array(errors))
        if self._error < self._least or self._least == math.inf:
            self.best, self._least = point, self._error
        if self._error <= STALL_GAIN * self._halved_to:
            self._halved_to, self._halved_at = self._error, self.iterations

    def _is_dual_ray(self, y: Floats, tolerance: float) -> bool:
        """`b'y < 0`, with `F'y = 0` and `A'y` in the cones."""
        data = self._data
        allowed = -tolerance * float(data.b @ y)
        return (
            largest(data.F.T @ y) < allowed
            and largest(data.cones.negative_part(data.At @ y)) < allowed
        )

    def _ray(self, x: Floats, free: Floats) -> tuple[Floats, Floats, list[Floats]] | None:
        """`c'x = 1`, with `A x = 0` and `x` in the cones."""
        if not largest(self._image(x, free)) < PROMISING_RAY * self._gain(x, free):
            return None
        x = self._data.cones.negative_part(-x)
        gain = self._gain(x, free)
        if not largest(self._image(x, free)) < self._settings.tolerance * gain:
            return None
        gain *= self._data.c_unit
        return self._data.unpacked(free / gain, x / gain)

    def _image(self, x: Floats, free: Floats) -> Floats:
        return self._data.A @ x + self._data.F @ free

    def _gain(self, x: Floats, free: Floats) -> float:
        return float(self._data.c @ x + self._data.free_c @ free)

"""Whole values for integer variables: by rounding, by diving, and by moves of one step."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Literal

import numpy as np

from certhier.core.conic import Floats, Indices
from certhier.jobs.heuristics.local import LocalSolver
from certhier.verification.points.functions import Terms

# How a dive rounds: the most nearly whole first; up only, since under a big-M constraint a switch
# of 0.001 is on; or one at a time, to the side with the better value.
Rule = Literal["nearest", "upward", "strong"]
RULES: tuple[Rule, ...] = ("nearest", "upward", "strong")

_INTEGRAL = 1e-6
# A dive rounds this share of the fractional variables at a time, so it takes about as many
# descents at any size. Its choices have this much noise, so that two dives differ.
_SHARE, _NOISE = 1 / 8, 0.2
_MOST_DIVE_STEPS = 60
# A walk ends after so many moves in a row with no gain (fewer if it has few variables), or in all.
_PATIENCE, _MOST_MOVES = 300, 2000
_TENURE = 3, 10  # a move is not undone for a number of turns in this range
_ROUNDING = 1e-13  # of a constraint's terms


class IntegerMoves:
    def __init__(self, solver: LocalSolver, random: np.random.Generator) -> None:
        self.solver, self.model, self.random = solver, solver.model, random
        self._stop = math.inf

    @property
    def must_stop(self) -> bool:
        return self.solver.budget.spent > self._stop or self.solver.budget.is_late

    @contextmanager
    def until(self, stop: float) -> Iterator[None]:
        """Inside, a dive or a walk ends once this much has been spent, with what it has."""
        self._stop = stop
        try:
            yield
        finally:
            self._stop = math.inf

    def rounded(self, x: Floats) -> Floats:
        return np.where(self.model.whole, np.round(x) + 0.0, x)

    def dive(self, x: Floats, low: Floats, high: Floats, rule: Rule = "nearest") -> Floats:
        """Relax the integers, then round a few and solve again, until all are whole."""
        solver = self.solver
        x, share = solver.descend(x, low, high), 0 if rule == "strong" else _SHARE
        for _ in range(_MOST_DIVE_STEPS):
            gaps = np.abs(x - self.rounded(x))
            loose = np.flatnonzero(gaps > _INTEGRAL)
            if not len(loose) or self.must_stop:
                break
            noise = _NOISE * self.random.standard_normal(len(x))
            keys = -(x % 1) * np.exp(noise) if rule == "upward" else gaps + np.abs(noise)
            chosen = loose[np.argsort(keys[loose])][: max(1, math.ceil(share * len(loose)))]
            up = (rule == "upward") | (x % 1 + noise > 0.5)[chosen]
            children = self._children(x, low, high, chosen, up)
            if rule == "strong":
                children = iter(sorted(children, key=lambda child: self.model.objective(child[0])))
            if child := next(children, None):
                x, low, high = child
            elif len(chosen) == 1:
                break
            else:
                share /= len(chosen)
        return self.rounded(x)

    def _children(
        self, x: Floats, low: Floats, high: Floats, chosen: Indices, up: np.ndarray
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Feasible points and their boxes with the `chosen` rounded. One alone goes both ways."""
        for side in (up, ~up) if len(chosen) == 1 else (up,):
            lower, upper = low.copy(), high.copy()
            lower[chosen[side]] = np.ceil(x[chosen[side]])
            upper[chosen[~side]] = np.floor(x[chosen[~side]])
            y = self.solver.descend(np.clip(x, lower, upper), lower, upper)
            if self.solver.is_nearly_feasible(y):
                yield y, lower, upper

    def walk(self, x: Floats) -> Floats:
        """Tabu search by steps of one, with the real variables held: the best point on the way.

        Each move lowers most the weighted sum of the violations. Once there is a feasible point,
        beating it counts as one more constraint. Whatever stays broken gains weight.
        """
        model, functions, whole = self.model, self.model.functions, self.model.whole
        rows, columns, count = functions.rows, functions.columns, int(whole.sum())
        weights, units = np.ones(functions.shape[0]), self._units(x)
        allowed_from = np.zeros((2, len(x)))
        x, best, record, last = x.copy(), x, (math.inf, math.inf), 0
        patience = min(count * min(count, 16) // 2 + 1, _PATIENCE)
        for turn in range(_MOST_MOVES):
            values, noise = functions.values(x), _ROUNDING * functions.sizes(x)
            excess = np.maximum(np.abs(model.violations(values)) - noise, 0) / units
            if (excess.sum(), values[0] + noise[0]) < record:
                best, record, last = x.copy(), (excess.sum(), values[0]), turn
            if turn - last > patience or self.must_stop:
                break
            changes = self._changes(x)
            after = values[rows] + changes
            wrong = np.where(model.is_equality[rows], np.abs(after), -after) - noise[rows]
            gains = _cost(wrong / units[rows]) - _cost(excess)[rows]
            gains[:, rows == 0] = changes[:, rows == 0] / units[0] * (0.01 if record[0] else 1)
            scores = 1e-6 * self.random.random((2, len(x)))  # to break ties
            scores += np.stack([np.bincount(columns, g * weights[rows], len(x)) for g in gains])
            possible = whole & np.stack([x + 1 <= model.high, x - 1 >= model.low])
            scores = np.where(possible & (allowed_from <= turn), scores, np.inf)
            down, k = np.unravel_index(scores.argmin(), scores.shape)
            if not scores[down, k] < 0:
                weights += excess > 0
                weights[0] += not excess.any()
            if scores[down, k] < np.inf:
                x[k] += -1 if down else 1
                tenure = min(int(self.random.integers(*_TENURE)), count)
                allowed_from[1 - down, k] = turn + 1 + tenure
            self.solver.charge(3)
        return best

    def neighbours(self, x: Floats) -> Iterator[Floats]:
        """Points one step away, and then two steps if the first breaks a constraint on integers."""
        yield from self._steps(x)
        for y in filter(self.model.breaks_integer_constraint, self._steps(x)):
            yield from self._steps(y)

    def _steps(self, x: Floats) -> Iterator[Floats]:
        """The points one step away in one integer variable, those of lowest objective first."""
        model, in_objective = self.model, self.model.functions.rows == 0
        gains = np.zeros((2, len(x)))
        gains[:, model.functions.columns[in_objective]] = self._changes(x)[:, in_objective]
        for place in np.argsort(gains, axis=None, kind="stable").tolist():
            down, k = divmod(place, len(x))
            moved = x[k] + (-1 if down else 1)
            if model.whole[k] and model.low[k] <= moved <= model.high[k]:
                yield np.where(np.arange(len(x)) == k, moved, x)

    def _units(self, x: Floats) -> Floats:
        """How much a step typically changes each function."""
        functions = self.model.functions
        moves = self.model.whole[functions.columns]
        sizes = np.abs(self._changes(x)).max(axis=0) * moves
        counts = np.bincount(functions.rows, sizes > 0, functions.shape[0])
        units = np.bincount(functions.rows, sizes, functions.shape[0]) / np.maximum(counts, 1)
        return np.where(units > 0, units, 1.0)

    def _changes(self, x: Floats) -> Floats:
        """For each entry of the Jacobian, what a step up and a step down add, by Taylor's sum."""
        changes = np.zeros((2, len(self.model.functions.rows)))
        for order, (entries, derivatives) in enumerate(self._derivatives, 1):
            term = derivatives(x) / math.factorial(order)
            changes[:, entries] += term, term * (-1) ** order
        return changes

    @cached_property
    def _derivatives(self) -> list[tuple[Indices, Terms]]:
        """Repeated derivatives by one variable, with the entries of the Jacobian that have them."""
        functions = self.model.functions
        entries, derivatives, found = np.arange(len(functions.rows)), functions.slopes, []
        while len(entries):
            found.append((entries, derivatives))
            same = functions.columns[entries]
            parents, _, derivatives = derivatives.differentiated(functions.shape[1], (same, same))
            entries = entries[parents]
        return found


def _cost(excess: Floats) -> Floats:
    """A violation costs something besides its amount, so that nearly mended is not mended."""
    return np.where(excess > 0, excess + 0.5, 0.0)

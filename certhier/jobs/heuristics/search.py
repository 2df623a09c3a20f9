"""Where to look for feasible points, and how hard.

Effort is budgeted in counts of work, so that a run can be repeated. The clock only ends it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from certhier.algebra.intervals import Box
from certhier.core.conic import Floats
from certhier.core.tolerances import Tolerances
from certhier.jobs.heuristics import extraction
from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.heuristics.incumbents import Incumbents
from certhier.jobs.heuristics.integers import RULES, IntegerMoves
from certhier.jobs.heuristics.local import LocalSolver
from certhier.jobs.heuristics.model import Model
from certhier.reductions.presolve.derivation import Derivation
from certhier.relaxation.budget import Budget
from certhier.relaxation.moments import Moments
from certhier.verification.points import PointCheck

IsClosed = Callable[[float], bool]
Item = TypeVar("Item")

# Work, in standard seconds: for one start, for a batch of optional ones, and for extracted points.
_START_WORK, _BATCH_WORK, _ATOMS_WORK = 0.1, 0.4, 2.0
_SAMPLES = 12  # drawn from the moments while the gap is open
_PERSISTENCE = 4  # with no point in hand, so many times more random starts are made
_STARTS_PER_TIE = 16  # so many find a basin of a quarter of the box 99 times in 100
# The centre is often a point of symmetry, where no slope shows the way; so starts are nudged.
_NUDGE = 1e-3
_FAR = 1e3  # a point this many scales from the centre has run away


class Search:
    """The best feasible points found so far. Values are in the derivation's minimising sense."""

    def __init__(
        self,
        derivation: Derivation,
        seed: int,
        budget: Budget | None = None,
        gap: float = Tolerances.gap,
    ) -> None:
        self.budget = (budget or Budget()).part()  # so that `spent` is the search's own
        self.random = np.random.default_rng(seed)
        with np.errstate(all="ignore"):
            self.model = Model(derivation.copy())
        self.solver = LocalSolver(self.model, self.budget)
        self._incumbents = Incumbents(self.solver, gap)
        self._moves = IntegerMoves(self.solver, self.random)
        self._draws, self._rules = itertools.count(), itertools.cycle(RULES)
        # Values of the integer variables that have been completed, and walked from.
        self._completed: set[bytes] = set()
        self._walked: set[bytes] = set()

    @property
    def best_value(self) -> float:
        return self._incumbents.points[0].value if self._incumbents.points else math.inf

    @property
    def check(self) -> PointCheck | None:
        """What was checked of the best point."""
        return self._incumbents.points[0].witness.check if self._incumbents.points else None

    def best_point(self) -> Point | None:
        return dict(self._incumbents.points[0].witness.point) if self._incumbents.points else None

    def minimizers(self) -> list[Point]:
        """The distinct points that tie for the best value, in all of the original variables."""
        ties = sorted(self._incumbents.ties(), key=lambda p: np.round(p.x, 5).tolist())
        return [dict(p.witness.point) for p in ties]

    def discard_below(self, bound: float) -> None:
        self._incumbents.discard_below(bound)

    def follow(
        self, moments: Moments, source: Derivation, is_closed: IsClosed, work: float = math.inf
    ) -> None:
        """Start from the mean and the extracted points, and from samples while there is doubt.

        With a point in hand that the bound does not reach, it gives up after this much `work`.
        """
        small = self.solver.is_small
        stop = self.budget.spent + min(work, _ATOMS_WORK + _BATCH_WORK)  # one start may pass both

        def refine_all(most: float, starts: Iterable[Point], at_least: int) -> None:
            for done, start in enumerate(self._within(most, starts)):
                can_stop = self._incumbents.points and not is_closed(self.best_value)
                if can_stop and done >= at_least and self.budget.spent > stop:
                    return
                with self._moves.until(stop if can_stop else math.inf):
                    self.refine(source.complete(start), is_closed)

        starts = [extraction.mean(moments), *extraction.atoms(moments, self.random)]
        refine_all(_ATOMS_WORK if small else _BATCH_WORK, starts, at_least=2)
        if not is_closed(self.best_value):
            samples = extraction.samples(moments, self.random)
            refine_all(_BATCH_WORK, itertools.islice(samples, _SAMPLES), at_least=0)
        if not self._incumbents.points and not is_closed(math.inf):
            self.explore(2)

    def explore(self, count: int, work: float = math.inf) -> None:
        """Make `count` starts of its own: fewer if they take much work, and more if all fail."""
        model, before = self.model, self.budget.spent
        for done in self._within(_PERSISTENCE * count * _START_WORK, range(_PERSISTENCE * count)):
            spent = self.budget.spent - before
            enough = self._incumbents.points and (done >= count or spent > count * _START_WORK)
            if done and (enough or spent > work):
                return
            with np.errstate(all="ignore"):
                self._improve(model.started(self._draw()), model.low, model.high)

    def is_running_away(self) -> bool:
        """Whether only points far beyond the problem's own scale reach the best value."""
        model, ties = self.model, self._incumbents.ties()
        return bool(ties) and all(
            (np.abs(p.x[: len(model.names)] - model.centre) > _FAR * model.scale).any()
            for p in ties
        )

    def confined(self, reach: float) -> Iterator[Point]:
        """Unverified points at which descents end, within `reach` times the usual sizes."""
        model, solver, count = self.model, self.solver, len(self.model.names)
        with np.errstate(all="ignore"):
            nudge = _NUDGE * model.scale * self.random.uniform(-1, 1, count)
            centre = solver.project(model.started(model.centre + nudge), model.low, model.high)
        limit = np.where(np.isfinite(model.high - model.low), np.inf, reach * model.usual)
        low, high = np.maximum(model.low, centre - limit), np.minimum(model.high, centre + limit)
        for power in self._within(_BATCH_WORK, (0, 0.25, 0.5, 0.75)):
            with np.errstate(all="ignore"):
                step = reach**power * self.random.standard_normal(count)
                x = np.clip(model.started(centre[:count] + model.usual[:count] * step), low, high)
                x = self._moves.dive(x if power else centre, low, high)
                point = model.outward(x) if model.objective(x)[1] < 1e300 else {}
            if point:
                yield point

    def refine(
        self, start: Mapping[str, float], is_closed: IsClosed | None = None, box: Box | None = None
    ) -> None:
        """Descend from `start`, diving within `box` if there are integer variables."""
        model = self.model
        with np.errstate(all="ignore"):
            low, high = model.limits(box) if box else (model.low, model.high)
            x = np.clip(model.inward(start), low, high)
            # Before a costly descent, try whether the nearest feasible point closes the gap.
            if is_closed is not None and (model.whole.any() or not self.solver.is_small):
                nearest = self._moves.rounded(x)
                self._incumbents.offer(self.solver.project(nearest, *model.fixing(nearest)))
                if is_closed(self.best_value):
                    if self.solver.is_small:  # a descent for the last digits costs little
                        self._complete(nearest)
                    return
            self._improve(x, low, high)

    def suggest(self, point: Mapping[str, float], box: Box, again: bool = False) -> None:
        """Round the point of a tree's node, and descend in the real variables.

        That is done once for each choice of the integer variables, unless `again`.
        """
        model = self.model
        with np.errstate(all="ignore"):
            x = self._moves.rounded(np.clip(model.inward(point), *model.limits(box)))
            if again or not model.whole.any() or x[model.whole].tobytes() not in self._completed:
                self._complete(x)

    def seek_ties(self) -> None:
        """Look for other points as good as the best, for which a closed gap leaves no need.

        Each one found buys more starts, since a problem with several tends to have yet more.
        """
        incumbents, model, before = self._incumbents, self.model, self.budget.spent
        if not (incumbents.points and self.solver.is_small):
            return
        neighbours = self._moves.neighbours(incumbents.points[0].x) if model.whole.any() else ()
        with np.errstate(all="ignore"):
            for x in itertools.islice(neighbours, _STARTS_PER_TIE):
                incumbents.offer(x)
        for done in self._within(_BATCH_WORK, itertools.count()):
            ties, spent = len(incumbents.ties()), self.budget.spent - before
            if done >= ties * _STARTS_PER_TIE or spent > ties * _START_WORK / 2:
                return
            with self._moves.until(self.budget.spent + _START_WORK / 2):
                self.explore(1)

    def _draw(self) -> Floats:
        """The centre, then at random: in the box, or at many scales if there is none."""
        model, k, count = self.model, next(self._draws), len(self.model.names)
        bounded = np.isfinite(model.high - model.low)[:count]
        reach = np.where(bounded, 1.0, 3.0 ** (k % 4)) if k else _NUDGE
        x = model.centre + model.scale * reach * self.random.uniform(-1, 1, count)
        if k % 3 == 2:  # a loose box hides what happens near the origin
            x = self.random.standard_normal(count) - model.origin
        return x

    def _improve(self, x: Floats, low: Floats, high: Floats) -> None:
        if self.budget.is_late:
            return
        if not self.model.whole.any():
            self._complete(x)
            return
        before, moves = self.best_value, self._moves
        # With no constraints to meet, a walk does all that a dive would.
        constrained = self.model.functions.shape[0] > 1 or (high - low)[self.model.whole].max() > 1
        x = moves.dive(x, low, high, next(self._rules)) if constrained else moves.rounded(x)
        x = self._complete(x)
        key = x[self.model.whole].tobytes()
        if key not in self._walked:
            self._walked.add(key)
            walked = moves.walk(x)
            if (walked != x).any():
                self._complete(walked)
        if self.best_value < before and not (self.model.whole.all() or moves.must_stop):
            for neighbour in self._within(2 * _START_WORK, self._untried_neighbours()):
                self._complete(neighbour)

    def _untried_neighbours(self) -> Iterator[Floats]:
        """Those of the best point, starting afresh whenever it changes."""
        centre = None
        while centre is not self._incumbents.points[0]:
            centre = self._incumbents.points[0]
            for x in self._moves.neighbours(centre.x):
                if x[self.model.whole].tobytes() not in self._completed:
                    yield x
                if centre is not self._incumbents.points[0]:
                    break

    def _complete(self, x: Floats) -> Floats:
        """Solve for the real variables, with the integer ones as they are, and offer the result."""
        self.solver.charge(1)
        if not self.model.breaks_integer_constraint(x):
            self._completed.add(x[self.model.whole].tobytes())
            low, high = self.model.fixing(x)
            x = self.solver.descend(*self.model.isolated.pinned(x, low, high))
            x = self.solver.project(x, low, high)
            self._incumbents.offer(x)
        return x

    def _within(self, work: float, items: Iterable[Item]) -> Iterator[Item]:
        """The items, until this much more work has been done on them."""
        stop = self.budget.spent + work
        for item in items:
            if self.budget.spent > stop or self.budget.is_late:
                return
            yield item

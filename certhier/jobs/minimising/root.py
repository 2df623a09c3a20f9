"""The root node: the problem so far, and the relaxations that have been solved on it."""

from __future__ import annotations

import copy
import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from certhier.algebra.intervals import is_finite
from certhier.algebra.polynomial import Polynomial
from certhier.core.tolerances import scale_of
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.rlt import Strengthened
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.simplification import drop_long_listings, eliminate_all, simplify
from certhier.reductions.scaling import other_frames
from certhier.relaxation.level import Relaxation
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.planning import Plan
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.verification.dual_bound import DualBound

_BUILD_SECONDS = 0.02
_FEW_VARIABLES = 5
_QUICK_ELIMINATION = 60  # variables: with more, it waits until a level is wanted
_FOLLOWING = 0.4  # of a level's time, for following its moments while the gap stays open
_ELIMINATION_SHARE = 0.1  # of the time left
# Of the cutoff. A generous slack leaves an interior, which exact bounds without a box need.
_SLACK, _GENEROUS_SLACK = 1e-3, 0.5
_WIDEST_GAP = 10  # relative
_ROUGH_SHARE, _ROUGH_ITERATIONS = 0.5, 500  # of the time left, and the fewest that are of use
_GOOD_GAIN = 0.15  # of the gap: a strategy that closes less is not repeated
_LARGE_LOSS = 1e-3  # other coordinates are worth a try, even if they cannot close the gap
_RETRY_SHARE = 0.2  # of the time left
# Levels are ranked by gap * seconds^thrift: for one more solve, and for hundreds.
_THRIFT_ONCE, _THRIFT_OFTEN = 0.1, 1.5


@dataclass(frozen=True)
class SolvedLevel:
    level: Strengthened
    outcome: Outcome
    seconds: float

    @cached_property
    def is_complete(self) -> bool:
        """Whether every term of the problem took part, without which no box is small enough."""
        if (moments := self.outcome.moments) is None:
            return False
        return moments.problem.degree <= max(map(len, moments.known))


class Root:
    """Levels see the `derivation`, from which equalities have eliminated what they can.

    Linear relaxations see it `unreduced`, since each variable brings bounds to multiply.
    `notes` say how the problem has been changed, and `history` is the result's `ladder`.
    """

    def __init__(self, derivation: Derivation, run: Run) -> None:
        self.derivation, self.run = derivation, run
        self.notes: list[str] = []
        self.history: list[dict[str, Any]] = []
        self._bounding: list[SolvedLevel] = []
        self.levels_tried, self.has_sought_box = 0, False
        self.has_levels = True  # until even the cheapest proves dear
        self._has_eliminated = False
        if not derivation.empty:
            drop_long_listings(derivation)
            if any(low == high for low, high in derivation.box.values()):
                simplify(derivation, rounds=1)
        self.unreduced = derivation.copy()
        if len(derivation.box) <= _QUICK_ELIMINATION:
            self._eliminate()
        self.bracket = Bracket(derivation, run)

    @property
    def is_over(self) -> bool:
        return self.run.remaining < 0 or self.derivation.empty or self.bracket.is_closed()

    @property
    def is_small(self) -> bool:
        """Whether levels go first: they are cheap, and tell of every minimizer."""
        return len(self.derivation.box) <= _FEW_VARIABLES and not self.derivation.integers

    @property
    def levels_trail(self) -> bool:
        """Whether levels have given bounds, and the tree has passed them all."""
        bounds = (solved.outcome.bound for solved in self._bounding)
        return max(bounds, default=math.inf) < self.bracket.bound.value

    @property
    def open_ends(self) -> int:
        return sum(not is_finite(end) for ends in self.derivation.box.values() for end in ends)

    @property
    def is_enclosed(self) -> bool:
        """Whether the box is as whole as it will get."""
        return self.has_sought_box or not self.open_ends

    @cached_property
    def terms(self) -> int:
        return sum(len(p.terms) for p in self._polynomials)

    @cached_property
    def products(self) -> int:
        """The number of different nonlinear terms, with which a linear relaxation grows."""
        return len({m for p in self._polynomials for m in p.terms if len(m) > 1})

    @property
    def _polynomials(self) -> list[Polynomial]:
        whole = self.unreduced
        return [whole.objective, *(whole.facts[n].polynomial for n in whole.stated())]

    @cached_property
    def _by_intervals(self) -> DualBound:
        return DualBound.by_intervals(self.unreduced)

    def answer(self, final: bool = True) -> Result:
        """Interval arithmetic stands in until something does better."""
        bracket = copy.copy(self.bracket)
        if self.derivation.empty:
            bracket.adopt(DualBound.of(self.derivation), strengthening=self.notes)
        elif bracket.bound.value == -math.inf or not bracket.is_closed():
            bounds = [self._by_intervals]
            if final or self._by_intervals.value == -math.inf:
                bounds.append(DualBound.by_intervals(self.derivation))
            best = max(bounds, key=lambda bound: bound.value)
            bracket.adopt(best, strengthening=["interval arithmetic"])
        return answer(bracket, final, ladder=list(self.history))

    def announce(self, text: str, lasting: bool = False) -> None:
        """Show the bound and the best value, and hand over the result in case of a stop."""
        if self.run.is_heard:
            so_far = self.answer(final=False)
            known = {"bound": so_far.bound, "best": so_far.best_value}
            shown = [f"{name} {value:.8g}" for name, value in known.items() if value is not None]
            self.run.standing = ", ".join(shown)
            self.run.say(text, lasting, so_far)

    def cut_off(self) -> None:
        """Get ready for levels: keep only the points that are about as good as the best one."""
        self._eliminate()
        derivation, before = self.derivation, dict(self.derivation.box)
        if not derivation.empty:
            self.bracket.cut_off(derivation, _SLACK if self.is_enclosed else _GENEROUS_SLACK)
            simplify(derivation, rounds=4)
        if derivation.box != before and derivation.cutoff is not None:
            self.note_tightening()

    def note_tightening(self) -> None:
        if (note := "box tightened against the best value") not in self.notes:
            self.notes.append(note)

    def relaxation(self, level: Strengthened) -> Relaxation | Outcome:
        return level.relaxation(self.derivation, self.run, self.bracket.search.best_point())

    def price(self, relaxation: Relaxation) -> float:
        """Its seconds. Until some level has given a bound, a rough solve will do."""
        plan = None if self._bounding else self._rough_plan(relaxation)
        if plan and plan.cost.iteration:
            return _ROUGH_ITERATIONS * plan.cost.iteration
        return relaxation.plans[0].cost.seconds

    def solve(self, level: Strengthened, built: Relaxation | Outcome | None = None) -> SolvedLevel:
        """Solve one relaxation, and again in other coordinates if accuracy is what it lacks."""
        derivation, run, start = self.derivation, self.run, time.monotonic()
        self.levels_tried += 1
        run.say(f"solving {level.certificate.spec}")
        solved = self._recorded(level, built or self.relaxation(level))
        if self._lacks_accuracy(solved) and (point := self.bracket.search.best_point()):
            for frame in other_frames(derivation, level.certificate.invariance, point):
                if self._lacks_accuracy(solved):
                    run.retries.append(f"{level.certificate.spec} in other coordinates")
                    again = self._recorded(level, level.in_frame(derivation, frame, run))
                    solved = max(solved, again, key=lambda s: s.outcome.bound)
        if solved.outcome.status == "bound":
            self._bounding.append(solved)
        notes = [*level.describe()[1:], *self.notes]
        self.log(level.certificate.spec, solved.outcome.status, solved.outcome.bound, start, notes)
        return solved

    def strongest(self) -> SolvedLevel | None:
        """The relaxation with the least gap; of two that are close, the quicker."""
        return self._best(self._bounding, _THRIFT_ONCE)

    def workhorse(self) -> SolvedLevel | None:
        """The best relaxation for solving many times over."""
        complete = [solved for solved in self._bounding if solved.is_complete]
        return self._best(complete or self._bounding, _THRIFT_OFTEN)

    def goal(self, bound: float) -> float:
        """The best value, or a guess at it where that is far from this bound or missing."""
        return min(self.bracket.search.best_value, bound + _WIDEST_GAP * scale_of(bound))

    def gains(self, before: SolvedLevel, after: SolvedLevel) -> bool:
        """Whether a good part of the gap has closed."""
        low, best = before.outcome.bound, self.bracket.search.best_value
        gap = best - low if best < math.inf else abs(low)
        return after.outcome.bound - low > _GOOD_GAIN * gap

    def labels(self, level: Strengthened, *notes: str) -> dict[str, Any]:
        strengthening = [*level.describe(), *self.notes, *notes]
        return {"certificate": level.certificate.spec, "strengthening": strengthening}

    def log(self, spec: str, status: str, bound: float, start: float, notes: list[str]) -> None:
        seconds = time.monotonic() - start
        value = self.derivation.sign * bound + 0.0 if math.isfinite(bound) else None
        outcome = {"status": status, "bound": value, "seconds": seconds}
        self.history.append({"certificate": spec, "strengthening": notes, **outcome})
        shown = status if value is None else f"{value:.8g}"
        line = f"{spec:<24}{shown:>16}{seconds:>8.2f} s  {'; '.join(notes)}".rstrip()
        self.announce(line, lasting=True)

    def _eliminate(self) -> None:
        derivation, count = self.derivation, len(self.derivation.box)
        if not (self._has_eliminated or derivation.empty):
            self._has_eliminated = True
            side = self.run.aside(_ELIMINATION_SHARE * self.run.remaining)
            eliminate_all(derivation, side.deadline, rounds=1)
        if gone := count - len(derivation.box):
            self.notes.append(f"{gone} variable{'s' * (gone > 1)} eliminated")

    def _recorded(self, level: Strengthened, built: Relaxation | Outcome) -> SolvedLevel:
        start = time.monotonic()
        outcome = built if isinstance(built, Outcome) else self._outcome(built)
        seconds = time.monotonic() - start + _BUILD_SECONDS
        self.bracket.record(self.derivation, outcome, _FOLLOWING * seconds, **self.labels(level))
        return SolvedLevel(level, outcome, seconds)

    def _outcome(self, relaxation: Relaxation) -> Outcome:
        run, deadline = self.run, self.run.deadline
        if plan := self._rough_plan(relaxation):
            run.deadline -= (1 - _ROUGH_SHARE) * run.remaining
        try:
            return relaxation.solve(plan)
        finally:
            run.deadline = deadline

    def _rough_plan(self, relaxation: Relaxation) -> Plan | None:
        """A first-order method gives a fair bound when it is cut short, as no other does."""
        if relaxation.plans[0].cost.seconds < self.run.remaining or self.open_ends:
            return None
        dearest = _ROUGH_SHARE * self.run.remaining / _ROUGH_ITERATIONS
        return next((p for p in relaxation.plans if (p.cost.iteration or math.inf) < dearest), None)

    def _lacks_accuracy(self, solved: SolvedLevel) -> bool:
        outcome, bracket = solved.outcome, self.bracket
        if (
            self.is_over
            or not self.run.job.retry
            or solved.seconds > _RETRY_SHARE * self.run.remaining
        ):
            return False
        could_close = outcome.value is None or bracket.is_closed(outcome.value)
        return (could_close or outcome.loss > _LARGE_LOSS) and not outcome.is_settled

    def _best(self, choices: list[SolvedLevel], thrift: float) -> SolvedLevel | None:
        top = max((solved.outcome.bound for solved in choices), default=0.0)
        goal = self.goal(top)
        floor = self.run.job.gap * scale_of(goal) + 1e-12

        def cost(solved: SolvedLevel) -> float:
            return max(goal - solved.outcome.bound, floor) * solved.seconds**thrift

        return min(choices, key=cost, default=None)

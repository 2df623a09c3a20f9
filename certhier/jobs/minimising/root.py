"""The root node: the problem so far, and the relaxations that have been solved on it."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from certhier.algebra.intervals import is_finite
from certhier.core.tolerances import scale_of
from certhier.jobs import tuning
from certhier.jobs.ladder import shown
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.interim import Interim
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.retries import retries
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.simplification import drop_long_listings, eliminate_all, simplify
from certhier.reductions.scaling import Framed, other_frames
from certhier.relaxation.level import Relaxation
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.planning import Plan
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.verification.dual_bound import DualBound

# The first linear program's work: for each term, and for each pair of products with one variable.
_WORK_PER_TERM, _WORK_PER_PAIR = 2e-4, 1e-4


@dataclass(frozen=True)
class SolvedLevel:
    level: Strengthened
    outcome: Outcome
    work: float
    framed: Framed | None = None

    @cached_property
    def is_complete(self) -> bool:
        """Whether every term of the problem took part, without which no box is small enough."""
        if (moments := self.outcome.moments) is None:
            return False
        return moments.problem.degree <= max(map(len, moments.known))


class Root:
    """Levels see the `derivation`, from which equalities have eliminated what they can.

    Linear relaxations see it `unreduced`, since each variable brings bounds to multiply.
    `notes` say how the problem has been changed.
    """

    def __init__(self, derivation: Derivation, run: Run) -> None:
        self.derivation, self.run = derivation, run
        self.notes: list[str] = []
        self._bounding: list[SolvedLevel] = []
        self.levels_tried, self.has_sought_box, self.has_levels = 0, False, True
        self._has_eliminated = False
        if not derivation.empty:
            drop_long_listings(derivation)
            if any(low == high for low, high in derivation.box.values()):
                simplify(derivation, rounds=1)
        self.unreduced = derivation.copy()
        if self.work_of_linear_root < tuning.SHORTEST_TURN:  # or else it waits for the first level
            self._eliminate()
        self.bracket = Bracket(derivation, run)

    @property
    def is_over(self) -> bool:
        return self.derivation.empty or self.bracket.is_closed()

    @property
    def is_small(self) -> bool:
        return len(self.derivation.box) <= tuning.FEW_VARIABLES and not self.derivation.integers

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
    def work_of_linear_root(self) -> float:
        """The simplex method slows down with the number of products that share a variable."""
        whole = self.unreduced
        polynomials = [whole.objective, *(whole.facts[n].polynomial for n in whole.stated())]
        monomials = [monomial for p in polynomials for monomial in p.terms]
        pairs = len({m for m in monomials if len(m) > 1}) ** 2 / max(1, len(whole.box))
        return tuning.SHORTEST_TURN / 2 + _WORK_PER_TERM * len(monomials) + _WORK_PER_PAIR * pairs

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
        return answer(bracket, final)

    def announce(self, text: str, lasting: bool = False) -> None:
        """Show the bound and the best value, and hand over the result in case of a stop."""
        if self.run.is_heard:
            so_far = self.answer(final=False)
            known = {"bound": so_far.bound, "best": so_far.best_value}
            words = [f"{name} {value:.8g}" for name, value in known.items() if value is not None]
            self.run.standing = ", ".join(words)
            self.run.say(text, lasting, so_far)

    def log(self, spec: str, status: str, bound: float, start: float, notes: list[str]) -> None:
        self.announce(shown(self.bracket.log(spec, status, bound, start, notes)), lasting=True)

    def labels(self, level: Strengthened, *notes: str) -> dict[str, Any]:
        strengthening = [*level.describe(), *self.notes, *notes]
        return {"certificate": level.certificate.spec, "strengthening": strengthening}

    def cut_off(self) -> None:
        """Get ready for levels: keep only the points that are about as good as the best one."""
        self._eliminate()
        derivation, before = self.derivation, dict(self.derivation.box)
        if not derivation.empty:
            slack = tuning.CUTOFF_SLACK if self.is_enclosed else tuning.CUTOFF_SLACK_WITHOUT_BOX
            self.bracket.cut_off(derivation, slack)
            simplify(derivation, rounds=4)
        if derivation.box != before:
            self.note_tightening()

    def note_tightening(self) -> None:
        note = "box tightened against the best value"
        if self.derivation.cutoff is not None and note not in self.notes:
            self.notes.append(note)

    def relaxation(self, level: Strengthened) -> Relaxation | Outcome:
        return level.relaxation(self.derivation, self.run, self.bracket.search.best_point())

    def work_of(self, relaxation: Relaxation) -> float:
        """Until some level has given a bound, a rough solve will do."""
        plan = None if self._bounding else self._rough_plan(relaxation)
        return plan.work(tuning.ROUGH_ITERATIONS) if plan else relaxation.work

    def solve(self, level: Strengthened, built: Relaxation | Outcome | None = None) -> SolvedLevel:
        """Solve one relaxation, and again if accuracy is what it lacks."""
        derivation, run, start = self.derivation, self.run, self.run.elapsed
        run.say(f"solving {level.certificate.spec}")
        built = built or self.relaxation(level)
        solved = self._recorded(level, built)
        if isinstance(built, Relaxation):
            self.levels_tried += 1
        if isinstance(built, Relaxation) and self._lacks_accuracy(solved.outcome):
            point = self.bracket.search.best_point()
            frames = other_frames(derivation, level.certificate.invariance, point) if point else []
            rescaled = (level.in_frame(derivation, frame, run) for frame in frames)
            most = tuning.SIDE_TASK * run.budget.left
            for relaxation, plan in retries(built, solved.outcome, rescaled, most):
                again = self._recorded(level, relaxation, plan)
                solved = max(solved, again, key=lambda s: s.outcome.bound)
                if not self._lacks_accuracy(solved.outcome):
                    break
        if solved.outcome.status == "bound":
            self._bounding.append(solved)
        notes = [*level.describe()[1:], *self.notes]
        self.log(level.certificate.spec, solved.outcome.status, solved.outcome.bound, start, notes)
        return solved

    def strongest(self) -> SolvedLevel | None:
        """The level with the least gap; of two that are close, the quicker."""
        return self._best(self._bounding, tuning.ONCE)

    def best_for_many_solves(self) -> SolvedLevel | None:
        complete = [solved for solved in self._bounding if solved.is_complete]
        return self._best(complete or self._bounding, tuning.OFTEN)

    def goal(self, bound: float) -> float:
        """The best value, or a guess at it where that is far from this bound or missing."""
        return min(self.bracket.search.best_value, bound + 10 * scale_of(bound))

    def gains(self, before: SolvedLevel, after: SolvedLevel) -> bool:
        """Whether a good part of the gap has closed."""
        low, best = before.outcome.bound, self.bracket.search.best_value
        gap = best - low if best < math.inf else abs(low)
        return after.outcome.bound - low > tuning.GOOD_GAIN * gap

    def _eliminate(self) -> None:
        derivation, count = self.derivation, len(self.derivation.box)
        if not (self._has_eliminated or derivation.empty):
            self._has_eliminated = True
            eliminate_all(derivation, rounds=1)
        if gone := count - len(derivation.box):
            self.notes.append(f"{gone} variable{'s' * (gone > 1)} eliminated")

    def _recorded(
        self, level: Strengthened, built: Relaxation | Outcome, plan: Plan | None = None
    ) -> SolvedLevel:
        budget = self.run.budget
        start = budget.spent
        if isinstance(built, Outcome):
            outcome, work, framed = built, 0.0, None
        else:
            outcome, framed = self._outcome(built, plan), built.framed if level.commutes else None
            work = budget.spent - start + built.work_of_building
        self.bracket.record(self.derivation, outcome, work / 2, **self.labels(level))
        return SolvedLevel(level, outcome, work, framed)

    def _outcome(self, relaxation: Relaxation, plan: Plan | None) -> Outcome:
        if plan or not (rough := self._rough_plan(relaxation)):
            return relaxation.solve(plan)
        iterations = self.run.budget.left / 2 / rough.work(1)
        return relaxation.solve(rough, Interim(self.bracket, self.derivation, iterations))

    def _rough_plan(self, relaxation: Relaxation) -> Plan | None:
        """A first-order method gives a fair bound when it is cut short, as no other does."""
        left = self.run.budget.left
        if relaxation.work < left or self.open_ends:
            return None
        first_order = (plan for plan in relaxation.plans if plan.cost.iteration)
        return next((p for p in first_order if p.work(tuning.ROUGH_ITERATIONS) < left / 2), None)

    def _lacks_accuracy(self, outcome: Outcome) -> bool:
        """A higher level is a better use of the work, unless this one may close the gap."""
        if self.is_over or outcome.is_settled or outcome.status == "no_certificate":
            return False
        could_close = outcome.value is None or self.bracket.is_closed(outcome.value)
        return could_close or outcome.loss > tuning.CUTOFF_SLACK

    def _best(self, choices: list[SolvedLevel], power: float) -> SolvedLevel | None:
        goal = self.goal(max((solved.outcome.bound for solved in choices), default=0.0))
        least = self.run.tolerances.gap * scale_of(goal)
        return min(
            choices, key=lambda s: max(goal - s.outcome.bound, least) * s.work**power, default=None
        )

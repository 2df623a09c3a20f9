"""A short trial of a method that is often done far sooner than the one that is sure to finish.

Its length is counted in iterations, so that a run can be repeated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from certhier.algebra.intervals import is_bounded
from certhier.core.tolerances import scale_of
from certhier.jobs.heuristics import extraction
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.interim import NEXT_LOOK
from certhier.relaxation.level import Relaxation
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.planning import Plan

_SHORTEST_SOLVE = 0.3  # estimated seconds, below which there is little to gain
_LUCKY_ITERATIONS = 110  # after which an exact level is often solved
# Of the sure method's time, the most that a trial may cost: by how its gap is closing.
_SHARE_WHEN_SLOW, _SHARE, _SHARE_WHEN_NEAR = 0.2, 0.45, 1.0
# Nearly there: a relative gap below the first, or one that moves by less than the second in a look.
_SMALL, _STEADY = 1e-3, 1e-4
_PROGRESS = 0.5  # a gap that keeps more than this from one look to the next is the level's own
_CLOSED = 10  # times the solver's tolerance: so small a gap leaves the sure method nothing to add


def trial_plan(relaxation: Relaxation) -> Plan | None:
    """With no box, only an iterate well inside the cones gives a bound, and so there is none."""
    sure, job = relaxation.plans[0].cost, relaxation.run.job
    is_boxed = all(map(is_bounded, relaxation.framed.problem.box.values()))
    if job.backend or not (job.retry and job.verify and is_boxed):
        return None
    if relaxation.run.is_in_operators:  # no point can close their gap
        return None
    if sure.iteration or sure.seconds < _SHORTEST_SOLVE:
        return None
    if relaxation.plans[0].route == "dual":  # then both methods spend their time on the blocks
        return None
    dearest = _SHARE * sure.seconds / _LUCKY_ITERATIONS
    return next((p for p in relaxation.plans if (p.cost.iteration or math.inf) < dearest), None)


def _at_worst(plans: list[Plan]) -> float:
    """The sure method's seconds. Pricing may come to need the whole program."""
    sure = plans[0]
    direct = (plan for plan in plans if (plan.backend, plan.route) == (sure.backend, "direct"))
    return next(direct, sure).cost.seconds


@dataclass
class Trial:
    """The trial's `Watcher`. It starts cold, so that the moments show every minimizer."""

    relaxation: Relaxation
    plan: Plan
    bracket: Bracket
    gave_up: bool = False
    gap: float = math.inf

    def outcome(self) -> Outcome | None:
        """The level's outcome, if the trial finds it as accurately as the sure method would."""
        outcome = self.relaxation.solve(self.plan, self)
        if outcome.status != "bound" or self.gave_up:
            return None
        return outcome if outcome.accurate or self._is_closed(outcome) else None

    def point(self) -> None:
        return None

    def accepts(self, outcome: Outcome) -> bool:
        if outcome.status == "bound" and outcome.moments:
            start = self.bracket.derivation.complete(extraction.mean(outcome.moments))
            with self.bracket.run.stage("search"):
                self.bracket.search.suggest(start, self.bracket.derivation.box)
        before, self.gap = self.gap, self._gap(outcome)
        if self._is_closed(outcome):
            return True
        is_near = outcome.converged or self.gap < _SMALL or abs(before - self.gap) < _STEADY
        is_slow = self.gap > _PROGRESS * before
        share = _SHARE_WHEN_NEAR if is_near else _SHARE_WHEN_SLOW if is_slow else _SHARE
        seconds = self.plan.work(NEXT_LOOK * outcome.iterations)
        self.gave_up = seconds > share * _at_worst(self.relaxation.plans)
        return self.gave_up

    def _gap(self, outcome: Outcome) -> float:
        if outcome.status != "bound":
            return math.inf
        return (self.bracket.search.best_value - outcome.bound) / scale_of(outcome.bound)

    def _is_closed(self, outcome: Outcome) -> bool:
        return self._gap(outcome) <= _CLOSED * self.bracket.run.tolerances.solver

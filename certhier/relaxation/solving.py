"""From a conic program to its solution, through the changes of program that its plan names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from certhier.core.conic import ConicProgram, Floats, Solution
from certhier.core.interfaces import Settings
from certhier.core.tolerances import FINEST_SOLVE
from certhier.errors import TooLarge
from certhier.reductions.dualisation import Dualisation, ray_program
from certhier.reductions.equilibration import Equilibration
from certhier.reductions.pricing import ROUGH, Pricing
from certhier.relaxation.planning import Plan, plan_for_a_round
from certhier.relaxation.run import Run

GoodEnough = Callable[[Solution], bool] | None

_MOST_TIGHTENING = 1e3  # of the solver's tolerance, for a program whose unit is large


class Change(Protocol):
    """Another program, and the way back from its solutions."""

    program: ConicProgram

    def restore(self, solution: Solution) -> Solution: ...


def solve(
    scaled: Equilibration, plan: Plan, run: Run, start: Floats | None, good_enough: GoodEnough
) -> Solution:
    """equilibrate -> price -> dualise -> the backend, and back again."""
    # Gaps are measured in the user's units, which may be far smaller than the program's.
    tightening = min(max(1.0, scaled.unit), _MOST_TIGHTENING)
    routes = Routes(plan, run, max(run.tolerances.solver / tightening, FINEST_SOLVE))
    program, good_enough = scaled.program, _through(scaled, good_enough)
    if plan.route == "priced":
        return scaled.restore(routes.priced(program, good_enough))
    if plan.route == "dual":
        return scaled.restore(routes.dual(program, good_enough))
    start = None if start is None else scaled.dual_inward(start)
    return scaled.restore(routes.direct(program, good_enough, start))


@dataclass(frozen=True)
class Routes:
    """The ways from a program to one backend."""

    plan: Plan
    run: Run
    tolerance: float

    def priced(self, program: ConicProgram, good_enough: GoodEnough) -> Solution:
        memory, wanted = self.run.memory, self.run.tolerances.solver
        pricing = Pricing(
            program, wanted, whole_fits=bool(plan_for_a_round(program, self.plan, memory))
        )
        size = 0.0
        while plan := plan_for_a_round(pricing.program, self.plan, memory):
            # Once the value is known to be large, a relative tolerance need not be tightened.
            tolerance = ROUGH if pricing.is_rough else max(self.tolerance, wanted * min(1, size))
            routes = Routes(plan, self.run, tolerance)
            route = routes.dual if plan.route == "dual" else routes.direct
            solution = pricing.restore(route(pricing.program, None))
            size = 0.0 if solution.free is None else abs(float(solution.free[0]))
            if not pricing.advance(solution):
                return solution
            # Its two values agree, but are not yet the level's: that is what `limit` tells.
            so_far = replace(solution, status="limit", message="some products are still violated")
            if self.run.budget.is_late:
                return so_far
            if good_enough and so_far.free is not None:
                good_enough(so_far)  # to keep its bound; the level's value is a round or two away
        raise TooLarge(f"the {len(pricing.program.nonnegative):,} products needed fill the memory")

    def dual(self, program: ConicProgram, good_enough: GoodEnough) -> Solution:
        dual = Dualisation(program)
        solution = dual.restore(self.direct(dual.program, _through(dual, good_enough)))
        if solution.status != "unbounded":
            return solution
        dual = Dualisation(ray_program(program))
        ray = dual.restore(self.direct(dual.program, None))
        if ray.free is None:
            return Solution("stalled", message="the program seems unbounded, but no ray was found")
        return replace(ray, status="unbounded", free=np.append(1.0, ray.free), dual=None)

    def direct(
        self, program: ConicProgram, good_enough: GoodEnough, start: Floats | None = None
    ) -> Solution:
        run, wanted = self.run, self.run.tolerances.solver
        seconds = run.budget.time_limit()
        settings = Settings(seconds, self.tolerance, run.say, start, good_enough, wanted)
        solution = self.plan.backend.solve(program, settings)
        run.budget.charge(self.plan.work(solution.iterations))
        return solution


def _through(change: Change, good_enough: GoodEnough) -> GoodEnough:
    return good_enough and (lambda solution: good_enough(change.restore(solution)))

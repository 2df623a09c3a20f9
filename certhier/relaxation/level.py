"""One relaxation from end to end: down the chain of reductions, solved, and verified."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy.sparse.linalg import lsqr

from certhier.core.conic import ConicProgram, Floats, Solution
from certhier.core.identity import Identity
from certhier.core.interfaces import Equations
from certhier.core.tolerances import scale_of
from certhier.errors import NoCertificate
from certhier.model.problem import Problem
from certhier.reductions.operators import in_moments
from certhier.reductions.scaling import Framed
from certhier.reductions.symmetry.reduction import Functional
from certhier.relaxation.chain import Chain, Solve
from certhier.relaxation.moments import Moments
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.planning import Plan, plans
from certhier.relaxation.run import Run
from certhier.relaxation.symmetry import wants_symmetry
from certhier.relaxation.verifying import Verifier

Builder = Callable[[Problem], Identity]

_WILD = 1e100  # moments so large say nothing, and their squares overflow
_WORTH_A_START = 2.0  # estimated seconds of a solve, beside which a search for a point is short
# The work of building and verifying: the least, for a term of the problem, and for an entry.
_LEAST_WORK, _WORK_PER_TERM, _WORK_PER_ENTRY = 0.015, 1e-4, 3e-6
_VALUE_NOISE = 1e-13  # of the scaled program's value, from rounding alone


def relax(identity: Builder, framed: Framed, run: Run) -> Relaxation | Outcome:
    """The relaxation, ready to solve, or the reason why there is none."""
    try:
        return Relaxation(framed, identity(framed.problem), run)
    except Exception as error:
        return Outcome.failed(error)


class Watcher(Protocol):
    """Whoever keeps the best bound and points of a run."""

    def point(self) -> Mapping[str, float] | None:
        """A good feasible point."""

    def accepts(self, outcome: Outcome) -> bool:
        """Take note of an unfinished solve's outcome. True if nothing more is needed."""


@dataclass(frozen=True)
class Solved:
    """What a backend said, before any verification. `labels` are the result's plugins and sizes."""

    equations: Equations
    solution: Solution
    converged: bool
    labels: dict[str, Any]


class Relaxation:
    """Raises `NoCertificate`, `TooLarge` or `Incompatible` if there is nothing to solve."""

    def __init__(self, framed: Framed, identity: Identity, run: Run, spared: int = 0) -> None:
        # A problem in operators gets its constraints only here, from the words of this level.
        framed, identity = in_moments(framed, identity, run.memory, wants_symmetry(run))
        self.framed, self.run = framed, run
        before = run.budget.spent
        terms = sum(len(p.terms) for p in (framed.problem.objective, *framed.facts.values()))
        run.budget.charge(_LEAST_WORK + _WORK_PER_TERM * terms)
        self.chain = Chain(framed.problem, identity, run, spared)
        self.expansion, self.reduction = self.chain.expansion, self.chain.symmetry
        run.budget.charge(_WORK_PER_ENTRY * self.expansion.system.values.nnz)
        self.plans = plans(self.chain.reduced, run)
        self.work_of_building = run.budget.spent - before

    @property
    def work(self) -> float:
        """The estimated work of the quickest way to solve it."""
        return self.plans[0].cost.seconds

    def solve(self, plan: Plan | None = None, watcher: Watcher | None = None) -> Outcome:
        """Equate, solve and verify. A long solve is verified as it goes, for the `watcher`."""
        plan = plan or self.plans[0]
        try:
            if watcher is None:
                return self._verified(self.ask_backend(plan))
            wants_start = plan.cost.iteration and plan.cost.seconds > _WORTH_A_START
            point = watcher.point() if wants_start else None
            solved = self.ask_backend(
                plan, point, lambda s: watcher.accepts(self._verified(s, False))
            )
            return self._verified(solved)
        except Exception as error:
            return Outcome.failed(error)

    def ask_backend(
        self,
        plan: Plan,
        point: Mapping[str, float] | None = None,
        good_enough: Callable[[Solved], bool] | None = None,
    ) -> Solved:
        """Equate and solve, starting from the moments of a feasible `point` if there is one."""
        equations, program = self.chain.equated(plan.equator)
        solve = Solve(self.chain, program, plan)

        def solved(solution: Solution) -> Solved:
            converged = self._has_converged(solution, program, solve.scaled.unit)
            whole = self.reduction.averaged(solution) if self.reduction else solution
            return Solved(equations, whole, converged, solve.labels)

        if self.expansion.is_contradictory:
            return solved(solve.scaled.restore(_free_ray(solve.scaled.program)))
        start = self._dual_at(point, equations) if point and not program.exponential else None
        listener = (lambda so_far: good_enough(solved(so_far))) if good_enough else None
        with self.run.stage("solve"):
            solution = solve.solution(start, listener)
        return solved(solution)

    def _verified(self, solved: Solved, final: bool = True) -> Outcome:
        solution, converged = solved.solution, solved.converged
        if solution.status == "infeasible":
            return Outcome("no_certificate", labels=solved.labels, is_solvers_word=True)
        with self.run.stage("verify"), np.errstate(all="ignore"):
            dual = self.dual(solved)
            said = Outcome(
                "inaccurate",
                moments=Moments(self.expansion, dual, self.framed) if dual else None,
                converged=converged,
                labels=solved.labels,
                stalled=solution.status == "stalled" and not converged,
                timed_out=solution.status == "limit",
                iterations=solution.iterations,
            )
            if not self.run.job.verify:
                return said.at_its_word(solution)
            verifier = Verifier(self.framed, self.expansion, self.reduction, self.run)
            try:
                return verifier.judged(said, solution, final)
            except NoCertificate as error:  # by a reduction that the solve had to do without
                return replace(Outcome.failed(error), labels=solved.labels)

    def _dual_at(self, point: Mapping[str, float], equations: Equations) -> Floats | None:
        names = self.expansion.variables
        if self.reduction or not equations.dual_at or not point.keys() >= set(names):
            return None
        shifts, scales = self.framed.frame.arrays(names)
        return equations.dual_at((np.array([point[name] for name in names]) - shifts) / scales)

    def dual(self, solved: Solved) -> Functional | None:
        """The dual solution's values on monomials, if it has any that mean something."""
        equations, solution = solved.equations, solved.solution
        dual = solution.dual
        if dual is None or not (np.abs(dual) < _WILD).all() or solution.status == "unbounded":
            return None
        functional: Functional = functools.partial(
            equations.moments, dual[: equations.program.rows]
        )
        return self.reduction.unfolded(functional) if self.reduction else functional

    def _has_converged(self, solution: Solution, program: ConicProgram, unit: float) -> bool:
        """Whether the value is accurate in the user's units, whatever the solver says."""
        if solution.status not in ("optimal", "stalled") or solution.free is None:
            return False
        value = float(solution.free[0])
        gap = 0.0 if solution.status == "optimal" else math.inf
        if solution.dual is not None:
            gap = abs(float(program.rhs @ solution.dual) - value)
        return max(gap, _VALUE_NOISE * unit) <= self.run.tolerances.converged * scale_of(value)


def _free_ray(program: ConicProgram) -> Solution:
    """The equalities alone contradict each other, which solvers take for dependent columns."""
    matrix = program.free.plain()
    first = matrix @ np.eye(1, len(program.free)).ravel()
    others = lsqr(matrix[:, 1:], -first, atol=1e-15, btol=1e-15, conlim=1e15, iter_lim=10_000)[0]
    blocks = [np.zeros((block.order, block.order)) for block in program.blocks]
    return Solution("unbounded", np.append(1.0, others), np.zeros(len(program.nonnegative)), blocks)

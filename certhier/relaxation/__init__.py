"""One relaxation from end to end: identity, program, solution, verified bound."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import lsqr

from certhier.expansion import Expansion
from certhier.identity import Identity
from certhier.interfaces import Settings
from certhier.prepare.scaling import Framed
from certhier.program import ConicProgram, Solution
from certhier.relaxation.attempt import Attempt
from certhier.relaxation.equilibration import Equilibration
from certhier.relaxation.margin import plus_margin, with_margin
from certhier.relaxation.planning import Plan, plans
from certhier.relaxation.run import Run
from certhier.verification import repair
from certhier.verification.evidence import Evidence, weigh, with_repair
from certhier.verification.moments import Moments
from certhier.verification.multipliers import Multipliers, Unverifiable

# Without a box, a residual that costs more than this cannot be called a rounding error.
_NUMERICAL_TOLERANCE = 1e-5


class Relaxation:
    """Raises `NoCertificate`, `TooLarge` or `Incompatible` if there is nothing to solve."""

    def __init__(self, framed: Framed, identity: Identity, run: Run) -> None:
        self.framed, self.run = framed, run
        self.expansion = Expansion(framed.problem, identity, run.memory)
        self.plans = plans(self.expansion, run)

    def solve(
        self, plan: Plan | None = None, certain: bool = False, seconds: float = math.inf
    ) -> Attempt:
        """With `certain`, work for a rigorous bound even where there is no box."""
        plan, run = plan or self.plans[0], self.run
        self._deadline = min(run.deadline, time.monotonic() + seconds)
        equations = plan.equator.equate(self.expansion, run.job.seed)
        program = equations.program
        sizes = {
            "rows": program.rows,
            "psd_blocks": [block.order for block in program.blocks],
            "nonnegative": len(program.nonnegative),
            "free": len(program.free),
        }
        labels = {"equator": plan.equator.spec, "backend": plan.backend.spec, "sizes": sizes}
        if run.job.certificate:
            run.say(
                f"solving {program.rows:,} rows",
                so_far=run.job.result(status="limit", seconds=run.seconds, **labels),
            )
        scaled = Equilibration(program)
        solution = scaled.restore(self._call(plan, scaled.program, scaled.unit))
        if solution.status == "infeasible":
            return Attempt("no_certificate", labels=labels)
        attempt = Attempt(
            "inaccurate", converged=_has_converged(solution, program, scaled.unit), labels=labels
        )
        with run.stage("verify"), np.errstate(all="ignore"):
            try:
                if solution.status == "unbounded":
                    return self._verify_ray(attempt, solution)
                if (dual := solution.dual) is not None:
                    moments = Moments(
                        self.expansion, lambda m: equations.moments(dual, m), self.framed.frame
                    )
                    attempt = replace(attempt, moments=moments)
                return self._verify_bound(attempt, solution, plan, scaled, certain)
            except Unverifiable as error:
                cause = f"{error} ({solution.message})" if solution.message else str(error)
                return replace(
                    attempt,
                    status="limit" if solution.status == "limit" else "inaccurate",
                    message=cause,
                )

    def _call(self, plan: Plan, program: ConicProgram, unit: float) -> Solution:
        if self.expansion.is_contradictory:
            return _free_ray(program)
        left = max(1e-3, self._deadline - time.monotonic())
        # Gaps are measured in the user's units, which may be far smaller than the program's.
        tolerance = min(max(1e-8 / unit, 1e-11), 1e-8)
        settings = Settings(left if left < math.inf else None, tolerance, self.run.say)
        with self.run.stage("solve"):
            return plan.backend.solve(program, settings)

    def _verify_ray(self, attempt: Attempt, solution: Solution) -> Attempt:
        evidence = weigh(self.framed, self.expansion.system, solution)
        if not (evidence.certain and evidence.bound > 0) and evidence.multipliers.t > 0:
            evidence = self._repaired(evidence, [evidence.multipliers], ray=True)
        if not (evidence.certain and evidence.bound > 0):
            raise Unverifiable(
                "the solver finds the feasible set empty, but its evidence does not hold"
            )
        return replace(attempt, status="infeasible", evidence=evidence)

    def _verify_bound(
        self, attempt: Attempt, solution: Solution, plan: Plan, scaled: Equilibration, certain: bool
    ) -> Attempt:
        moments = attempt.moments.by_row if attempt.moments else None
        evidence = weigh(self.framed, self.expansion.system, solution, moments)
        attempt = replace(attempt, status="bound", value=evidence.multipliers.t, evidence=evidence)
        doubtful = not (
            evidence.certain or attempt.converged and attempt.loss <= _NUMERICAL_TOLERANCE
        )
        # A loose box is as little use as none.
        if (
            doubtful
            or (certain and not evidence.certain)
            or attempt.converged
            and not attempt.is_settled
            and self._is_loose()
        ):

            def candidates() -> Iterator[Multipliers]:
                yield evidence.multipliers
                for margin in (1e-9, 1e-7, 1e-5):
                    inner = self._call(plan, with_margin(scaled.program, margin), scaled.unit)
                    if inner.status not in ("optimal", "stalled") or inner.free is None:
                        return
                    yield Multipliers.of(
                        scaled.restore(plus_margin(inner, margin)), evidence.layout
                    )

            quick = plan.cost.seconds < 1 or certain and not evidence.certain
            attempt = replace(
                attempt, evidence=self._repaired(evidence, candidates() if quick else [])
            )
        assert attempt.evidence is not None
        if attempt.bound == -math.inf or (doubtful and not attempt.evidence.certain):
            cause = "the solver's answer leaves a residual that cannot be bounded"
            status = "limit" if solution.status == "limit" else "inaccurate"
            return replace(attempt, status=status, message=cause, evidence=None)
        return attempt

    def _is_loose(self) -> bool:
        return any(map(repair.is_loose, self.framed.problem.box.values()))

    def _repaired(
        self, evidence: Evidence, candidates: Iterable[Multipliers], ray: bool = False
    ) -> Evidence:
        """The first exact repair that improves on `evidence`, or else that."""
        if not repair.is_affordable(self.expansion.system, needed=not evidence.certain):
            return evidence
        mender = None
        for multipliers in candidates:
            mender = mender or repair.Repair(self.framed.problem, self.expansion.system, ray)
            slack = (0.25 if ray else 1e-7) * max(1.0, abs(multipliers.t))
            for bound, summands in mender.attempts(multipliers, slack):
                if bound > evidence.bound or not evidence.certain:
                    return with_repair(evidence, bound, summands)
            if time.monotonic() > self._deadline:
                break
        return evidence


def _has_converged(solution: Solution, program: ConicProgram, unit: float) -> bool:
    """Whether the value is good to about six digits in the user's units, whatever the solver says."""
    if solution.status not in ("optimal", "stalled") or solution.free is None:
        return False
    value = float(solution.free[0])
    gap = 0.0 if solution.status == "optimal" else math.inf
    if solution.dual is not None and solution.dual.shape == program.rhs.shape:
        gap = abs(program.rhs @ solution.dual - value)
    return bool(max(gap, 1e-13 * unit) <= 2e-6 * max(1.0, abs(value)))


def _free_ray(program: ConicProgram) -> Solution:
    """The equalities alone contradict each other, which solvers take for dependent columns."""
    matrix = program.free.plain()
    first = matrix @ np.eye(1, len(program.free)).ravel()
    others = lsqr(matrix[:, 1:], -first, atol=1e-15, btol=1e-15, conlim=1e15, iter_lim=10_000)[0]
    blocks = [np.zeros((block.order, block.order)) for block in program.blocks]
    return Solution("unbounded", np.append(1.0, others), np.zeros(len(program.nonnegative)), blocks)

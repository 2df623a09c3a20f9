"""A program under one certificate, from its obligations to a result."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.polynomial import Polynomial, Style
from certhier.algebra.recognition import short_fraction
from certhier.core.conic import Solution
from certhier.core.interfaces import Certificate
from certhier.core.tolerances import scale_of
from certhier.errors import NoCertificate
from certhier.jobs.programs.joint import Joint
from certhier.jobs.programs.obligation import Obligation
from certhier.model.positivity import PositivityProgram
from certhier.model.syntax.notation import quoted
from certhier.reductions.expansion import Expansion
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.level import Relaxation
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.planning import Plan
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.verification.evidence import below
from certhier.verification.multipliers import Unverifiable
from certhier.verification.proof import write_solution
from certhier.verification.rounding import Exact

Values = dict[str, Any]

_SHORT = (1, 2, 4, 10, *(10**k for k in range(2, 15)))  # denominators to round to
_QUICK = 1.0  # estimated seconds for a solve, of which short numbers take a few more
_SHARE_OF_GAP = 0.1  # that is given up for a short value
_NEAR = 1e-7  # how far a solver's value may be from the optimum
_LARGEST_DENOMINATOR = 10_000  # of a fraction that the optimum is taken to be

_NONE = "no solution has a certificate at this level; {}; try a higher level, or a higher degree"
_INEXACT = "the solver's solution could not be made exact; the program may have none"
_ROUGH = "this falls short of the solver's value, which could not be made exact"
UNBOUNDED = "the objective seems to have no limit; this is one solution"


def build(
    program: PositivityProgram,
    obligations: Sequence[Obligation],
    certificate: Certificate,
    run: Run,
) -> JointLevel | Outcome:
    try:
        return JointLevel(Joint(program, obligations, certificate, run), run)
    except Exception as error:
        return Outcome.failed(error)


def result_of(outcome: Outcome, values: Values, certificate: Certificate, run: Run) -> Result:
    """`values` are the solution's, where the outcome is `bound`."""
    known = {"certificate": certificate.spec, "status": outcome.status, "message": outcome.message}
    if outcome.status == "no_certificate":
        known["message"] = _NONE.format(outcome.grounds)
    values = known | outcome.labels | values
    return run.job.result(**values, seconds=run.seconds, retries=list(run.retries))


class JointLevel(Relaxation):
    """The relaxation of all of a program's equations together."""

    def __init__(self, joint: Joint, run: Run) -> None:
        self.joint, self.program = joint, joint.program
        framed = Framed(Derivation(joint.problem), Frame({}))
        super().__init__(framed, joint.identity, run, joint.spared)

    def solution(self, plan: Plan | None = None) -> tuple[Outcome, Values]:
        """How it went, and the values for the result. The status is `bound` for a solution."""
        labels: Values = {}
        try:
            solved = self.call(plan or self.plans[0])
            labels |= solved.labels
            if solved.solution.status == "infeasible":
                return Outcome("no_certificate", labels=labels, is_solvers_word=True), {}
            return Outcome("bound", labels=labels), self._made_exact(solved.solution, labels)
        except Unverifiable as error:
            timed_out = self.run.budget.is_late
            return Outcome("limit" if timed_out else "inaccurate", str(error), labels=labels), {}
        except Exception as error:
            return replace(Outcome.failed(error), labels=labels), {}

    def _made_exact(self, solution: Solution, labels: Values) -> Values:
        has_goal = self.program.objective is not None
        unbounded = solution.status == "unbounded"
        optimum = None if unbounded or not has_goal else _value(solution)
        if optimum is not None:
            labels["relaxation_value"] = self.joint.sign * optimum + 0.0
        if not self.run.job.verify and solution.free is not None:
            return {"status": "unverified", "message": "this is only the solver's word"}
        with self.run.stage("verify"), np.errstate(all="ignore"):
            if has_goal and not unbounded:
                exact = self._best(self.expansion, solution, optimum)
            else:
                exact = self._any(self.expansion, solution)
            if exact is None:
                raise Unverifiable(_INEXACT + f" ({solution.message})" * bool(solution.message))
            values = self._checked(exact)
        if optimum is not None:
            lost = (optimum - self.joint.sign * values["best_value"]) / scale_of(optimum)
            values["message"] = _ROUGH if lost > self.run.tolerances.gap else ""
        if has_goal and solution.status == "limit":
            values["message"] = "the solver was stopped early, so there may be a better solution"
        return values | ({"message": UNBOUNDED} if unbounded else {})

    def _any(self, expansion: Expansion, solution: Solution) -> Exact | None:
        """The deepest solution, which has room to be rounded to short numbers."""
        solver = self._solver(_SHORT)
        if found := solver.feasible(expansion):
            return found[1]
        return None if solution.status == "unbounded" else solver.rounded(expansion, solution)

    def _best(
        self, expansion: Expansion, solution: Solution, optimum: float | None
    ) -> Exact | None:
        """A solution just inside, or, if that is quick to find, one with a short value."""
        exact = self._solver(()).maximal(expansion, solution)
        if self.work > _QUICK or optimum is None:
            return exact
        face = exact.layout if exact else expansion.system.layout
        gap = self.run.job.gap
        for value in _short_values(Fraction(optimum), _SHARE_OF_GAP * gap):
            if exact and exact.t - value > gap * abs(exact.t):  # such as 0 for a tiny optimum
                continue
            with contextlib.suppress(NoCertificate):
                identity, layout = self.joint.at(value, face)
                fixed = Expansion(expansion.problem, identity, self.run.memory, layout)
                if found := self._solver(_SHORT).feasible(fixed):
                    return found[1]
        return exact

    def _solver(self, denominators: Sequence[int]) -> ExactSolver:
        return ExactSolver(self.run, None, self.joint.units, denominators)

    def _checked(self, exact: Exact) -> dict[str, Any]:
        """The checker sees every solution, whether or not its proof is wanted."""
        program, numbers = self.program, self.joint.values(exact)
        unknowns = {
            unknown.name: Polynomial({m: numbers[name] for name, m in unknown.coefficients.items()})
            for unknown in program.unknowns
        }
        value = None if program.objective is None else Fraction(program.objective(numbers))
        proof = write_solution(program, numbers, self.joint.proofs(exact))
        return {
            "status": "feasible",
            "guarantee": "exact",
            "best_value": None if value is None else _rounded(value, self.joint.sign),
            "unknowns": {name: Style(str, quoted).polynomial(p) for name, p in unknowns.items()},
            "proof": proof if self.run.job.prove else None,
        }


def _short_values(optimum: Fraction, loss: float) -> Iterator[Fraction]:
    """The fraction that the optimum seems to be, then a decimal within this share below it."""
    unit = Fraction(10) ** math.floor(math.log10(scale_of(float(optimum))))
    for size in (Fraction(1), unit):
        short = short_fraction(optimum / size, _NEAR * unit / size, _LARGEST_DENOMINATOR)
        if short is not None:
            yield short * size
            break
    if (allowed := loss * abs(optimum)) > 0:
        step = Fraction(10) ** math.floor(math.log10(allowed / 2))
        yield step * math.floor(optimum / step - Fraction(1, 2))


def _value(solution: Solution) -> float | None:
    value = math.nan if solution.free is None else float(solution.free[0])
    return value if math.isfinite(value) else None


def _rounded(value: Fraction, sign: int) -> float:
    """Towards the worse side, so that the optimum is still at least as good."""
    return sign * below(sign * value) + 0.0

"""A linear program under one certificate, from its obligations to a result."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.polynomial import lift, replaced
from certhier.algebra.recognition import short_fraction
from certhier.algebra.style import Style
from certhier.core.conic import Solution
from certhier.core.interfaces import Certificate
from certhier.core.tolerances import scale_of
from certhier.errors import NoCertificate
from certhier.jobs import tuning
from certhier.jobs.programs.joint import Joint
from certhier.jobs.programs.obligation import Numbers, Obligation
from certhier.jobs.programs.reading import ClaimsDecomposition, functionals
from certhier.jobs.retries import retries
from certhier.model.positivity import PositivityProgram
from certhier.model.syntax.notation import quoted
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.centring import WithMargin
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.level import Relaxation, Solved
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
_WIDE_MARGIN, _MARGIN_PER_GAP = 1e-3, 2e-3  # with no objective, and where it costs some of one
_NEAR = 1e-7  # how far a solver's value may be from the optimum
_LARGEST_DENOMINATOR = 10_000  # of a fraction that the optimum is taken to be

_NONE = "no solution has a certificate at this level; {}; try a higher level, or a higher degree"
_INEXACT = "the solver's solution could not be made exact; the program may have none"
_ROUGH = "this falls short of the solver's value, which could not be made exact"
UNBOUNDED = "the objective seems to have no limit; this is one solution"
STOPPED = "the search was stopped early, so there may be a better solution"


@dataclass(frozen=True)
class Found:
    """`numbers` has every unknown number, if there is a solution. A larger `merit` is better."""

    result: Result
    numbers: Numbers | None = None
    merit: Fraction = Fraction(0)

    def but(self, **changes: Any) -> Found:
        return replace(self, result=replace(self.result, **changes))


@dataclass(frozen=True)
class ProgramLevel:
    """A program under a certificate. `easier` may give a claim a lower level of its own."""

    program: PositivityProgram
    certificate: Certificate
    run: Run
    easier: Callable[[Obligation], Certificate] | None = None

    def built(self, fixed: Numbers) -> JointLevel | Outcome:
        certificate_for = self.easier or (lambda _: self.certificate)
        try:
            return JointLevel(Joint(self.program, fixed, certificate_for, self.run), self.run)
        except Exception as error:
            return Outcome.failed(error)

    def solved(self, built: JointLevel | Outcome, floor: Fraction | None = None) -> Found:
        """Solve it. With a `floor`, give up a part of the gain over that, to stay in the interior.

        A solver that finds no solution may only have met bad scaling, so it is asked again.
        """
        if isinstance(built, Outcome):
            return self._found(built, {})
        rough = built.rough_plan()
        if rough and (tried := built.solution(rough, floor))[0].status == "bound":
            return self._found(*tried)
        outcome, values = built.solution(built.plans[0], floor)
        if outcome.is_solvers_word or outcome.status == "inaccurate":
            for again, plan in retries(built, outcome, built.rescaled()):
                if (tried := again.solution(plan, floor))[0].status == "bound":
                    return self._found(*tried)
        return self._found(outcome, values)

    def _found(self, outcome: Outcome, values: Values) -> Found:
        program, message = self.program, outcome.message
        if outcome.status == "no_certificate":
            message = _NONE.format(outcome.grounds)
        known = {"certificate": self.certificate.spec, "status": outcome.status, "message": message}
        values = known | outcome.labels | values
        numbers, merit = values.pop("numbers", None), Fraction(0)
        if numbers is not None and program.objective is not None:
            sign = 1 if program.sense == "max" else -1
            merit = sign * Fraction(program.objective(numbers))
            if values["status"] == "feasible":  # rounded so that the optimum is at least as good
                values["best_value"] = sign * below(merit) + 0.0
        values["arguments"] = {unknown.name: unknown.arguments for unknown in program.unknowns}
        return Found(self.run.job.result(**values, retries=list(self.run.retries)), numbers, merit)


class JointLevel(Relaxation):
    """The relaxation of all of a program's equations together."""

    def __init__(self, joint: Joint, run: Run) -> None:
        self.joint, self.program, self.goal = joint, joint.program, joint.goal
        framed = Framed(Derivation(joint.problem), Frame({}))
        super().__init__(framed, joint.identity, run, joint.spared)

    def rough_plan(self) -> Plan | None:
        """A first-order method with a margin, where that spares a long solve or a second one."""
        plan, margin = self.plans[0], _MARGIN_PER_GAP * self.run.tolerances.gap
        if not self.goal and self.work >= tuning.SHORTEST_TURN:
            plan = min(self.plans, key=lambda plan: plan.work(tuning.ITERATIONS_TO_A_SOLUTION))
            margin = _WIDE_MARGIN
        is_rough = plan.cost.penalty and plan.route == "direct" and self.run.job.verify
        return replace(plan, backend=WithMargin(plan.backend, margin)) if is_rough else None

    def rescaled(self) -> Iterator[JointLevel]:
        with contextlib.suppress(NoCertificate):
            if other := self.joint.rescaled():
                yield JointLevel(other, self.run)

    def solution(self, plan: Plan, floor: Fraction | None) -> tuple[Outcome, Values]:
        """How it went, and the values for the result. The status is `bound` for a solution."""
        labels: Values = {}
        try:
            solved = self.ask_backend(plan)
            labels |= solved.labels
            if solved.solution.status == "infeasible":
                return Outcome("no_certificate", labels=labels, is_solvers_word=True), {}
            numbers = self._as_given(solved, labels)
            if self.run.job.verify:
                values = self._made_exact(solved, floor, plan)
            elif numbers is None:
                raise Unverifiable("the solver gave no solution")
            else:
                values = {"status": "unverified", "message": "this is only the solver's word"}
                values["numbers"] = numbers if solved.solution.status == "optimal" else None
            return Outcome("bound", labels=labels), values
        except Unverifiable as error:
            timed_out, stalled = self.run.budget.is_late, solved.solution.status == "stalled"
            said = Outcome("inaccurate", labels=labels, timed_out=timed_out, stalled=stalled)
            return said.unverified(str(error), solved.solution.message), {}
        except Exception as error:
            return replace(Outcome.failed(error), labels=labels), {}

    def _as_given(self, solved: Solved, labels: Values) -> Numbers | None:
        """The solver's own unknowns. They go into the `labels`, with its value and its moments."""
        solution = solved.solution
        if solution.status == "unbounded" or solution.free is None or _value(solution) is None:
            return None
        numbers = self.joint.numbers(self.expansion.system.layout, solution.free[1:].tolist())
        labels["numerical"] = self._texts(numbers, lambda c: repr(float(c)))
        if self.goal:
            sign = 1 if self.program.sense == "max" else -1
            labels["relaxation_value"] = sign * float(solution.free[0]) + 0.0
            labels["functionals"] = functionals(self.joint, self.expansion, self.dual(solved))
        return numbers

    def _made_exact(self, solved: Solved, floor: Fraction | None, plan: Plan) -> Values:
        """The checker sees every solution, whether or not its proof is wanted."""
        solution = solved.solution
        with self.run.stage("verify"), np.errstate(all="ignore"):
            if solution.status == "unbounded":
                found = self._solver(_SHORT).feasible(self.expansion)
                exact = found[1] if found else None
            elif isinstance(plan.backend, WithMargin):
                solver = self._solver(() if self.goal else _SHORT)
                exact = solver.rounded(self.expansion, solution)
            elif self.goal:
                exact = self._best(solution, floor)
            else:
                exact = self._solver(_SHORT).central(self.expansion, solution)
            if exact is None:
                raise Unverifiable(_INEXACT)
            numbers = self.joint.numbers(exact.layout, exact.free)
            proof = write_solution(self.program, numbers, self.joint.proofs(exact))
        return {
            "status": "feasible",
            "guarantee": "exact",
            "numbers": numbers,
            "unknowns": self._texts(numbers, str),
            "proof": proof if self.run.job.prove else None,
            "decomposition": ClaimsDecomposition(self.joint, exact),
            "message": self._remark(solved, numbers) if self.goal and floor is None else "",
        }

    def _remark(self, solved: Solved, numbers: Numbers) -> str:
        """The dual value counts too, since a margin lowers only the primal one."""
        solution, program = solved.solution, solved.equations.program
        if solution.status == "unbounded":
            return UNBOUNDED
        if solution.status == "limit" or (solution.status == "stalled" and not solved.converged):
            return STOPPED
        optimum = _value(solution) or 0.0
        if solution.status == "optimal" and solution.dual is not None:
            optimum = max(optimum, float(program.rhs @ solution.dual[: program.rows]))
        lost = (optimum - self.goal(numbers)) / scale_of(optimum)
        return _ROUGH if lost > max(self.run.tolerances.gap, self.run.job.gap) else ""

    def _best(self, solution: Solution, floor: Fraction | None) -> Exact | None:
        """A solution just inside, or, if that is quick to find, one with a short value."""
        optimum, gap = _value(solution), self.run.job.gap
        if floor is not None and optimum is not None and optimum > floor:
            given_up = tuning.GAIN_KEPT_AS_ROOM * (Fraction(optimum) - floor)
            value = short_decimal(optimum - 1.1 * given_up, optimum - 0.9 * given_up)
            if exact := self._at(value, self.expansion.system.layout):
                return exact
        exact = self._solver(()).maximal(self.expansion, solution)
        if self.work > _QUICK or optimum is None:
            return exact
        face = exact.layout if exact else self.expansion.system.layout
        for value in _short_values(Fraction(optimum), _SHARE_OF_GAP * gap):
            if exact and exact.t - value > gap * abs(exact.t):  # such as 0 for a tiny optimum
                continue
            if shorter := self._at(value, face):
                return shorter
        return exact

    def _at(self, value: Fraction, face: Layout) -> Exact | None:
        """A central solution among those whose goal has this value."""
        identity, layout = self.joint.at(value, face)
        with contextlib.suppress(NoCertificate):
            fixed = Expansion(self.expansion.problem, identity, self.run.memory, layout)
            return self._solver(_SHORT).central(fixed)
        return None

    def _solver(self, denominators: Sequence[int]) -> ExactSolver:
        return ExactSolver(self.run, None, self.joint.units, denominators, keeps_room=True)

    def _texts(self, numbers: Numbers, number: Callable[[Fraction], str]) -> dict[str, str]:
        style, constants = Style(number, quoted), {k: lift(x) for k, x in numbers.items()}
        return {u.name: style.polynomial(replaced(u, constants)) for u in self.program.unknowns}


def short_decimal(low: Any, high: Any) -> Fraction:
    """A decimal with the fewest digits between `low` and `high`, which must differ."""
    step = Fraction(10) ** math.ceil(math.log10(high - low))
    while (value := step * math.floor(Fraction(high) / step)) < low:
        step /= 10
    return value


def _short_values(optimum: Fraction, loss: float) -> Iterator[Fraction]:
    """The fraction that the optimum seems to be, then a decimal within this share below it."""
    unit = Fraction(10) ** math.floor(math.log10(scale_of(float(optimum))))
    for size in (Fraction(1), unit):
        short = short_fraction(optimum / size, _NEAR * unit / size, _LARGEST_DENOMINATOR)
        if short is not None:
            yield short * size
            break
    if (allowed := Fraction(loss) * abs(optimum)) > 0:
        yield short_decimal(optimum - allowed, optimum - allowed / 4)


def _value(solution: Solution) -> float | None:
    """The value of `t`, if the solver gave finite numbers."""
    free = solution.free
    return float(free[0]) if free is not None and np.isfinite(free).all() else None

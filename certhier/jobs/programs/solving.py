"""Find the unknowns of a `PositivityProgram`, exactly.

obligations -> one identity -> expand -> equate -> solve -> round -> check
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from certhier.core.interfaces import Certificate
from certhier.core.tolerances import scale_of
from certhier.jobs import tuning
from certhier.jobs.ladder import Ladder, entry, shown
from certhier.jobs.programs.level import UNBOUNDED, JointLevel, build, result_of
from certhier.jobs.programs.obligation import Obligation, balanced, obligations
from certhier.jobs.retries import retries
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run

# What a level's status tells the user, from most to least.
_TELLING = ("feasible", "inaccurate", "no_certificate", "limit", "error", "skipped")


def solve_program(program: PositivityProgram, run: Run) -> Result:
    stated = obligations(program, run)
    if (certificate := run.job.certificate) is None:
        return _climb(program, stated, run)
    run.say(f"building {certificate.spec}")
    return _solved(build(program, stated, certificate, run), certificate, run)


def _solved(level: JointLevel | Outcome, certificate: Certificate, run: Run) -> Result:
    """A solver that finds no solution may only have met bad scaling."""
    outcome, values = (level, {}) if isinstance(level, Outcome) else level.solution()
    if isinstance(level, JointLevel) and outcome.is_solvers_word:
        program, stated = level.joint.program, level.joint.obligations
        forms = balanced(program, stated)
        rescaled = (build(program, form, certificate, run) for form in forms)
        for again, plan in retries(level, outcome, rescaled):
            if (tried := again.solution(plan))[0].status == "bound":
                outcome, values = tried
                break
    return result_of(outcome, values, certificate, run)


def _climb(program: PositivityProgram, stated: Sequence[Obligation], run: Run) -> Result:
    ladder = Ladder(_hardest(stated), lambda level: build(program, stated, level, run), run)
    ladder.patience = tuning.PATIENCE_FOR_A_SOLUTION
    history: list[dict[str, Any]] = []
    best = run.job.result(status="skipped", message="no installed hierarchy has a ladder for this")
    while ladder.next_work < math.inf and not _is_final(best):
        if run.budget.is_late:
            if best.status != "feasible":
                best = replace(best, status="limit", message="the time ended with no solution")
            break
        if not (taken := ladder.take()):
            continue
        (rung, level), start = taken, run.elapsed
        result = _solved(level, rung.certificate, run)
        value, seconds = result.best_value, run.elapsed - start
        history.append(entry(result.certificate, result.status, seconds, best_value=value))
        is_better = _is_better(result, best, run.job.gap)
        best = result if is_better else best
        run.say(shown(history[-1]), lasting=True, so_far=replace(best, ladder=list(history)))
        if best.status == "feasible":
            ladder.patience = tuning.PATIENCE_FOR_A_BETTER_ONE
        if not _is_final(best):
            ladder.climb(rung, result.status, _merit(result) if is_better else -math.inf)
    return replace(best, ladder=history, seconds=run.seconds, retries=list(run.retries))


def _hardest(stated: Sequence[Obligation]) -> Problem:
    """The "for all" that the ladders are asked about. One level has to serve all of them."""
    problems = [Framed(o.derivation, Frame({})).problem for o in stated if o.needs_certificate]
    return max(
        problems,
        key=lambda p: (p.objective.degree, len(p.constraints), len(p.variables)),
        default=Problem("x^2"),
    )


def _is_final(result: Result) -> bool:
    """Any solution will do if there is no objective, or none is best."""
    return result.status == "feasible" and (
        result.best_value is None or result.message == UNBOUNDED
    )


def _merit(result: Result) -> float:
    """The objective, in the sense in which more is better."""
    if result.best_value is None:
        return -math.inf
    return -result.best_value if result.sense == "min" else result.best_value


def _is_better(result: Result, best: Result, gap: float) -> bool:
    if result.status == best.status == "feasible" and not _is_final(result):
        return _merit(result) - _merit(best) > gap * scale_of(_merit(best))
    return _TELLING.index(result.status) <= _TELLING.index(best.status)

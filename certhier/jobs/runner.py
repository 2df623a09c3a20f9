"""Run one job in this process, and give a result for anything but bad input."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from certhier.jobs.minimising.named import solve_named
from certhier.model.positivity import PositivityProgram
from certhier.relaxation.job import Job, Reporter
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.result import Result, relative_gap
from certhier.relaxation.run import Run

_OF_THE_SOLVE = ("relaxation_value", "equator", "backend", "sizes", "formulation", "reductions")


def run(job: Job, report: Reporter | None = None, spent: float = 0.0) -> Result:
    """`spent` is how much of the time limit had gone before the run began."""
    mode = mode_of(job)
    state = Run(job, report)
    state.budget.end_sooner(spent)
    try:
        return state.finished(_verified_anyhow(mode(state), state))
    except Exception as error:
        failure = Outcome.failed(error)
        return state.finished(job.result(status=failure.status, message=failure.message))


def _verified_anyhow(result: Result, run: Run) -> Result:
    """Switches bind only the solve. If its value could not be verified, use every reduction."""
    job, value = run.job, result.relaxation_value
    if not (job.certificate and job.verify and job.formulation.hinders_verification):
        return result
    shortfall = relative_gap(result.bound, value) if result.status == "bound" else None
    is_poor = result.status == "inaccurate" or (shortfall or 0.0) > job.gap
    if value is None or not is_poor or run.budget.is_late:
        return result
    run.say("verifying in the default formulation", so_far=result)
    side = run.side_task()
    with run.stage("verify"):
        other = mode_of(side.job)(side)
    if other.guarantee is None or _tightness(other) < _tightness(result):
        return result
    retries = [*result.retries, "verified in the default formulation"]
    return replace(other, retries=retries, **{key: getattr(result, key) for key in _OF_THE_SOLVE})


def _tightness(result: Result) -> float:
    if result.bound is None:
        return math.inf if result.guarantee else -math.inf
    return result.bound if result.sense == "min" else -result.bound


def mode_of(job: Job) -> partial[Result]:
    """The function that takes this job's `Run`. Only that mode is imported, by this call."""
    if isinstance(job.problem, PositivityProgram):
        from certhier.jobs.programs.solving import solve_program

        return partial(solve_program, job.problem)
    if job.decide:
        from certhier.jobs.proving.deciding import decide

        return partial(decide, job.problem)
    if job.certificate is None:
        from certhier.jobs.minimising.automatic import minimise

        return partial(minimise)
    return partial(solve_named, job.certificate)

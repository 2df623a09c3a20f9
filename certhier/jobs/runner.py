"""Run one job in this process, and give a result for anything but bad input."""

from __future__ import annotations

from functools import partial

from certhier.jobs.minimising.named import solve_named
from certhier.model.positivity import PositivityProgram
from certhier.relaxation.job import Job, Reporter
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run


def run(job: Job, report: Reporter | None = None, spent: float = 0.0) -> Result:
    """`spent` is how much of the time limit had gone before the run began."""
    mode = mode_of(job)
    state = Run(job, report)
    state.budget.end_sooner(spent)
    try:
        return state.finished(mode(state))
    except Exception as error:
        failure = Outcome.failed(error)
        return state.finished(job.result(status=failure.status, message=failure.message))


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

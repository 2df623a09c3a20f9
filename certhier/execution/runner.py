"""Run one job in this process, and give a result for anything but bad input."""

from __future__ import annotations

from functools import partial

from certhier.job import Job, Reporter
from certhier.pipeline import solve_named
from certhier.positivity import PositivityProgram
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run
from certhier.result import Result


def run(job: Job, report: Reporter | None = None) -> Result:
    mode = mode_of(job)
    state = Run(job, report)
    try:
        return mode(state)
    except Exception as error:
        failure = Outcome.failed(error)
        return job.result(status=failure.status, message=failure.message, seconds=state.seconds)


def mode_of(job: Job) -> partial[Result]:
    """The function that takes this job's `Run`. Only that mode is imported, by this call."""
    if isinstance(job.problem, PositivityProgram):
        from certhier.synthesis import solve_program

        return partial(solve_program, job.problem)
    if job.decide:
        from certhier.proving import decide

        return partial(decide, job.problem)
    if job.certificate is None:
        from certhier.automatic import climb

        return partial(climb)
    return partial(solve_named, job.certificate)

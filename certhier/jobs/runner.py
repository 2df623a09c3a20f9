"""Run one job in this process, and give a result for anything but bad input."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from certhier.jobs.minimising.named import solve_named
from certhier.model.positivity import PositivityProgram
from certhier.relaxation.job import Job, Reporter
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run

# Polynomials are many small objects with no cycles. At Python's own threshold, the collector
# looks at them all again and again, for up to a fifth of the time that a level takes to build.
_ALLOCATIONS_PER_COLLECTION = 50_000


def run(job: Job, report: Reporter | None = None) -> Result:
    mode = mode_of(job)
    state = Run(job, report)
    try:
        with _rare_collections():
            return mode(state)
    except Exception as error:
        failure = Outcome.failed(error)
        return job.result(status=failure.status, message=failure.message, seconds=state.seconds)


def mode_of(job: Job) -> partial[Result]:
    """The function that takes this job's `Run`. Only that mode is imported, by this call."""
    if isinstance(job.problem, PositivityProgram):
        from certhier.jobs.programs.solving import solve_program

        return partial(solve_program, job.problem)
    if job.decide:
        from certhier.jobs.proving.deciding import decide

        return partial(decide, job.problem)
    if job.certificate is None:
        from certhier.jobs.minimising.automatic import climb

        return partial(climb)
    return partial(solve_named, job.certificate)


@contextmanager
def _rare_collections() -> Iterator[None]:
    first, *others = gc.get_threshold()
    if 0 < first < _ALLOCATIONS_PER_COLLECTION:  # 0 has switched it off
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION, *others)
    try:
        yield
    finally:
        if first < _ALLOCATIONS_PER_COLLECTION:  # else another thread's run will put it back
            gc.set_threshold(first, *others)

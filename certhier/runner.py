"""Run one job in this process, and give a result for anything but bad input."""

from __future__ import annotations

import os

from certhier.errors import InputError
from certhier.job import Job, Reporter
from certhier.pipeline import solve_named
from certhier.relaxation.run import Run
from certhier.result import Result


def run(job: Job, report: Reporter | None = None) -> Result:
    state = Run(job, report)
    try:
        if job.certificate is not None:
            return solve_named(job.certificate, state)
        from certhier.automatic import climb

        return climb(state)
    except InputError:
        raise
    except MemoryError:
        message = "memory ran out; raise the limit, or try a lower level or a sparse hierarchy"
        return job.result(status="limit", message=message, seconds=state.seconds)
    except OverflowError:
        message = "the problem has numbers beyond the range of floating point; rescale it"
        return job.result(status="error", message=message, seconds=state.seconds)
    except Exception as error:
        if os.environ.get("CERTHIER_DEBUG"):
            raise
        message = f"{type(error).__name__}: {error} (set CERTHIER_DEBUG=1 for the traceback)"
        return job.result(status="error", message=message, seconds=state.seconds)

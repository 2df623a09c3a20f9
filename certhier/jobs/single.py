"""One run for `solve` or `prove`: in this process, or in a worker if it has a limit."""

from __future__ import annotations

import json
import warnings
from typing import Any

from certhier.errors import InputError
from certhier.jobs.files import (
    PathLike,
    Unsaved,
    check_writable,
    refuse_overwriting,
    write_atomically,
)
from certhier.jobs.inputs import as_job
from certhier.jobs.progress import display
from certhier.relaxation.job import Job, Reporter
from certhier.relaxation.result import Result


def run_single(
    problem: object,
    certificate: object,
    *,
    proof: bool | PathLike | None,
    progress: bool,
    brief: bool = False,
    **options: Any,
) -> Result:
    """`options` are those of a `Job`. A `brief` result may lack what `--json` does not print."""
    destination = None if proof is None or isinstance(proof, bool) else proof
    if destination is not None:
        refuse_overwriting(problem, destination)
        check_writable(destination)
    limits = options.get("time_limit"), options.get("memory_limit")
    isolated = certificate is None or any(limit is not None for limit in limits)
    if isolated:
        from certhier.jobs.workers.process import start_spare

        start_spare()
    job = as_job(problem, certificate, prove=bool(proof), **options)
    with display(progress) as shown:
        result = _in_worker(job, shown.report, brief) if isolated else _here(job, shown.report)
    if destination is not None and result.proof is not None:
        try:
            write_atomically(destination, json.dumps(result.proof) + "\n")
        except InputError as error:  # such as a full disk, which must not cost the answer
            warnings.warn(str(error), Unsaved, stacklevel=3)
    return result


def _here(job: Job, report: Reporter) -> Result:
    from certhier.jobs.runner import run

    return run(job, report)


def _in_worker(job: Job, report: Reporter, brief: bool) -> Result:
    from certhier.jobs.workers.parcel import pack
    from certhier.jobs.workers.supervisor import run_isolated

    return run_isolated(pack(job, brief=brief), report).result

"""One run for `solve` or `prove`: in this process, or in a worker if it has a limit."""

from __future__ import annotations

import json
import time
import warnings
from typing import Any

from certhier.algebra.arguments import switch, warn_of_no_effect
from certhier.core.interfaces import is_adaptive
from certhier.core.registry import installed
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
from certhier.model.problem import Problem
from certhier.relaxation.result import Result


def run_single(
    problem: object,
    certificate: object,
    *,
    proof: bool | PathLike | None,
    progress: bool,
    brief: bool = False,
    spent: float = 0.0,
    **options: Any,
) -> Result:
    """`options` are those of a `Job`. A `brief` result may lack what `--json` does not print.

    The time limit counts from this call, less the loading of libraries. `spent` is how much of it
    the caller has already used.
    """
    destination = _destination(proof)
    if destination is not None:
        refuse_overwriting(problem, destination)
        check_writable(destination)
    limits = options.get("time_limit"), options.get("memory_limit")
    isolated = certificate is None or any(limit is not None for limit in limits)
    if isolated:
        from certhier.jobs.workers import process, supervisor

        process.start_spare()
    installed()
    began = time.monotonic() - spent
    job = as_job(problem, certificate, prove=bool(proof), **options)
    is_refined = job.certificate is None or is_adaptive(job.certificate)
    has_rounds = job.start is not None or (is_refined and isinstance(job.problem, Problem))
    if job.rounds is not None and not has_rounds:
        warn_of_no_effect("rounds", "unless a problem is bounded by a certificate that refines")
    with display(switch(progress, "progress")) as shown:
        if isolated:
            packed = supervisor.pack(job, brief=brief)
            spent = time.monotonic() - began
            result = supervisor.run_isolated(packed, shown.report, spent=spent).result
        else:
            from certhier.jobs.runner import run

            result = run(job, shown.report)
    if destination is not None and result.proof is not None:
        try:
            write_atomically(destination, json.dumps(result.proof) + "\n")
        except InputError as error:  # such as a full disk, which must not cost the answer
            warnings.warn(str(error), Unsaved, stacklevel=3)
    return result


def _destination(proof: Any) -> PathLike | None:
    """Where to write the proof, if `proof` is a path and not a switch."""
    if isinstance(proof, str) and proof.lower() in ("true", "false", "yes", "no", "none", ""):
        raise InputError(f"proof must be True, False or the name of a file, not {proof!r}")
    return None if proof is None or isinstance(proof, bool) else proof

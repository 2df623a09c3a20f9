"""What users call: `solve` for one run, `compare` for many, and `prove` for an inequality."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from certhier.algebra.arguments import switch
from certhier.core.interfaces import Backend, Certificate, Equator
from certhier.errors import Incompatible, InputError, NoCertificate, TooLarge
from certhier.jobs.files import PathLike
from certhier.jobs.inputs import as_job, as_problem
from certhier.jobs.proving.decision import Decision, decision
from certhier.jobs.single import run_single
from certhier.model.conjecture import Conjecture
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.relaxation.result import Result

if TYPE_CHECKING:
    from certhier.core.conic import ConicProgram
    from certhier.experiments.reporting.table import Table

Source = Problem | PositivityProgram | PathLike


def solve(
    problem: Source,
    certificate: Certificate | str | None = None,
    *,
    equator: Equator | str | None = None,
    backend: Backend | str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    gap: float = 1e-5,
    seed: int = 0,
    symmetry: str | None = None,
    formulation: str | None = None,
    retry: bool = True,
    verify: bool = True,
    rounds: int | None = None,
    proof: bool | PathLike | None = None,
    progress: bool = False,
) -> Result:
    """Bound a problem, given as a `Problem`, a file or a built-in name, or solve a program.

    Plugins are objects, or names such as `"bsos:d=2,k=1"`. An equator or backend left out is chosen
    for speed. With no certificate, levels are climbed until the relative `gap` closes or the time
    ends (60 s unless told). `symmetry` is `"none"`, `"signs"` or `"full"`: it makes a symmetric
    problem's relaxation smaller, and leaves its value as it is. With `retry=False`, a poor
    answer is not tried again in other coordinates or with other plugins.

    `formulation` switches the reductions, as in `"textbook"` or `"facial=off,dualise=on"`. With
    `verify=False` there is only the solver's `relaxation_value`, and the status is `unverified`.
    A certificate that refines itself, such as `multi-order`, has at most `rounds` rounds (50).

    `time_limit` (seconds) and `memory_limit` (gigabytes) are hard: a run with either takes place in
    a worker process, and its time counts from this call. `proof=True` attaches an exact proof to
    the result, and a path also writes it there. `progress` reports on standard error. Bad input
    raises `InputError`; every other failure is a status of the result.
    """
    result = run_single(
        problem,
        certificate,
        equator=equator,
        backend=backend,
        time_limit=time_limit,
        memory_limit=memory_limit,
        gap=gap,
        seed=seed,
        symmetry=symmetry,
        formulation=formulation,
        retry=retry,
        verify=verify,
        rounds=rounds,
        proof=proof,
        progress=progress,
    )
    if result.proof is None and isinstance(proof, str | os.PathLike):
        warnings.warn(f"there is no proof, so {proof} was not written", stacklevel=2)
    return result


def alternate(
    program: PositivityProgram | PathLike,
    start: Mapping[Any, Any],
    certificate: Certificate | str | None = None,
    *,
    rounds: int | None = None,
    proof: bool | PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Solve a program with products of unknowns, by holding each side of the products in turn.

    `start` maps the unknowns of one side, or their names, to first values. It stops after so many
    `rounds` (10), or sooner if one gains nothing. The result is verified on the program as stated,
    and its `ladder` lists the rounds. The other `options` are those of `solve`.
    """
    from certhier.jobs.programs.alternation import starting_numbers

    if not isinstance(stated := as_problem(program), PositivityProgram):
        raise InputError("alternate needs a program with unknowns, and this is a problem")
    options |= {"start": starting_numbers(stated, start), "rounds": rounds}
    return run_single(stated, certificate, proof=proof, progress=progress, **options)


def export(
    problem: Source,
    certificate: Certificate | str,
    *,
    equator: Equator | str | None = None,
    seed: int = 0,
    symmetry: str | None = None,
    formulation: str | None = None,
) -> ConicProgram:
    """The conic program of one level, on coefficients unless an equator is named.

    It is a maximisation, whose value is that of its first free variable: the lower bound, or minus
    the upper bound. For a program, it is the objective, negated if that is minimised. With
    `dualise=on` you get the dual program, whose value has the other sign.
    """
    from certhier.jobs.export import conic_program

    if certificate is None:
        raise InputError("name a certificate, such as putinar:d=2")
    job = as_job(problem, certificate, equator, None, formulation, seed=seed, symmetry=symmetry)
    try:
        return conic_program(job)
    except (Incompatible, NoCertificate, TooLarge) as error:
        raise InputError(f"nothing to export: {error}") from None


def prove(
    claim: Any,
    where: Any = (),
    certificate: Certificate | str | None = None,
    *,
    time_limit: float | None = 60.0,
    seed: int = 0,
    proof: PathLike | None = None,
    progress: bool = False,
) -> Decision:
    """Prove an inequality or an equation under the conditions `where`, or refute it at a point.

    Both are written as the constraints of a `Problem` are, and may also be strict. A condition may
    have `!=`. With no certificate, a way is chosen. The proof is also written to `proof`.
    """
    began = time.monotonic()
    asked = Conjecture(claim, where)
    result = run_single(
        asked.problem,
        certificate,
        decide=True,
        conjecture=None if asked.is_plain else asked,
        time_limit=time_limit,
        seed=seed,
        proof=True if proof is None or proof is False else proof,
        spent=time.monotonic() - began,
        progress=progress,
    )
    return decision(asked, result)


def compare(
    problems: Iterable[Source] | Source,
    certificates: Iterable[Certificate | str] | Certificate | str | None = None,
    *,
    equators: Iterable[Equator | str] | Equator | str | None = None,
    backends: Iterable[Backend | str] | Backend | str | None = None,
    symmetries: Iterable[str] | str | None = None,
    formulations: Iterable[str] | str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    repeat: int | None = None,
    retry: bool | None = None,
    verify: bool | None = None,
    rounds: int | None = None,
    progress: bool = False,
) -> Table:
    """Tabulate every combination of problem, plugins, symmetry and formulation.

    Names may hold ranges, as in `"bsos:d=1..3,k=2"` or `"simplex-qp:n=10..50:10,seed=0..4"`, and
    `sweep` makes the problems of your own family. In place of the problems, the path of a `.toml`
    file gives the whole grid, and other arguments override it.

    The limits, `gap`, `seed`, `retry`, `verify` and `rounds` are those of `solve`. Runs take place
    in worker processes, each on `threads` threads (1), `jobs` at a time (1) or on the Dask cluster
    at `scheduler`. `out` is a run log: each run is added as it ends, and runs already there are not
    done again. With `repeat`, each run is timed that often, and its row gives the median.
    """
    from certhier.experiments.comparison import run_grid
    from certhier.experiments.gridfile import grid_of
    from certhier.experiments.reporting.table import Table

    given: dict[str, Any] = {
        "certificates": certificates,
        "equators": equators,
        "backends": backends,
        "symmetries": symmetries,
        "formulations": formulations,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "gap": gap,
        "seed": seed,
        "threads": threads,
        "jobs": jobs,
        "scheduler": scheduler,
        "out": out,
        "repeat": repeat,
        "retry": retry,
        "verify": verify,
        "rounds": rounds,
    }
    chosen = {name: value for name, value in given.items() if value is not None}
    grid = replace(grid_of(problems), **chosen)
    return Table(run_grid(grid, switch(progress, "progress")), grid.out)

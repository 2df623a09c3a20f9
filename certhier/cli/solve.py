import time
from pathlib import Path
from typing import Annotated

from typer import Context, Exit

from certhier.cli import console, options
from certhier.errors import InputError


def solve(
    ctx: Context,
    problem: options.Problem,
    certificate: Annotated[
        str | None,
        options.plugin(
            "certificate",
            "A hierarchy and level, such as putinar:d=2 (Lasserre's); certhier plugins "
            "lists them. Left out, they are chosen until the gap closes or 60 s pass.",
        ),
    ] = None,
    equator: Annotated[
        str | None,
        options.plugin("equator", "coefficients or points. Left out, it is chosen for speed."),
    ] = None,
    backend: Annotated[
        str | None,
        options.plugin("backend", "The conic solver. Left out, it is chosen for speed."),
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    gap: options.Gap = 1e-5,
    seed: options.Seed = 0,
    symmetry: options.Symmetry = None,
    formulation: options.Formulation = None,
    retry: options.Retry = True,
    verify: options.Verify = True,
    rounds: options.Rounds = None,
    proof: options.Proof = None,
    plot: Annotated[
        str | None,
        options.file(
            "--plot", help="Draw a problem or a solution in two variables: .png, .svg, .pdf."
        ),
    ] = None,
    format: options.Format = None,
    json: options.Json = False,
) -> None:
    """Minimise or maximise with a rigorous bound, or solve a program.

    A program seeks unknown polynomials, such as a Lyapunov function. Exits 1 if the run fails, or
    meets a limit before it has an answer.

    \b
    Examples:
      certhier solve P4_2
      certhier solve problem.pop -c putinar:d=2 --proof proof.json

    \b
    A .pop file reads:
      minimize x^4 - x*y
      subject to
        x^2 + y^2 <= 1
    """
    from certhier.experiments.reporting import plots
    from certhier.jobs.files import refuse_overwriting
    from certhier.jobs.inputs import as_problem
    from certhier.jobs.single import run_single
    from certhier.jobs.workers.supervisor import Interrupted
    from certhier.relaxation.result import ANSWERED, Result

    if proof and plot and Path(proof).resolve() == Path(plot).resolve():
        raise InputError("the proof and the plot cannot go in one file", plot)
    for output in (proof, plot):
        refuse_overwriting(problem, output)
    began = time.monotonic()
    loaded = as_problem(problem, format)
    spent = time.monotonic() - began
    if plot is not None:
        plots.check_region(loaded, plot)

    def show(result: Result) -> None:
        if json:
            console.say_json(result.to_dict())
        else:
            console.say(str(result))

    chosen = options.given(ctx, "problem", "certificate", "proof", "plot", "format", "json")
    try:
        # Unlike api.solve, this asks for a brief result, so that the command need not load numpy.
        result = run_single(
            loaded, certificate, proof=proof, progress=True, brief=True, spent=spent, **chosen
        )
    except Interrupted as stop:
        show(stop.result)
        raise
    show(result)
    console.remark_on_proof(proof, result.proof is not None)
    if plot is not None:
        plots.write_region(loaded, result, plot)
    if result.status not in ANSWERED:
        raise Exit(console.FAILED)

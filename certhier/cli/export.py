from typing import Annotated

from typer import Context

from certhier.cli import console, options
from certhier.errors import Incompatible, NoCertificate, TooLarge


def export(
    ctx: Context,
    problem: options.Problem,
    certificate: Annotated[
        str, options.plugin("certificate", "A hierarchy and level, such as putinar:d=2.")
    ],
    output: Annotated[
        str | None,
        options.file("--output", "-o", help="Such as relaxation.dat-s. Left out, it is printed."),
    ] = None,
    equator: Annotated[str | None, options.plugin("equator", "Has no effect.")] = None,
    seed: Annotated[int, options.value("--seed", "N", "Has no effect.")] = 0,
    formulation: options.Formulation = None,
    format: options.Format = None,
) -> None:
    """Write a relaxation in SDPA sparse format, for any other solver.

    \b
    Example:
      certhier export P4_2 -c putinar:d=1 -o relaxation.dat-s
    """
    from certhier.jobs.export import sdpa_text
    from certhier.jobs.files import check_writable, refuse_overwriting, write_atomically
    from certhier.jobs.inputs import as_job, as_problem

    for name in options.given(ctx, "problem", "certificate", "output", "formulation", "format"):
        console.warn(f"--{name} has no effect: an export always equates coefficients")
    if output is not None:
        refuse_overwriting(problem, output)
        check_writable(output)
    job = as_job(as_problem(problem, format), certificate, equator, None, formulation, seed=seed)
    try:
        text = sdpa_text(job)
    except NoCertificate as error:
        console.fail(f"nothing to export, as {certificate} certifies no bound here: {error}")
    except Incompatible as error:
        console.fail(f"nothing to export: {error}")
    except TooLarge as error:
        console.fail(f"the relaxation is too large to export: {error}")
    if output is None:
        console.say(text.removesuffix("\n"))
    else:
        write_atomically(output, text)

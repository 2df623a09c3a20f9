from typing import Annotated

from typer import Option

from certhier.cli import console, options


def structure(
    problem: options.Problem,
    certificate: Annotated[
        str, options.plugin("certificate", "A hierarchy and level, such as tssos:d=2.")
    ],
    symmetry: options.Symmetry = None,
    formulation: options.Formulation = None,
    everything: Annotated[bool, Option("--all", help="List every clique and block.")] = False,
    plot: Annotated[
        str | None, options.file("--plot", help="Draw them, as .png, .svg or .pdf.")
    ] = None,
    format: options.Format = None,
) -> None:
    """Show a relaxation's size and symmetry, without solving it.

    It lists the cliques, which are the groups of variables that a sparse hierarchy keeps together,
    and the blocks, which are its semidefinite matrices.

    \b
    Example:
      certhier structure wood-balls:n=40 -c tssos:d=2
    """
    from certhier.experiments.reporting.structure import structure as structure_of
    from certhier.jobs.inputs import as_problem

    found = structure_of(
        as_problem(problem, format), certificate, symmetry=symmetry, formulation=formulation
    )
    if plot is not None:
        found.plot(plot)
    console.say(found.describe(everything))

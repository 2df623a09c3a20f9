from typing import Annotated

from certhier.cli import console, options


def convert(
    problem: options.Problem,
    output: Annotated[
        str | None,
        options.file(
            "--output", "-o", help="A .pop or POEMA .json file. Left out, the .pop text is printed."
        ),
    ] = None,
    format: options.Format = None,
) -> None:
    """Write a problem in another format.

    \b
    Example:
      certhier convert model.gms -o model.pop
    """
    from certhier import formats
    from certhier.formats import pop
    from certhier.jobs.inputs import as_problem

    loaded = as_problem(problem, format)
    if output is None:
        console.say(pop.write(loaded).removesuffix("\n"))
    else:
        formats.save(loaded, output)

from typing import Annotated

from typer import Argument, Option

from certhier.cli import console, options
from certhier.errors import InputError

_OUTPUTS = ".html, .md, .tex, .csv, .png, .svg or .pdf. Repeat for more."
_VALUE = "bound, or relaxation for the solver's own values, verified or not."


def report(
    log: Annotated[str, Argument(metavar="LOG", help="A run log, from compare --out.")],
    outputs: Annotated[
        list[str] | None, Option("--output", "-o", metavar="FILE", help=_OUTPUTS)
    ] = None,
    plot: Annotated[
        str | None,
        Option(metavar="NAME", help="Draw one: bounds, rounds, gaps, stages, profile or scaling."),
    ] = None,
    width: Annotated[
        float | None,
        Option(metavar="INCHES", help="Of a picture. Left out, one plot fits a column: 3.4."),
    ] = None,
    summary: Annotated[
        bool, Option("--summary", help="Only the summaries over problems, and by family.")
    ] = False,
    value: Annotated[str | None, options.value("--value", "KIND", _VALUE)] = None,
    json: options.Json = False,
) -> None:
    """Print the table of a run log, or write reports and plots.

    \b
    Example:
      certhier report runs.jsonl -o report.html -o table.tex
    """
    from certhier.experiments.reporting.plots import PICTURES
    from certhier.experiments.reporting.reports import check_destination
    from certhier.experiments.reporting.table import Table
    from certhier.jobs.files import ending, refuse_overwriting

    outputs = outputs or []
    table = Table.read(log)
    if not table:
        raise InputError("the log holds no finished run", log)
    table = table if value is None else table.by_value(value)
    pictures = [output for output in outputs if ending(output) in PICTURES]
    documents = [output for output in outputs if output not in pictures]
    if (plot is not None or width is not None) and not pictures:
        raise InputError(
            f"a plot needs a file to go in, such as -o plot.pdf: {', '.join(PICTURES)}"
        )
    for output in outputs:
        refuse_overwriting(log, output)
        check_destination(output)
    # Pictures first, since one that cannot be drawn is refused before anything is written.
    for output in pictures:
        table.write(output, plot, summary=summary and not (documents or json), width=width)
    for output in documents:
        table.write(output, summary=summary)
    if json:
        console.say_json(table.summary() if summary else table.to_dicts())
    elif not outputs:
        console.say(table.to_text(console.terminal_width(), summary=summary))

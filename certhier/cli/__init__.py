"""The command line. Each command is a thin file that imports what it needs only when it runs."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

import certhier
from certhier.cli import (
    check,
    compare,
    convert,
    export,
    plugins,
    problems,
    prove,
    report,
    solve,
    structure,
)
from certhier.cli.console import Command, guarded, plain_output

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    solve.solve,
    prove.prove,
    compare.compare,
    report.report,
    check.check,
    structure.structure,
    export.export,
    convert.convert,
    plugins.plugins,
    problems.problems,
):
    app.command(cls=prove.ClaimCommand if command is prove.prove else Command)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"certhier {certhier.__version__}", flush=True)
        raise typer.Exit


_VERSION = typer.Option(
    "--version", "-v", callback=_show_version, is_eager=True, help="Show the version."
)


@app.callback()
def _options(version: Annotated[bool, _VERSION] = False) -> None:
    """Compare hierarchies for polynomial optimisation. Minimise, prove inequalities and search for
    Lyapunov functions with them. Every answer is verified.

    \b
    Start with:
      certhier solve P4_2
      certhier prove "a^2 + b^2 >= 2*a*b"
      certhier solve --help
    """


def main() -> None:
    with plain_output():
        if "-AMPL" not in sys.argv:
            app(prog_name="certhier")
            return
        with guarded():
            from certhier.bridges import ampl

            ampl.answer(sys.argv[1:])

from typing import Annotated

from typer import Argument, Context, Option

from certhier.cli import console, options


def compare(
    ctx: Context,
    problems: Annotated[
        list[str],
        Argument(
            metavar="PROBLEM",
            help="Files, built-in names such as simplex-qp:n=10..50:10,seed=0..4, or a .toml grid.",
        ),
    ],
    certificates: Annotated[
        list[str] | None,
        options.plugin(
            "certificate", "A hierarchy and levels, such as bsos:d=1..3,k=2. Repeat for more."
        ),
    ] = None,
    equators: Annotated[
        list[str] | None, options.plugin("equator", "coefficients or points. Repeat for more.")
    ] = None,
    backends: Annotated[
        list[str] | None, options.plugin("backend", "A solver. Repeat for more.")
    ] = None,
    symmetries: Annotated[
        list[str] | None,
        options.value("--symmetry", "KIND", "none, signs or full. Repeat for more."),
    ] = None,
    formulations: Annotated[
        list[str] | None,
        options.value("--formulation", "SWITCHES", f"{options.FORMULATION} Repeat for more."),
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    gap: options.Gap = 1e-5,
    seed: options.Seed = 0,
    retry: options.Retry = True,
    verify: options.Verify = True,
    rounds: options.Rounds = None,
    repeat: Annotated[int, Option(metavar="N", help="Time each run N times, for a median.")] = 1,
    threads: Annotated[int, Option(metavar="N", help="Threads for each run.")] = 1,
    jobs: Annotated[int, Option("--jobs", "-j", metavar="N", help="Runs at a time.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    out: Annotated[
        str | None, options.file("--out", "-o", help="A run log to add to, and to resume from.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Run hierarchies, levels and solvers side by side.

    Every combination of the problems and the options is one run, and one row of the table.

    \b
    Example:
      certhier compare P4_2 P4_4 -c putinar:d=1..2 -c bsos:d=2,k=2 -o runs.jsonl
    """
    from certhier import api

    if out is not None and out.lower().endswith((".html", ".md", ".tex", ".csv", ".pdf", ".png")):
        console.warn(f"{out} will hold a run log; certhier report makes reports from it")
    table = api.compare(**options.given(ctx, "json"), progress=True)  # a grid file has the rest
    if json:
        console.say_json(table.to_dicts())
    else:
        console.say(table.to_text(console.terminal_width()))

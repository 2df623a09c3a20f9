from typing import Annotated

from typer import Argument, Option

from certhier.cli import console, options


def compare(
    problems: Annotated[
        list[str],
        Argument(
            metavar="PROBLEM",
            help="Files, built-in names such as simplex-qp:n=10..50:10,seed=0..4, or a .toml grid.",
        ),
    ],
    certificates: Annotated[
        list[str] | None,
        options.certificate("A hierarchy and levels, such as bsos:d=1..3,k=2. Repeat for more."),
    ] = None,
    equators: Annotated[
        list[str] | None,
        Option("--equator", "-e", metavar="SPEC", help="coefficients or points. Repeat for more."),
    ] = None,
    backends: Annotated[
        list[str] | None,
        Option("--backend", "-b", metavar="SPEC", help="A solver. Repeat for more."),
    ] = None,
    symmetries: Annotated[
        list[str] | None,
        Option("--symmetry", metavar="KIND", help="none, signs or full. Repeat for more."),
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    gap: Annotated[
        float | None,
        Option(
            "--gap",
            metavar="GAP",
            help="The relative gap that counts as optimal.  [default: 1e-05]",
        ),
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="The seed of every random choice.  [default: 0]")
    ] = None,
    retry: options.Retry = None,
    repeat: Annotated[
        int | None,
        Option(metavar="N", help="Time each run N times, and show the median.  [default: 1]"),
    ] = None,
    threads: Annotated[
        int | None, Option(metavar="N", help="Threads for each run.  [default: 1]")
    ] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", metavar="N", help="Runs at a time.  [default: 1]")
    ] = None,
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
        console.remark(f"warning: {out} will hold a run log; certhier report makes reports from it")
    table = api.compare(
        problems,
        certificates or None,
        equators=equators or None,
        backends=backends or None,
        symmetries=symmetries or None,
        time_limit=time_limit,
        memory_limit=memory_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        repeat=repeat,
        retry=retry,
        progress=True,
    )
    if json:
        console.say_json(table.to_dicts())
    else:
        console.say(table.to_text(console.terminal_width()))

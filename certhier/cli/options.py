"""The arguments and options that several commands take."""

from typing import Annotated, Any

from typer import Argument, BadParameter, Option


def _not_an_option(path: str | None) -> str | None:
    """`--proof --json` would otherwise write a file with the name `--json`."""
    if path is not None and path.startswith("--"):
        raise BadParameter(f"it needs the name of a file before {path}")
    return path


def certificate(help: str) -> Any:
    return Option("--certificate", "-c", metavar="SPEC", help=help)


def file(*flags: str, help: str) -> Any:
    """An option that names a file to write."""
    return Option(*flags, metavar="FILE", help=help, callback=_not_an_option)


Problem = Annotated[
    str,
    Argument(
        metavar="PROBLEM",
        help="A file (.pop, .gms, .lp, .mps, .nl and more), or a name from certhier problems.",
    ),
]
Format = Annotated[
    str | None,
    Option(
        "--format",
        metavar="NAME",
        help="The problem file's format, if its extension does not tell.",
    ),
]
Symmetry = Annotated[
    str | None,
    Option(
        "--symmetry",
        metavar="KIND",
        help="none, signs or full: a smaller relaxation with the same value.",
    ),
]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="S", help="A hard limit on a run's time, in seconds."),
]
MemoryLimit = Annotated[
    float | None,
    Option("--memory-limit", metavar="GB", help="A hard limit on a run's memory, in gigabytes."),
]
Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of every random choice.")]
Retry = Annotated[
    bool | None,
    Option(
        "--retry/--no-retry",
        help="Try a poor answer again, in other coordinates or with other plugins.",
    ),
]
Proof = Annotated[str | None, file("--proof", help="Write an exact proof, for certhier check.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

"""The arguments and options that several commands take."""

from typing import Annotated, Any

from typer import Argument, BadParameter, Context, Option


def given(ctx: Context, *left_out: str) -> dict[str, Any]:
    """What the user typed, by the names that the Python function shares with the command."""
    sources: dict[str, Any] = {name: ctx.get_parameter_source(name) for name in ctx.params}
    typed = (name for name, source in sources.items() if source.name != "DEFAULT")
    return {name: ctx.params[name] for name in typed if name not in left_out}


def _not_an_option(path: str | None) -> str | None:
    """`--proof --json` would otherwise write a file with the name `--json`."""
    if path is not None and path.startswith("--"):
        raise BadParameter(f"it needs the name of a file before {path}")
    return path


def plugin(kind: str, help: str) -> Any:
    return Option(f"--{kind}", f"-{kind[0]}", metavar="SPEC", help=help)


def value(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help)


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
_FORMAT = "The problem file's format, if its extension does not tell."
_SYMMETRY = "none, signs or full: a smaller relaxation with the same value."
_RETRY = "Try a poor answer again, in other coordinates or with other plugins."
_VERIFY = "Make the solver's value a rigorous bound. Without that, the status is unverified."
_ROUNDS = "The most rounds of a certificate that refines itself, such as multi-order: 50."
FORMULATION = (
    "textbook, or such as facial=off,dualise=on. Each of presolve, scaling, quotient, facial, "
    "pricing and dualise is on, off or auto."
)
Format = Annotated[str | None, value("--format", "NAME", _FORMAT)]
Symmetry = Annotated[str | None, value("--symmetry", "KIND", _SYMMETRY)]
Formulation = Annotated[str | None, value("--formulation", "SWITCHES", FORMULATION)]
Verify = Annotated[bool, Option("--verify/--no-verify", help=_VERIFY)]
Rounds = Annotated[int | None, value("--rounds", "N", _ROUNDS)]
Retry = Annotated[bool, Option("--retry/--no-retry", help=_RETRY)]
TimeLimit = Annotated[
    float | None, value("--time-limit", "S", "A hard limit on a run's time, in seconds.")
]
MemoryLimit = Annotated[
    float | None, value("--memory-limit", "GB", "A hard limit on a run's memory, in gigabytes.")
]
Gap = Annotated[float, value("--gap", "GAP", "The relative gap that counts as optimal.")]
Seed = Annotated[int, value("--seed", "N", "The seed of every random choice.")]
Proof = Annotated[str | None, file("--proof", help="Write an exact proof, for certhier check.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

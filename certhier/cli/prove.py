import os
import re
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option

from certhier.cli import console, options
from certhier.errors import InputError

# Signs that several conditions were put in one piece of text.
_JOINED = re.compile(r"\s(where|for|if|and)\s|[<>=][^(\[]*,|^[^(\[]*,")


class ClaimCommand(console.Command):
    """A claim may begin with a minus sign: with a space before it, it is not read as options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        guarded = [re.sub(r"^(?=-[^-].*([<>≤≥]|==))", " ", word) for word in args]
        return super().parse_args(ctx, guarded)


def prove(
    ctx: Context,
    claim: Annotated[
        str, Argument(metavar="CLAIM", help='Such as "a^2 + b^2 >= 2*a*b", or with >, < or ==.')
    ],
    where: Annotated[
        list[str] | None,
        Option(
            "--where", "-w", metavar="CONDITION", help='Such as "a > 0" or "a != b". Repeat it.'
        ),
    ] = None,
    certificate: Annotated[
        str | None,
        options.plugin("certificate", "Use only this hierarchy and level, such as putinar:d=2."),
    ] = None,
    time_limit: options.TimeLimit = 60.0,
    seed: options.Seed = 0,
    proof: options.Proof = None,
    latex: Annotated[bool, Option("--latex", help="Print the argument as LaTeX.")] = False,
    json: options.Json = False,
) -> None:
    """Prove an inequality or an equation exactly, or refute it.

    Exits 0 if it is proved, and 1 if it is refuted or stays unknown. Put quotes around the claim
    and each condition, or the shell takes < and > for itself.

    \b
    Example:
      certhier prove "a^3 + b^3 >= a^2*b + a*b^2" -w "a >= 0" -w "b >= 0"
    """
    from certhier import api

    if latex and json:
        console.warn("--latex has no effect beside --json")
    try:
        found = api.prove(
            claim.strip(), progress=True, **options.given(ctx, "claim", "latex", "json")
        )
    except InputError as error:
        if os.path.isfile(claim):
            advice = "prove takes the inequality itself; give a file to certhier solve"
            raise InputError(advice, claim) from None
        if any(_JOINED.search(text) and text in str(error) for text in (claim, *(where or ()))):
            raise InputError(f"{error}; give each condition a --where of its own") from None
        raise
    if json:
        console.say_json(found.to_dict())
    else:
        console.say(found.latex if latex and found.latex else str(found))
    console.remark_on_proof(proof, found.proof is not None)
    if not found:
        raise Exit(console.FAILED)

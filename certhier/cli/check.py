from decimal import Decimal
from typing import Annotated

from typer import Argument, Exit, Option

from certhier.cli import console, options
from certhier.errors import InputError


def check(
    proof: Annotated[
        str, Argument(metavar="PROOF", help="A file from --proof, of solve or prove.")
    ],
    problem: Annotated[
        str | None,
        Option(
            "--problem", metavar="PROBLEM", help="Also check that the proof is about this problem."
        ),
    ] = None,
    format: options.Format = None,
) -> None:
    """Check a proof in exact arithmetic.

    Exits 0 if it is valid, and 1 if not.

    \b
    Example:
      certhier check proof.json --problem problem.pop
    """
    from certhier import checker
    from certhier.formats import pop
    from certhier.jobs.inputs import as_problem

    document = checker.read_proof(proof)
    expected = None if problem is None else as_problem(problem, format)
    try:
        verdict = checker.check(document, expected)
    except InputError as error:
        raise InputError(str(error), proof) from None
    console.say(f"{'valid' if verdict.valid else 'not valid'}: {verdict.message}")
    if (bound := verdict.bound) is not None and bound.denominator > 1:
        console.say(f"that is about {Decimal(bound.numerator) / bound.denominator:.10g}")
    if verdict.problem is not None and not (verdict.valid and problem):
        # Written afresh, so that no comment or layout in the file can disguise it.
        console.say(f"the proof is about this problem:\n{pop.write(verdict.problem).rstrip()}")
    elif problem:
        console.say(f"the proof is about {problem}")
    raise Exit(0 if verdict.valid else console.FAILED)

from decimal import Decimal
from typing import Annotated

from typer import Argument, Exit, Option

from certhier.cli import console, options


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
    from certhier.formats import pop
    from certhier.jobs.inputs import as_problem
    from certhier.model.conjecture import Conjecture
    from certhier.verification import checking

    if format is not None and problem is None:
        console.warn("--format has no effect without --problem")
    verdict = checking.check(proof, None if problem is None else as_problem(problem, format))
    console.say(f"{'valid' if verdict.valid else 'not valid'}: {verdict.message}")
    bound = verdict.bound
    if bound is not None and bound.denominator > 1:
        console.say(f"that is about {Decimal(bound.numerator) / bound.denominator:.10g}")
    if verdict.valid and problem:
        console.say(f"the proof is about {problem}")
    else:
        # Written afresh, so that no comment or layout in the file can disguise it.
        kind = "claim" if isinstance(verdict.problem, Conjecture) else "problem"
        console.say(f"the proof is about this {kind}:\n{pop.write(verdict.problem).rstrip()}")
    raise Exit(0 if verdict.valid else console.FAILED)

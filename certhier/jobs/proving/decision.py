"""What `prove` is asked, and its answer: a proof, a counterexample, or neither."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from certhier.errors import InputError
from certhier.model import syntax
from certhier.model.problem import Problem
from certhier.relaxation.result import Result


@dataclass(frozen=True, kw_only=True)
class DecidedResult(Result):
    """What a run that decides a claim sends back. A run that was stopped sends a plain result."""

    counterexample: dict[str, Fraction] | None = None
    identity: str | None = None
    latex: str | None = None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """Whether `claim` holds wherever the conditions in `where` do.

    A `proved` claim has a `proof` that `check` accepts, and as a rule an `identity` to read, also
    as `latex`. A `refuted` one has a `counterexample`. All of these are exact.
    """

    status: Literal["proved", "refuted", "unknown"]
    claim: str
    where: list[str]
    counterexample: dict[str, Fraction] | None = None
    identity: str | None = None
    latex: str | None = field(default=None, repr=False)
    seconds: float = 0.0
    message: str = ""
    proof: dict[str, Any] | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        values = {key: value for key, value in vars(self).items() if key != "proof"}
        if self.counterexample is not None:
            values["counterexample"] = {v: str(x) for v, x in self.counterexample.items()}
        return values

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        where = f"  where {', '.join(self.where)}" if self.where else ""
        parts = f"{self.status}: {self.claim}{where}", self.identity, self.message
        return "\n\n".join(filter(None, parts))

    def _repr_latex_(self) -> str | None:
        return self.latex


class Conjecture:
    """An inequality under conditions. It holds if the minimum of `problem` is at least 0."""

    def __init__(self, claim: Any, where: Any) -> None:
        claims = list(syntax.flattened(claim))
        conditions = [] if where is None else list(syntax.flattened(where))
        stated = Problem(0, claims)
        # What sympy symbols were declared to be counts among the conditions.
        signs = syntax.assumptions(syntax.as_written(claims))[1]
        given = set(Problem(0, conditions).constraints if signs else ())
        conditions += [rule for rule in signs if rule not in given]
        rules = stated.constraints[: len(stated.constraints) - len(signs)]
        if (
            len(rules) != 1
            or rules[0].is_equality
            or rules[0].sides[1:]
            or stated.matrix_inequalities
        ):
            raise InputError(
                "a claim is one inequality between two expressions, with >= or <=; prove each "
                "part of a list, a chain or an equation alone"
            )
        self.text = claim if isinstance(claim, str) else repr(rules[0])
        self.problem = Problem(rules[0].sides[0], conditions, integer=stated.integer, name="claim")

    def decided_by(self, result: Result) -> Decision:
        where = list(map(repr, (*self.problem.constraints, *self.problem.matrix_inequalities)))
        where += [f"{name} is an integer" for name in self.problem.integer]
        found = {key: getattr(result, key, None) for key in ("counterexample", "identity", "latex")}
        refuted = found["counterexample"] is not None
        return Decision(
            status="proved" if result.proof else "refuted" if refuted else "unknown",
            claim=self.text,
            where=where,
            seconds=result.seconds["total"],
            message=result.message,
            proof=result.proof,
            **found,
        )

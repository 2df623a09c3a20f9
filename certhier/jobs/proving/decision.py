"""The answer of `prove`: a proof, a counterexample, or neither."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from certhier.model.conjecture import Conjecture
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
    as `latex`: any cases and bounds, and then the identities. A `refuted` one has a
    `counterexample`. All of these are exact.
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


def decision(asked: Conjecture, result: Result) -> Decision:
    where = list(map(repr, asked.conditions))
    where += [f"{name} is an integer" for name in asked.problem.integer]
    found = {key: getattr(result, key, None) for key in ("counterexample", "identity", "latex")}
    refuted = found["counterexample"] is not None
    return Decision(
        status="proved" if result.proof else "refuted" if refuted else "unknown",
        claim=asked.text,
        where=where,
        seconds=result.seconds["total"],
        message=result.message,
        proof=result.proof,
        **found,
    )

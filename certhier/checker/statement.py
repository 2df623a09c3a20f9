"""What a proof is about, as the checker has read it."""

from __future__ import annotations

from dataclasses import dataclass, field

from flint import fmpq

from .arithmetic import Matrix, Monomial, Poly, constant, difference, names_in
from .formulas import Call

Written = tuple[Poly, str, fmpq]  # a body, a relation and a limit


@dataclass(frozen=True)
class Constraint:
    """`lower <= body <= upper`, where `None` is no limit.

    A strict one has one limit, and `strict` has it as it was written.
    """

    body: Poly
    lower: fmpq | None
    upper: fmpq | None
    strict: Written | None = None

    def sides(self) -> list[Poly]:
        """`body - lower` and then `upper - body`, for the limits that there are."""
        low = [] if self.lower is None else [difference(self.body, constant(self.lower))]
        return low if self.upper is None else [*low, difference(constant(self.upper), self.body)]


Condition = Constraint | Matrix  # a matrix is positive semidefinite


def polynomials(*conditions: Condition) -> list[Poly]:
    """The bodies of constraints, and the entries of matrices."""
    matrices = ([[c.body]] if isinstance(c, Constraint) else c for c in conditions)
    return [p for matrix in matrices for row in matrix for p in row]


@dataclass(frozen=True)
class Problem:
    """`calls` are all that occur, each after those within it. `variables` has only the names."""

    sense: str
    objective: Poly
    conditions: list[Condition]
    variables: set[str]
    binary: set[str] = field(default_factory=set)
    integer: set[str] = field(default_factory=set)
    calls: list[Call] = field(default_factory=list)
    complex: list[str] = field(default_factory=list)
    operators: list[list[str]] = field(default_factory=list)  # in groups, which commute


@dataclass(frozen=True)
class Conjecture:
    """`claim` holds on the feasible set of `region`, whose objective is 0."""

    claim: Constraint
    written: Written
    region: Problem


@dataclass(frozen=True)
class Unknown:
    """`coefficients` gives the monomial of each number that is to be found, by its name."""

    name: str
    arguments: list[str]
    degrees: tuple[int, int]
    coefficients: dict[str, Monomial]


@dataclass(frozen=True)
class Claim:
    """`condition` holds at all values of `variables` that meet the conditions `where`."""

    variables: set[str]
    where: list[Condition]
    condition: Condition

    def calls(self) -> list[Call]:
        """All that occur in it, also within others."""
        found: set[Call] = set()
        within = polynomials(self.condition, *self.where)
        while new := {name for name in names_in(*within) if isinstance(name, Call)} - found:
            found |= new
            within = [p for call in new for p in call.arguments]
        return list(found)


@dataclass(frozen=True)
class Program:
    sense: str
    objective: Poly | None
    unknowns: list[Unknown]
    claims: list[Claim]
    calls: list[Call]

"""Proofs of programs: put the unknowns in, and follow a proof of each inequality that is left."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flint import fmpq

from .arithmetic import Arithmetic, Poly, constant, names_in, total_of, variable
from .contradiction import check_contradiction
from .rules import State
from .statement import Claim, Condition, Constraint, Problem, Program, polynomials
from .validity import Invalid, Version, require
from .values import read_number, read_polynomial, typed


def check_program(program: Program, proof: Any, version: Version, arithmetic: Arithmetic) -> str:
    """What the proof shows, in words. Raises `Invalid` if it does not."""
    version.need(2, "a program")
    if program.calls or not _is_linear(program):
        version.need(3, "a program with calls, or one that is not linear")
    if any(getattr(c, "strict", None) for claim in program.claims for c in claim.where):
        version.need(3, "a strict condition")
    require(proof["bound"] is None, "a program has no bound")
    if "unknowns" not in proof and "contradiction" in proof:
        version.need(3, "a contradiction")
        check_contradiction(program, proof["contradiction"], arithmetic)
        return "the program has no solution"
    values = _coefficients(program, typed(proof["unknowns"], dict))
    parts = list(reversed(typed(proof["inequalities"], list)))
    for number, claim in enumerate(program.claims, 1):
        where = [_solved(condition, values, arithmetic) for condition in claim.where]
        try:
            for p, names, steps in _inequalities(claim, parts, values, arithmetic):
                p = arithmetic.substituted(p, values)
                least = Problem("min", p, where, names, calls=claim.calls())
                State(least, fmpq(0), version, arithmetic).follow(steps)
        except Invalid as error:
            raise Invalid(f"constraint {number}: {error}") from None
    require(not parts, "there are more proofs than inequalities")
    if program.objective is None:
        require(proof["value"] is None, "the program has no objective")
        return "the unknowns satisfy every constraint"
    value = arithmetic.substituted(program.objective, values).get((), fmpq(0))
    stated = proof["value"] is not None and read_number(proof["value"]) == value
    require(stated, "the objective has another value")
    return f"the unknowns satisfy every constraint, and the objective there is {value}"


def _is_linear(program: Program) -> bool:
    """Whether no term has two unknowns, and no condition has one."""
    sought = {name for unknown in program.unknowns for name in unknown.coefficients}
    where = polynomials(*(condition for claim in program.claims for condition in claim.where))
    bodies = [program.objective or {}, *polynomials(*(c.condition for c in program.claims))]
    counts = (sum(map(sought.__contains__, monomial)) for p in bodies for monomial in p)
    return sought.isdisjoint(names_in(*where)) and max(counts, default=0) <= 1


def _solved(condition: Condition, values: dict[str, Poly], arithmetic: Arithmetic) -> Condition:
    if isinstance(condition, Constraint):
        return replace(condition, body=arithmetic.substituted(condition.body, values))
    return [[arithmetic.substituted(p, values) for p in row] for row in condition]


def _coefficients(program: Program, given: dict[str, Any]) -> dict[str, Poly]:
    require(given.keys() == {u.name for u in program.unknowns}, "these are not the unknowns")
    values = {}
    for unknown in program.unknowns:
        terms = read_polynomial(given[unknown.name])
        for name, monomial in unknown.coefficients.items():
            values[name] = constant(terms.pop(monomial, 0))
        require(not terms, f"{unknown.name} has a term that its declaration does not allow")
    return values


def _inequalities(
    claim: Claim, parts: list[Any], values: dict[str, Poly], arithmetic: Arithmetic
) -> Iterator[tuple[Poly, set[str], Any]]:
    """Each polynomial that must be nonnegative, with its variables and its proof's steps."""

    def next_part() -> Any:
        require(parts and parts[-1] is not None, "its proof is missing")
        return typed(parts.pop(), dict)

    if isinstance(claim.condition, Constraint):
        for side in claim.condition.sides():
            yield side, claim.variables, next_part()["steps"]
        return
    # A matrix is positive semidefinite just if z'Mz >= 0 for every z.
    part, matrix = next_part(), claim.condition
    vector = [typed(name, str) for name in typed(part["vector"], list)]
    new = set(vector).difference(claim.variables, values)
    require(len(new) == len(vector) == len(matrix), "each row needs a new variable")
    form = total_of(
        arithmetic.product(variable(a), variable(b), entry)
        for a, row in zip(vector, matrix, strict=True)
        for b, entry in zip(vector, row, strict=True)
    )
    yield form, claim.variables | new, part["steps"]

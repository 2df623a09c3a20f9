"""Proofs of programs: put the unknowns in, and follow a proof of each inequality that is left."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from flint import fmpq

from certhier.checker.arithmetic import ONE, Poly, product_of, scaled, substituted, total_of
from certhier.checker.reading import convert, read_number, read_polynomial, typed
from certhier.checker.rules import State
from certhier.checker.validity import Invalid, Version, require
from certhier.model.positivity import ForAll, PositivityProgram


def check_solution(program: PositivityProgram, proof: Any, version: Version) -> str:
    """What the proof shows, in words. Raises `Invalid` if it does not."""
    version.need(2, "a program")
    require(proof["bound"] is None, "a program has no bound")
    values = _coefficients(program, typed(proof["unknowns"], dict))
    parts = iter(typed(proof["inequalities"], list))
    for number, constraint in enumerate(program.constraints, 1):
        try:
            for polynomial, vector, steps in _inequalities(constraint, parts, values):
                state = State(constraint.region, fmpq(0), version)
                state.objective = substituted(polynomial, values)
                state.box.update(dict.fromkeys(vector, (None, None)))
                state.follow(steps)
        except Invalid as error:
            raise Invalid(f"constraint {number}: {error}") from None
    require(not list(parts), "there are more proofs than inequalities")
    if program.objective is None:
        require(proof["value"] is None, "the program has no objective")
        return "the unknowns satisfy every constraint"
    value = substituted(convert(program.objective), values).get((), fmpq(0))
    stated = proof["value"] is not None and read_number(proof["value"]) == value
    require(stated, "the objective has another value")
    return f"the unknowns satisfy every constraint, and the objective there is {value}"


def meaning(program: PositivityProgram) -> tuple[Any, ...]:
    unknowns = {(u.name, u.arguments, u.degrees) for u in program.unknowns}
    goal = None if program.objective is None else dict(program.objective.terms)
    rules = {(c.variables, c.claims, frozenset(c.where)) for c in program.constraints}
    return program.sense, goal, unknowns, rules


def _coefficients(program: PositivityProgram, given: dict[str, Any]) -> dict[str, Poly]:
    require(given.keys() == {u.name for u in program.unknowns}, "these are not the unknowns")
    values = {}
    for unknown in program.unknowns:
        terms = read_polynomial(given[unknown.name])
        for name, monomial in unknown.coefficients.items():
            values[name] = scaled(ONE, terms.pop(monomial, 0))
        require(not terms, f"{unknown.name} has a term that its declaration does not allow")
    return values


def _inequalities(
    constraint: ForAll, parts: Iterator[Any], values: dict[str, Poly]
) -> Iterator[tuple[Poly, list[str], Any]]:
    """Each polynomial that must be nonnegative, with its new variables and its proof's steps."""

    def next_part() -> Any:
        require((part := next(parts, None)) is not None, "its proof is missing")
        return typed(part, dict)

    claim: Any
    for claim in constraint.claims:
        if not hasattr(claim, "rows"):
            sides = list(map(convert, claim.sides))
            for side in sides + [scaled(side, -1) for side in sides if claim.is_equality]:
                yield side, [], next_part()["steps"]
            continue
        # A matrix is positive semidefinite just if z'Mz >= 0 for every z.
        part = next_part()
        vector = [typed(name, str) for name in typed(part["vector"], list)]
        new = set(vector).difference(constraint.variables, values)
        require(len(new) == len(vector) == len(claim.rows), "each row needs a new variable")
        form = total_of(
            product_of([convert(entry), {tuple(sorted((a, b))): fmpq(1)}])
            for a, row in zip(vector, claim.rows, strict=True)
            for b, entry in zip(vector, row, strict=True)
        )
        yield form, vector, part["steps"]

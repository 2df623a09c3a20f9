"""Write a chain of steps as a proof, and have the checker confirm it."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from certhier import checker
from certhier.algebra.polynomial import Polynomial, lift, replaced
from certhier.algebra.ring import as_fmpq
from certhier.errors import InputError
from certhier.formats import pop
from certhier.model.conjecture import Conjecture
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Step
from certhier.verification.checking import check
from certhier.verification.evidence import Evidence
from certhier.verification.multipliers import Unverifiable


def write_proof(
    problem: Problem | Conjecture, steps: list[Step], bound: Fraction | None
) -> dict[str, Any]:
    """A proof of `bound`, in the problem's own sense, or that the set is empty."""
    return _checked(problem, {"bound": bound, "steps": steps})


def write_solution(
    program: PositivityProgram, numbers: Mapping[str, Fraction], inequalities: list[dict[str, Any]]
) -> dict[str, Any]:
    """A proof that these values of its unknown numbers solve the program."""
    unknowns: dict[str, Polynomial] = {}
    for unknown in program.unknowns:
        if unknown.basis or unknown.calls:
            unknowns |= {name: lift(numbers[name]) for name in unknown.coefficients}
        else:
            unknowns[unknown.name] = replaced(unknown, numbers)
    value = None if program.objective is None else Fraction(program.objective(numbers))
    claim = {"bound": None, "unknowns": unknowns, "value": value}
    return _checked(program, claim | {"inequalities": inequalities})


def write_contradiction(program: PositivityProgram, points: list[dict[str, Any]]) -> dict[str, Any]:
    """A proof that the program has no solution."""
    return _checked(program, {"bound": None, "contradiction": points})


def _checked(
    problem: Problem | PositivityProgram | Conjecture, content: dict[str, Any]
) -> dict[str, Any]:
    header = {"format": checker.FORMAT, "version": checker.VERSION}
    proof = header | {"problem": pop.write(problem, plain=True)} | _plain(content)
    try:
        verdict = check(proof, problem)
    except InputError as error:
        raise Unverifiable(f"the checker refused it: {error}") from None
    if not verdict:
        raise Unverifiable(f"the checker refused it at {verdict.message}")
    return proof | {"version": verdict.version}  # the lowest, so that most checkers can read it


def _plain(value: Any) -> Any:
    """Data that JSON can hold. Evidence is spelt out only now, since most runs need no proof."""
    if isinstance(value, (list, tuple)):
        return [v if type(v) in (int, str) else _plain(v) for v in value]
    if isinstance(value, dict):
        if isinstance(value.get("evidence"), Evidence):
            value = value | value["evidence"].justification()
        return {k: _plain(v) for k, v in value.items() if not isinstance(v, Evidence)}
    if isinstance(value, Fraction):
        return str(as_fmpq(value))  # Python's own str refuses long integers
    if isinstance(value, Polynomial):
        return [[_plain(c), list(monomial)] for monomial, c in value.terms.items()]
    return value

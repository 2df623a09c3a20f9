"""Checks a proof in rational arithmetic. docs/proofs.md describes the format.

Apart from the `.pop` reader and its lifting of algebraic functions, this package shares no code
with what makes proofs.
"""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from certhier.checker import programs
from certhier.checker.reading import read_number, typed
from certhier.checker.rules import State
from certhier.checker.validity import Invalid, Version, require
from certhier.errors import InputError
from certhier.formats import pop
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem

FORMAT, VERSION = "certhier-proof", 2


@dataclass(frozen=True)
class Verdict:
    """Whether a proof is `valid`, and why. A valid one without a `bound` shows an empty set,
    or, if it is about a program, that its unknowns are a solution.

    `problem` is what the proof is about, as it was read. `version` is the lowest version of the
    format that has all the rules of a valid proof.
    """

    valid: bool
    message: str
    bound: Fraction | None = None
    problem: Problem | PositivityProgram | None = field(default=None, compare=False, repr=False)
    version: int = field(default=1, compare=False, repr=False)

    def __bool__(self) -> bool:
        return self.valid


def read_proof(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(
            Path(path).read_bytes(), parse_float=Decimal, object_pairs_hook=_once_each
        )
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
    except InputError as error:
        raise InputError(error.cause, str(path)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not a proof, since it is not JSON: {error}", str(path)) from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of a repeated key, a person reads the first value and JSON libraries keep the last."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"malformed proof: the key {key!r} occurs twice in one object")
        members[key] = value
    return members


def check(proof: Any, problem: Problem | PositivityProgram | None = None) -> Verdict:
    """Check a proof (a dict, or the path of its file), and that it is about `problem` if given.

    A malformed proof raises `InputError`.
    """
    if isinstance(proof, str | os.PathLike):
        proof = read_proof(proof)
    if not isinstance(proof, dict) or proof.get("format") != FORMAT:
        raise InputError(f'not a proof: it lacks "format": "{FORMAT}"')
    version = _version(proof.get("version"))
    try:
        stated = pop.read(typed(proof["problem"], str), "the proof's problem")
        bound = None if proof["bound"] is None else read_number(proof["bound"])
        if problem is not None:
            require(_meaning(stated) == _meaning(problem), "the proof is about another problem")
        if isinstance(stated, PositivityProgram):
            shown = programs.check_solution(stated, proof, version)
            return Verdict(True, shown, None, stated, version.needed)
        State(stated, bound, version).follow(proof["steps"])
    except Invalid as error:
        return Verdict(False, str(error), problem=stated)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"malformed proof: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, ZeroDivisionError, RecursionError) as error:
        raise InputError(f"malformed proof: {error}") from None
    if bound is None:
        return Verdict(True, "the feasible set is empty", None, stated, version.needed)
    claim = f"the objective is at {'least' if stated.sense == 'min' else 'most'} {bound}"
    proved = Fraction(int(bound.p), int(bound.q))
    return Verdict(True, f"{claim} on the feasible set", proved, stated, version.needed)


def _version(number: Any) -> Version:
    if type(number) is not int or number < 1:
        raise InputError(f"malformed proof: the version must be 1 or 2, not {number!r:.40}")
    if number > VERSION:
        raise InputError(f"proof format version {number} needs a newer certhier")
    return Version(number)


def _meaning(problem: Problem | PositivityProgram) -> tuple[Any, ...]:
    if isinstance(problem, PositivityProgram):
        return programs.meaning(problem)
    problem = problem.typed
    sets = set(problem.inequalities), {frozenset([h, -h]) for h in problem.equalities}
    discrete, matrices = (problem.binary, problem.integer), set(problem.matrix_inequalities)
    return problem.sense, dict(problem.objective.terms), sets, discrete, matrices

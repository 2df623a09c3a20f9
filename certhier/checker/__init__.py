"""Checks a proof in rational arithmetic. docs/proofs.md describes the format.

This folder stands alone. It imports only the standard library and python-flint, and has its own
reader and its own lifting, so that one fault cannot fool both it and the prover.
"""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from .arithmetic import Arithmetic
from .conjectures import check_conjecture
from .operators import OperatorState
from .programs import check_program
from .reader import Reader
from .rules import State
from .statement import Conjecture, Program
from .validity import Invalid, Malformed, Version
from .values import read_number, typed

FORMAT, VERSION = "certhier-proof", 3


@dataclass(frozen=True)
class Verdict:
    """Whether a proof is `valid`, and why. A valid one without a `bound` shows an empty set,
    or, if it is about a program, that its unknowns are a solution or that it has none.

    `problem` is what the proof is about, as it was read. `version` is the lowest version of the
    format that has all the rules of a valid proof.
    """

    valid: bool
    message: str
    bound: Fraction | None = None
    problem: Any = field(default=None, compare=False, repr=False)
    version: int = field(default=1, compare=False, repr=False)

    def __bool__(self) -> bool:
        return self.valid


def read_proof(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(
            Path(path).read_bytes(), parse_float=Decimal, object_pairs_hook=_once_each
        )
    except OSError as error:
        raise Malformed(f"cannot read the file: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise Malformed(f"not a proof, since it is not JSON: {error}") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of a repeated key, a person reads the first value and JSON libraries keep the last."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise Malformed(f"malformed proof: the key {key!r} occurs twice in one object")
        members[key] = value
    return members


def check(proof: Any) -> Verdict:
    """Check a proof whose text is in normal form, or raise `Malformed`."""
    if not isinstance(proof, dict) or proof.get("format") != FORMAT:
        raise Malformed(f'not a proof: it lacks "format": "{FORMAT}"')
    try:
        return _verdict(proof, _version(proof.get("version")))
    except KeyError as error:
        raise Malformed(f"malformed proof: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, ZeroDivisionError, RecursionError) as error:
        raise Malformed(f"malformed proof: {error}") from None


def _verdict(proof: dict[str, Any], version: Version) -> Verdict:
    arithmetic = Arithmetic(proof)
    stated = Reader(typed(proof["problem"], str), arithmetic).statement()
    bound = None if proof["bound"] is None else read_number(proof["bound"])
    try:
        if isinstance(stated, Program):
            shown = check_program(stated, proof, version, arithmetic)
            return Verdict(True, shown, None, stated, version.needed)
        if isinstance(stated, Conjecture):
            shown = check_conjecture(stated, proof["steps"], bound, version, arithmetic)
            return Verdict(True, shown, Fraction(0), stated, version.needed)
        start = OperatorState if stated.operators else State
        start(stated, bound, version, arithmetic).follow(proof["steps"])
    except Invalid as error:
        return Verdict(False, str(error), problem=stated)
    if bound is None:
        return Verdict(True, "the feasible set is empty", None, stated, version.needed)
    claim = f"the objective is at {'least' if stated.sense == 'min' else 'most'} {bound}"
    proved = Fraction(int(bound.p), int(bound.q))
    return Verdict(True, f"{claim} on the feasible set", proved, stated, version.needed)


def _version(number: Any) -> Version:
    if type(number) is not int or number < 1:
        raise ValueError(f"the version must be from 1 to {VERSION}, not {number!r:.40}")
    if number > VERSION:
        raise Malformed(f"proof format version {number} needs a newer certhier")
    return Version(number)

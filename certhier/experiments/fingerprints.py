"""Digests that say whether a run has been done before."""

from __future__ import annotations

import dataclasses
import hashlib
from fractions import Fraction
from typing import Any

from certhier.algebra.polynomial import Monomial, Polynomial
from certhier.model.problem import Problem

_USUAL_PARTS = {"sense", "objective", "constraints", "variables", "binary", "integer"}


def digest(*parts: object) -> str:
    return hashlib.sha256(_steady(parts).encode(errors="backslashreplace")).hexdigest()[:24]


def of_problem(problem: object) -> str:
    """The same for the same mathematics, whatever its name, file or layout.

    The digest of a problem that has only the usual parts must never change, since it is what sets
    the rows of an old log beside new ones.
    """
    if not isinstance(problem, Problem):
        return digest(_content(problem))
    rules = [(_terms(c.body), _exact(c.lower), _exact(c.upper)) for c in problem.constraints]
    kinds = problem.variables, problem.binary, problem.integer
    more = [(k, _content(v)) for k, v in _parts(problem).items() if v and k not in _USUAL_PARTS]
    return digest(problem.sense, _terms(problem.objective), rules, kinds, *more)


def _content(value: object) -> object:
    if isinstance(value, Polynomial):
        return _terms(value)
    if isinstance(value, Fraction):
        return _exact(value)
    if isinstance(value, list | tuple):
        return list(map(_content, value))
    if isinstance(value, dict):
        return {key: _content(item) for key, item in value.items()}
    return _content(_parts(value)) if dataclasses.is_dataclass(value) else value


def _parts(thing: Any) -> dict[str, object]:
    parts = {f.name: getattr(thing, f.name) for f in dataclasses.fields(thing) if f.compare}
    if parts.get("certificate", "") is None:  # a "for all" without one keeps its old digest
        del parts["certificate"]
    return parts


def _terms(polynomial: Polynomial) -> list[tuple[Monomial, str]]:
    return sorted((monomial, _exact(value)) for monomial, value in polynomial.terms.items())


def _exact(value: Fraction | None) -> str:
    # Hexadecimal, since Python refuses to print very long integers in decimal.
    return "" if value is None else f"{value.numerator:x}/{value.denominator:x}"


def _steady(value: object) -> str:
    """Like `repr`, but the same in every process, where sets and dictionaries differ in order."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_steady, value))}]"
    if isinstance(value, set | frozenset | dict):
        items = value.items() if isinstance(value, dict) else value
        return f"{{{','.join(sorted(map(_steady, items)))}}}"
    return repr(value)

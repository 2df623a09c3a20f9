"""Turns what a user may pass for a problem or a plugin into the object, or advises on a mistake."""

from __future__ import annotations

import os
import re
from typing import Any

from certhier.core.interfaces import Backend, Certificate, Equator
from certhier.core.registry import installed
from certhier.core.specs import name_in
from certhier.errors import InputError
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.formulation import formulation_of
from certhier.relaxation.job import Job

_FORMULA = re.compile(r"[\^*<>]|^(min|max)\w* ")
_RANGE = re.compile(r"=\d+\.\.\d")
_NO_RANGE = "name one value; only certhier compare takes a range"
_OUR_OUTPUTS = {
    b'"certhier-proof"': ("a proof", "check"),
    b'"certhier-runs"': ("a run log", "report"),
}
_OPENING_BYTES = 100  # within which our outputs name their format


def as_job(
    problem: object,
    certificate: object = None,
    equator: object = None,
    backend: object = None,
    formulation: object = None,
    **options: Any,
) -> Job:
    return Job(
        as_problem(problem),
        as_plugin(Certificate, certificate),
        as_plugin(Equator, equator),
        as_plugin(Backend, backend),
        formulation=formulation_of(formulation),
        **options,
    )


def as_problem(source: object, format: str | None = None) -> Problem | PositivityProgram:
    if isinstance(source, Problem | PositivityProgram):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Problem, a file or a built-in name, not {source!r}")
    from certhier.formats import load

    try:
        return load(source, format)
    except InputError as error:
        name = os.fsdecode(source)
        advice = _advice_on_file(name) if os.path.exists(name) else _advice_on_name(name)
        if advice is None:
            raise
        raise InputError(advice, name) from error


def as_plugin(kind: type, spec: object) -> Any:
    """`None` stays as it is, for the run to choose."""
    try:
        return None if spec is None else installed().create(kind, spec)
    except InputError as error:
        if isinstance(spec, str) and _RANGE.search(spec):
            raise InputError(_NO_RANGE, spec) from error
        raise


def _advice_on_name(name: str) -> str | None:
    if kind := installed().kind_of(name_in(name)):
        return f"this is one of the {kind}, not a problem; in a command, put -{kind[0]} before it"
    if _RANGE.search(name):
        return _NO_RANGE
    if _FORMULA.search(name):
        return (
            "there is no such file or built-in problem; write a formula in a .pop file, after the "
            "word minimize, or in a certhier.Problem; give an inequality to certhier prove"
        )
    return None


def _advice_on_file(path: str) -> str | None:
    if path.lower().endswith(".toml"):
        return "this is a grid, not a problem; give it to certhier compare"
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as file:
            opening = file.read(_OPENING_BYTES)
        for marker, (kind, command) in _OUR_OUTPUTS.items():
            if marker in opening:
                return f"this is {kind}, not a problem; give it to certhier {command}"
    return None

"""What `Solve` does: it generates the model from the values that the data have at that moment."""

from __future__ import annotations

import math

from certhier.algebra.calls import reached
from certhier.algebra.constraint import Constraint
from certhier.errors import InputError
from certhier.formats.gams.expressions import INFINITY, Expressions
from certhier.formats.gams.symbols import OLD_INTEGER_LIMIT
from certhier.formats.model import Model, row
from certhier.model.syntax.arithmetic import add_term
from certhier.model.syntax.literals import shown
from certhier.model.syntax.relations import limits_of

_RELATIONS = {"=e=": "==", "=l=": "<=", "=g=": ">=", "=n=": None}
_RELAXED = ("rmip", "rminlp", "rmiqcp")
_MODEL_TYPES = ("lp", "qcp", "nlp", "dnlp", "mip", "miqcp", "minlp", "cns", *_RELAXED)
_CLAUSES = {"using": "using"} | {
    sense + ending: sense
    for sense in ("min", "max")
    for ending in ("", "imizing", "imising", "imize", "imise")
}


def solved(reader: Expressions, words: list[str], caps_integers: bool) -> Model:
    """The model that `Solve` asks for with these words."""
    symbols = reader.symbols
    name, *rest = words or [""]
    clauses = {_CLAUSES.get(key): value for key, value in zip(rest[::2], rest[1::2], strict=False)}
    are_pairs = len(rest) == 2 * len(clauses) and None not in clauses
    if name not in symbols.models or not are_pairs or len(clauses) > 2:
        raise InputError("write: Model m / all /; Solve m using NLP minimizing objvar;")
    kind = clauses.get("using", "nlp").strip("%")  # Convert writes %MINLP% for MINLP
    if kind not in _MODEL_TYPES:
        raise InputError(f"{shown(kind.upper())} is not a type of polynomial optimisation problem")
    model = Model("max" if "max" in clauses else "min")
    if kind != "cns" or len(clauses) > 1:  # a system of equations has no objective
        if clauses.get(model.sense) not in symbols.spelling or clauses.keys() >= {"min", "max"}:
            raise InputError("the Solve statement must minimize or maximize a declared variable")
        model.objective = {(symbols.spelling[clauses[model.sense]],): 1}
    for equation in symbols.models[name]:
        if equation not in symbols.definitions:
            raise InputError(f"the equation {shown(equation)} is declared but not defined")
    for equation in symbols.models[name]:
        model.rows += _equation(reader, symbols.definitions[equation])
    for key, variable in symbols.variables.items():
        if caps_integers and variable.integer and variable.upper == math.inf:
            variable.upper = OLD_INTEGER_LIMIT
        if kind in _RELAXED or symbols.values.get(f"{key}.prior") == math.inf:
            variable.integer = False
            if variable.semicontinuous:
                variable.semicontinuous, variable.lower = False, min(variable.lower, 0)
        # A variable that no equation holds is not in the model, and cannot make it infeasible.
        if variable.lower <= variable.upper or _holds(model, symbols.spelling[key]):
            model.variables[symbols.spelling[key]] = variable
    return model


def _holds(model: Model, name: str) -> bool:
    return (name,) in model.objective or any(name in reached(r.body.variables) for r in model.rows)


def _equation(reader: Expressions, start: int) -> list[Constraint]:
    tokens = reader.tokens
    tokens.at = start
    if not reader.dollar_condition():
        return []
    reader.upcoming()
    tokens.expect("..")
    body = reader.sum()
    if tokens.peek().lower() not in _RELATIONS:
        raise tokens.unexpected("an operator, =E=, =L= or =G=")
    relation = _RELATIONS[tokens.take().lower()]
    for monomial, value in reader.sum().items():
        add_term(body, monomial, -value)
    reader.end_of_statement()
    if INFINITY in reached(set().union(*body)):
        raise InputError("an equation cannot hold infinity")
    lower, upper = limits_of(relation, 0) if relation else (-math.inf, math.inf)
    return row(lower, body, upper)

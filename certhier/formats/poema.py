"""Polynomial problems in the JSON format of the POEMA database (`.json`).

JSON has no fractions. We write one such as 1/3 as a long decimal, which any reader takes, and list
its exact value under the extra key `fractions`, which our reader puts back.
"""

from __future__ import annotations

import decimal
import difflib
import json
import math
import re
from fractions import Fraction
from typing import Any

from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial, powers, variable
from certhier.algebra.style import format_number
from certhier.errors import InputError, located
from certhier.formats.model import Limit, Model, Variable, row
from certhier.model.problem import Problem
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import (
    Arithmetic,
    Terms,
    add_term,
    check_degree,
    whole_exponent,
)
from certhier.model.syntax.literals import Number, check_decoded, checked, line_at, number, shown
from certhier.model.syntax.relations import limits_of

_SENSES = {"inf": "min", "min": "min", "sup": "max", "max": "max"}
_SETS = {"=0": "==", "==0": "==", ">=0": ">=", "≥0": ">=", "<=0": "<=", "≤0": "<="}
_KINDS: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}
# Keys that only describe, and may stand anywhere. Any other key could change the problem.
_NOTES = {
    *("name", "doc", "comment", "comments", "note", "notes", "remark", "remarks", "title", "url"),
    *("description", "author", "version", "uuid", "ref", "reference", "source", "license", "date"),
}
_PROBLEM_KEYS = ("type", "nvar", "variables", "objective", "constraints", "fractions")
_DECIMALS = 25  # one more than in any number that is written exactly, so the two never meet
_MOST_INTEGER_VALUES = 21  # the degree of the equation that stands for an integer


def read(text: str, source: str = "problem") -> Problem:
    """The problem in a POEMA file of type `polynomial`. Without an objective it minimises 0."""
    try:
        data = json.loads(
            text.lstrip("\ufeff"),
            parse_float=number,
            parse_int=number,
            strict=False,
            object_pairs_hook=_object,
        )
        return _Reader(data, len(text)).model().problem(source)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {error.msg} (column {error.colno})"
        raise InputError(cause, source, error.lineno) from None
    except RecursionError:
        raise InputError("the brackets are nested too deeply", source) from None
    except _BadKey as error:
        places = [m.start() for m in re.finditer(rf'"{re.escape(error.key)}"\s*:', text)]
        line = line_at(text, places[0]) if len(places) in (1, error.count) else None
        raise InputError(error.cause, source, line) from None
    except InputError as error:
        raise InputError(error.cause, source) from None


class _BadKey(Exception):
    """A bad key. JSON gives no line, so we search for it, and trust exactly `count` matches."""

    def __init__(self, cause: str, key: str, count: int = 1) -> None:
        self.cause, self.key, self.count = cause, key, count


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found and key not in _NOTES:
            raise _BadKey(f"the key {shown(key)} is given twice", key, count=2)
        found[key] = value
    return found


def _check_keys(holder: dict[str, Any], *known: str) -> None:
    for key in holder:
        if key not in known and key.lower() not in _NOTES:
            close = difflib.get_close_matches(key.lower(), known, n=1)
            advice = f'did you mean "{close[0]}"?' if close else 'a note belongs under "doc"'
            raise _BadKey(f"unknown key {shown(key)}: {advice}", key)


def _field(holder: Any, key: str, kind: type, default: Any = None) -> Any:
    value = holder.get(key) if isinstance(holder, dict) else None
    value = default if value is None else value
    if not isinstance(value, kind):
        raise InputError(f'expected "{key}" with {_KINDS[kind]}')
    return value


def _word(value: Any) -> str:
    return "".join(value.lower().split()) if isinstance(value, str) else ""


class _Reader:
    def __init__(self, data: Any, size: int) -> None:
        kind = _field(data, "type", str)
        if _word(kind) != "polynomial":
            raise InputError(f"the type is {shown(kind)}, and only 'polynomial' can be read")
        _check_keys(data, *_PROBLEM_KEYS)
        self._data, self._arithmetic = data, Arithmetic(size)
        self._names = _names(data)
        self._exact = dict(map(_fraction, _field(data, "fractions", dict, {}).items()))

    def model(self) -> Model:
        model = Model(variables={name: Variable() for name in self._names})
        constraints = _field(self._data, "constraints", list, [])
        if not constraints and "objective" not in self._data:
            raise InputError('there is neither an "objective" nor any "constraints"')
        with located(prefix="the objective: "):
            if objective := _field(self._data, "objective", dict, {}):
                sense = _word(_field(objective, "set", str))
                if sense not in _SENSES:
                    raise InputError(f'"set" must be "inf" or "sup", not {shown(sense)}')
                model.sense, model.objective = _SENSES[sense], self._terms(objective)
        for index, constraint in enumerate(constraints, start=1):
            with located(prefix=f"constraint {index}: "):
                body = self._terms(constraint)
                lower, upper = self._interval(constraint.get("set"))
                model.rows += row(lower, body, upper)
        return model

    def _interval(self, value: Any) -> tuple[Limit, Limit]:
        if _word(value) in _SETS:
            return limits_of(_SETS[_word(value)], 0)
        if not isinstance(value, list) or len(value) != 2:
            raise InputError(f'"set" must be "=0", ">=0", "<=0" or [lo, hi], not {shown(value)}')
        lower, upper = (
            endless if limit in (None, endless) else self._number(limit)
            for limit, endless in zip(value, (-math.inf, math.inf), strict=True)
        )
        return lower, upper

    def _terms(self, holder: Any) -> Terms:
        total: Terms = {}
        polynomial = _field(holder, "polynomial", dict)
        _check_keys(holder, "set", "polynomial")
        _check_keys(polynomial, "coeftype", "terms")
        kind = _word(polynomial.get("coeftype", "real"))
        if not re.match("u?int|float|big|rational|real|double", kind):
            raise InputError(f'the "coeftype" {shown(kind)} is not a type of real numbers')
        for term in _field(polynomial, "terms", list):
            if not isinstance(term, list) or not 1 <= len(term) <= 3:
                raise InputError("a term is [c], [c, exponents] or [c, exponents, indices]")
            add_term(total, self._arithmetic.monomial(self._factors(term)), self._number(term[0]))
        return total

    def _factors(self, term: list[Any]) -> list[str]:
        if len(term) == 1:
            return []
        n, exponents = len(self._names), term[1]
        indices = term[2] if len(term) == 3 else range(1, n + 1)
        if not (isinstance(exponents, list) and isinstance(indices, list | range)):
            raise InputError("a term is [c, exponents] with lists (is there a decimal comma?)")
        if len(exponents) != len(indices):
            raise InputError(f"a term has {len(exponents)} exponents for {len(indices)} variables")
        factors: list[str] = []
        for exponent, index in zip(exponents, indices, strict=True):
            if type(index) not in (int, Fraction) or index % 1 or not 1 <= index <= n:
                raise InputError(f"a variable's index must be from 1 to {n}, not {shown(index)}")
            factors += [self._names[int(index) - 1]] * whole_exponent(self._number(exponent))
            check_degree(len(factors))
        return factors

    def _number(self, value: Any) -> Number:
        if type(value) is int:
            return value
        if type(value) is Fraction:
            return self._exact.get(value, value) if self._exact else value
        raise InputError(f"expected a finite number, not {shown(value)}")


def _names(data: dict[str, Any]) -> list[str]:
    names: list[Any] = _field(data, "variables", list, [])
    count = data.get("nvar", len(names))
    if type(count) is not int or not 0 <= count <= limits.GENERATED_NAMES:
        raise InputError(f'"nvar" must be a whole number to {limits.GENERATED_NAMES:,}, unquoted')
    if not names:
        return [f"x{i + 1}" for i in range(count)]
    if count != len(names):
        raise InputError(f'"nvar" is {count}, but {len(names)} variables are named')
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError('"variables" must be a list of different names')
    for name in names:
        check_decoded(name)
    return names


def _fraction(item: tuple[str, Any]) -> tuple[Number, Fraction]:
    rounded = number(item[0])
    if match := re.fullmatch(r"(-?[0-9]+)/([1-9][0-9]*)", str(item[1])):
        exact = Fraction(number(match[1]), number(match[2]))
        if abs(exact - rounded) * 10**15 <= abs(exact):
            return rounded, exact
    raise InputError(f'in "fractions", {shown(item[1])} is not a fraction near {shown(item[0])}')


def write(problem: Problem) -> str:
    """The problem as POEMA JSON. The format has no integers, so equations stand for them."""
    if problem.lifted is not problem:
        raise InputError(
            "POEMA has no algebraic functions or other kinds of variable: write a .pop file"
        )
    if problem.matrix_inequalities:
        raise InputError("POEMA's problems have no matrix inequalities: write a .pop file")
    writer = _Writer(problem.variables)
    whole = [_integrality(problem, name) for name in problem.binary + problem.integer]
    rules = [*problem.constraints, *whole]
    constraints = ",".join(f"\n    {writer.constraint(rule)}" for rule in rules)
    goal = '"inf"' if problem.sense == "min" else '"sup"'
    fields = {
        "type": '"polynomial"',
        "name": json.dumps(problem.name),
        "nvar": str(len(problem.variables)),
        "variables": json.dumps(problem.variables),
        "objective": writer.entry(goal, problem.objective),
        "constraints": f"[{constraints}\n  ]",
        "version": '"0.0.1"',
    }
    if writer.fractions:
        fields["fractions"] = json.dumps(writer.fractions)
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in fields.items()) + "\n}\n"


def _integrality(problem: Problem, name: str) -> Constraint:
    lower, upper = problem.box[name]
    if lower == -math.inf or upper == math.inf or upper - lower >= _MOST_INTEGER_VALUES:
        raise InputError(
            f"POEMA has no integer variables, and {name} needs bounds that leave it at most "
            f"{_MOST_INTEGER_VALUES} values to be written as an equation: write a .pop file"
        )
    values = range(math.ceil(lower), math.floor(upper) + 1)
    product = math.prod((variable(name) - value for value in values), start=Polynomial({(): 1}))
    return Constraint(product, Fraction(0), Fraction(0))


class _Writer:
    def __init__(self, variables: tuple[str, ...]) -> None:
        self._index = {name: index for index, name in enumerate(variables, start=1)}
        self.fractions: dict[str, str] = {}

    def constraint(self, rule: Constraint) -> str:
        if rule.lower is None:
            return self.entry('"<=0"', -rule.sides[0])
        if rule.upper is None or rule.is_equality:
            return self.entry('"=0"' if rule.is_equality else '">=0"', rule.sides[0])
        return self.entry(f"[{self._number(rule.lower)}, {self._number(rule.upper)}]", rule.body)

    def entry(self, where: str, polynomial: Polynomial) -> str:
        terms = []
        for monomial, value in polynomial.terms.items():
            pairs = sorted((self._index[name], power) for name, power in powers(monomial))
            lists = f", {[k for _, k in pairs]}, {[i for i, _ in pairs]}" if pairs else ""
            terms.append(f"[{self._number(value)}{lists}]")
        whole = all(c.denominator == 1 and abs(c) < 2**63 for c in polynomial.terms.values())
        kind = "Int64" if whole else "Float64"
        body = f'{{"coeftype": "{kind}", "terms": [{", ".join(terms) or "[0]"}]}}'
        return f'{{"set": {where}, "polynomial": {body}}}'

    def _number(self, value: Fraction) -> str:
        checked(value)
        exact = format_number(value)
        if "/" not in exact:
            return exact
        digits = _DECIMALS + len(str(abs(value.numerator) // value.denominator))
        while True:
            context = decimal.Context(prec=digits, rounding=decimal.ROUND_05UP)
            text = str(context.divide(value.numerator, value.denominator))
            if self.fractions.setdefault(text, exact) == exact:
                return text
            digits *= 2

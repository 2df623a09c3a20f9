"""GAMS expressions: polynomials in the variables, and numbers and conditions from the data."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

from certhier.algebra.calls import Call, not_algebraic, reached
from certhier.errors import InputError
from certhier.formats.gams.comments import QUOTED
from certhier.formats.gams.symbols import KEYWORDS, Symbols
from certhier.formats.model import Limit
from certhier.formats.operators import function
from certhier.model.syntax.arithmetic import Terms, constant_of
from certhier.model.syntax.expressions import CLOSING, POWER, ExpressionParser, Factor, as_terms
from certhier.model.syntax.literals import NUMBER, shown
from certhier.model.syntax.tokens import END, Tokens

_TOKEN = re.compile(
    rf"""[-+/()\n;] | \*\*? | [A-Za-z]\w* | {NUMBER}
        | =[A-Za-z]= | [<>=]= | <> | \.\. | %[\w.]+% | {QUOTED} | \S""",
    re.VERBOSE | re.ASCII,
)
INFINITY = "∞"  # stands in terms as a variable would; no real one can have this name

# Our name for each function, and its number of arguments, where 0 is any number.
_FUNCTIONS = {
    **dict.fromkeys(("power", "rpower", "vcpower", "cvpower"), ("^", 2)),
    "sqr": ("square", 1),
    "div": ("/", 2),
    "signpower": ("signpow", 2),
    "edist": ("norm", 0),
    **{name: (name, 1) for name in ("sqrt", "abs", "ceil", "floor")},
    **{name: (name, 0) for name in ("min", "max")},
}
# Of numbers, which may be infinite, these are computed at once.
_OF_ONE: dict[str, Callable[[Any], Any]] = {"abs": abs, "ceil": math.ceil, "floor": math.floor}
_OF_MANY: dict[str, Callable[[Any], Any]] = {"min": min, "max": max}
_COMPARISONS = {
    spelling: compare
    for spellings, compare in (
        ("< lt", operator.lt),
        ("<= le", operator.le),
        ("= == eq", operator.eq),
        ("<> ne", operator.ne),
        (">= ge", operator.ge),
        ("> gt", operator.gt),
    )
    for spelling in spellings.split()
}
_CONNECTIVES = {"or": (1, operator.or_), "xor": (1, operator.xor), "and": (2, operator.and_)}
_NOT = 3  # binds tighter than the connectives, and looser than a comparison


class Expressions(ExpressionParser):
    spans_lines = True

    def __init__(self, text: str, symbols: Symbols) -> None:
        super().__init__(Tokens(text, _TOKEN))
        self.symbols = symbols

    def ends_statement(self, token: str, open_brackets: int = 0) -> bool:
        if token in (";", END):
            return True
        return not open_brackets and (token in CLOSING.values() or token.lower() in KEYWORDS)

    def end_of_statement(self) -> None:
        if not self.ends_statement(self.upcoming()):
            raise self.tokens.unexpected("an operator or a semicolon")

    def number(self) -> Limit:
        """Take an expression that holds no variable."""
        return _number(self.bracketed())

    def condition(self) -> bool:
        return self._truth(self.bracketed())

    def dollar_condition(self) -> bool:
        """Take `$(condition)` or `$name`, if there is one."""
        if self.upcoming() != "$":
            return True
        self.tokens.take()
        if self.upcoming() not in CLOSING:
            return self._truth(as_terms(self.named()))
        opened = self.open_bracket()
        holds = self.condition()
        self.close_bracket(opened)
        return holds

    def bracketed(self, binding: int = 1) -> Terms:
        """A sum, or a logical expression, whose value is 1 or 0."""
        if self.upcoming().lower() == "not":
            self.tokens.take()
            value: Terms = {(): not self._truth(self.bracketed(_NOT))}
        else:
            value = self.sum()
            while compare := _COMPARISONS.get(self.tokens.peek().lower()):
                self.tokens.take()
                value = {(): compare(_number(value), _number(self.sum()))}
        while (found := _CONNECTIVES.get(self.tokens.peek().lower())) and found[0] >= binding:
            self.tokens.take()
            value = {(): found[1](self._truth(value), self._truth(self.bracketed(found[0] + 1)))}
        return value

    def named(self) -> Factor:
        tokens, symbols = self.tokens, self.symbols
        token = tokens.peek()
        if not token.isidentifier():
            raise tokens.unexpected("a number, a variable or a bracket")
        tokens.at += 1
        name = token.lower()
        if name in symbols.kinds and tokens.peek() == ".":
            tokens.take()
            return _terms(symbols.value(name, tokens.take().lower()))
        if name in symbols.spelling:
            return symbols.spelling[name]
        if symbols.kinds.get(name) == "scalar":
            return _terms(symbols.value(name))
        if name in ("eps", "inf"):
            return 0 if name == "eps" else INFINITY
        if self.upcoming() not in CLOSING:
            raise InputError(f"{shown(token)} is not a declared variable or scalar")
        return self._call(name)

    def exponent(self) -> Terms:
        start = self.tokens.at
        value = super().exponent()
        if any(token in POWER for token in self.tokens.items[start : self.tokens.at]):
            raise InputError("a**b**c is ambiguous: write POWER(POWER(a,b),c)")
        return value

    def _call(self, name: str) -> Terms:
        if name not in _FUNCTIONS:
            raise not_algebraic(name)
        opened, arguments = self.tokens.at, self.arguments()
        meaning, count = _FUNCTIONS[name]
        if count not in (0, len(arguments)):
            wanted = "1 argument" if count == 1 else f"{count} arguments"
            raise InputError(f"{name} takes {wanted}, not {len(arguments)}")
        are_numbers = all(set(terms) <= {(), (INFINITY,)} for terms in arguments)
        if are_numbers and name in _OF_MANY:
            return _terms(_OF_MANY[name](map(_number, arguments)))
        if are_numbers and name in _OF_ONE:
            if isinstance(value := _number(arguments[0]), float) and name != "abs":
                raise InputError(f"{name} of infinity is not defined")
            return _terms(_OF_ONE[name](value))
        if name in ("ceil", "floor"):
            raise self.tokens.error_at(opened, not_algebraic(name).cause)
        return function(meaning, arguments, self.arithmetic)

    def _truth(self, terms: Terms) -> bool:
        value = _number(terms)
        if not value and value is not False and self._has_eps:
            raise InputError("GAMS takes eps for true and 0 for false: compare the value with 0")
        return bool(value)

    @cached_property
    def _has_eps(self) -> bool:
        return any(token.lower() == "eps" for token in self.tokens.items)


def evaluate(text: str) -> Limit:
    """The value of an expression in numbers alone."""
    reader = Expressions(text, Symbols())
    value = reader.number()
    if reader.upcoming() != END:
        raise reader.tokens.unexpected("an operator")
    return value


def _terms(value: Limit) -> Terms:
    if isinstance(value, float):
        return {(INFINITY,): 1 if value > 0 else -1}
    return {(): value}


def _number(terms: Terms) -> Limit:
    names = reached(set().union(*terms))
    if names and all(type(name) is Call for name in names):
        raise InputError(f"{shown(min(names))} is not a rational number: write a decimal")
    if INFINITY in names:
        if set(terms) - {(), (INFINITY,)} or not terms[INFINITY,]:
            raise InputError("this arithmetic with infinity has no value")
        return math.inf if terms[INFINITY,] > 0 else -math.inf
    value = constant_of(terms)
    if value is None:
        raise InputError("expected a number, not a variable: for its bound write x.lo or x.up")
    return value

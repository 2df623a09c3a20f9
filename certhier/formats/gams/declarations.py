"""GAMS declarations: lists of names, each perhaps with explanatory text and with data."""

from __future__ import annotations

import math
from collections.abc import Iterator

from certhier.errors import InputError
from certhier.formats.gams.expressions import Expressions
from certhier.formats.gams.symbols import BOUNDS, CONVERT_IT, HINTS, KEYWORDS, KINDS, TYPES
from certhier.formats.model import Limit
from certhier.model.syntax.expressions import CLOSING, is_number
from certhier.model.syntax.literals import number, shown
from certhier.model.syntax.tokens import END

_ATTRIBUTES = (*BOUNDS, *HINTS, "prior")
_SPECIAL_VALUES: dict[str, Limit] = {"inf": math.inf, "eps": 0}


class Declarations(Expressions):
    def declaration(self, kind: str, variable_type: str = "") -> None:
        """Take what follows the keyword."""
        tokens, symbols = self.tokens, self.symbols
        for spelled in self._names():
            is_new = spelled.lower() not in symbols.kinds
            name = symbols.declare(spelled, kind)
            self._check_text(self._text(kind), retypes=bool(variable_type) and not is_new)
            if variable_type:
                if name in symbols.with_data:
                    raise InputError(f"give {shown(spelled)} its type before its data")
                symbols.set_type(name, variable_type)
            if self.upcoming() == "/":
                if name in symbols.with_data:
                    raise InputError(f"{shown(spelled)} is given its data twice")
                symbols.with_data.add(name)
                tokens.take()
                self._data(name, kind)
                self.upcoming()
                tokens.expect("/")

    def _names(self) -> Iterator[str]:
        tokens = self.tokens
        while True:
            tokens.skip("\n", ",")
            if tokens.peek() in (";", END) or tokens.peek().lower() in KEYWORDS:
                return
            if not tokens.peek().isidentifier():
                raise tokens.unexpected("a name")
            name, after = tokens.take(), tokens.peek()
            ahead = next(t for i in range(len(tokens) + 1) if (t := tokens.peek(i)) != "\n")
            if ahead == ".." or after in (".", "=", "$"):
                raise InputError(f"a semicolon is missing before {shown(name + ahead)}")
            if after in CLOSING:
                raise InputError(f"{shown(name)} has an index: {CONVERT_IT}")
            yield name

    def _text(self, kind: str) -> list[str]:
        """Take the explanatory text. A slash in it, as in `m/s`, is no start of data."""
        tokens, start, depth = self.tokens, self.tokens.at, 0
        while (token := tokens.peek()) not in (",", ";", "\n", END):
            if token == "/" and not depth and self._starts_data(kind, tokens.at == start):
                break
            depth += (token in CLOSING) - (token in CLOSING.values())
            tokens.at += 1
        if tokens.peek() == "," and depth > 0:
            raise InputError("a comma ends an explanatory text: put the text in quotes")
        return tokens.items[start : tokens.at]

    def _starts_data(self, kind: str, follows_name: bool) -> bool:
        first, second = self.tokens.peek(1).lower(), self.tokens.peek(2).lower()
        if follows_name or kind in ("model", "file") or not first.isidentifier():
            return True
        is_value = is_number(second) or second in ("+", "-", "=", *_SPECIAL_VALUES)
        return first in (*_SPECIAL_VALUES, *BOUNDS) or (first in _ATTRIBUTES and is_value)

    def _check_text(self, text: list[str], retypes: bool) -> None:
        """Refuse what GAMS takes for explanatory text, but was surely not meant as that."""
        words, variables = [word.lower() for word in text], self.symbols.variables
        if retypes and words and all(word in variables for word in words):
            raise InputError(f"{shown(text[0])} would be explanatory text: put a comma before it")
        if words and words[0] in ("#", "!", "*", "%") and self.tokens.peek() == ",":
            raise InputError(f"{words[0]} starts no comment here: declare it with $eolCom")
        for a, b, c in zip(words, words[1:], words[2:], strict=False):
            declares = a in TYPES and KINDS.get(b) == "variable" and c in variables
            if declares or (a == "." and b in BOUNDS and c == "="):
                raise InputError("a semicolon is missing, or else quotes around this text")

    def _data(self, name: str, kind: str) -> None:
        tokens = self.tokens
        if kind == "scalar":
            self.symbols.values[name] = self._datum()
        elif kind == "model":
            self.symbols.models[name] = self._members()
        elif kind == "file":  # its path
            while tokens.peek() not in ("/", ";", "\n", END):
                tokens.take()
        elif kind == "equation":
            raise InputError(f"the equation {shown(name)} has data: {CONVERT_IT}")
        while kind == "variable" and self.upcoming() != "/":
            if self.upcoming().lower() not in _ATTRIBUTES:
                raise tokens.unexpected("an attribute such as lo or up")
            attribute = tokens.take().lower()
            self.symbols.assign(name, attribute, self._datum())
            tokens.skip("\n", ",")

    def _datum(self) -> Limit:
        tokens = self.tokens
        sign = -1 if self.upcoming() == "-" else 1
        tokens.accept("+", "-")
        if tokens.peek().lower() in _SPECIAL_VALUES:
            return sign * _SPECIAL_VALUES[tokens.take().lower()]
        if not is_number(tokens.peek()):
            raise tokens.unexpected("a number")
        return sign * number(tokens.take())

    def _members(self) -> list[str]:
        """Equations, earlier models and `all`, of which a minus takes one away."""
        tokens, symbols = self.tokens, self.symbols
        members: dict[str, None] = {}
        while self.upcoming() != "/":
            removes = tokens.peek() == "-"
            tokens.accept(",", "+", "-")
            self.upcoming()
            word = tokens.take().lower()
            known = {"all": symbols.named("equation")} if word == "all" else symbols.models
            if word not in known and symbols.kinds.get(word) != "equation":
                raise InputError(f"a model must list equations, and {shown(word)} is not one")
            for name in known.get(word, [word]):
                if removes:
                    members.pop(name, None)
                else:
                    members[name] = None
        return list(members)

"""The words of an LP file: headings, labels, variables, relations and numbers."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable

from certhier.formats.lp.names import Dialect
from certhier.formats.model import INFINITY, Limit, Variable, limit
from certhier.model.syntax.expressions import POWER, is_number
from certhier.model.syntax.literals import Number, number, shown
from certhier.model.syntax.tokens import END, Tokens

_SPELLINGS = {
    "min": "min, minimize, minimise, minimum",
    "max": "max, maximize, maximise, maximum",
    "rows": "st, st., s.t., s.t, subject to, such that, lazy constraints, user cuts",
    "bounds": "bound, bounds",
    "binary": "bin, binary, binaries",
    "integer": "gen, general, generals, int, integer, integers",
    "semicontinuous": "semi, semis, semi-continuous",
    "sos": "sos",
    "general": "general constraints, gencons",
    "nonlinear": "nonlinear constraints",
    "objective": "nonlinear objective",
    "unsupported": "pwl, pwlobj, scenario",
    "end": "end",
}
SECTIONS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(", ")}
_PHRASES = {word for word in SECTIONS if " " in word}
RELATIONS = {
    **dict.fromkeys(("<=", "=<", "<"), "<="),
    **dict.fromkeys((">=", "=>", ">"), ">="),
    **dict.fromkeys(("=", "=="), "=="),
}
SIGNS = ("+", "-")
# With the headings of other programs' LP formats, and the words that people add to a heading.
_HEADING_WORDS = [*SECTIONS, "free", "sec", "sin", "sos1", "sos2", "partial", "ranges"]
_HEADING_WORDS += ["constraints", "continuous", "variables"]


class Words:
    def __init__(self, text: str) -> None:
        self.dialect = Dialect(text)
        self.tokens = Tokens(text, self.dialect.token)
        self.variables: dict[str, Variable] = {}

    def section(self, among_names: bool = False) -> str:
        """The section that the next token starts, or "" if it is only a name that looks so."""
        token, tokens = self.next(), self.tokens
        if token == END:
            return "end"
        section = SECTIONS.get(" ".join(token.lower().split()), "")
        if not section:
            return ""
        before, after = tokens.items[tokens.at - 1], tokens.peek(1)
        if after in RELATIONS or after.lower() in (":", "*", "free", *POWER):
            return ""
        if among_names and token not in self.variables and after not in SIGNS:
            return section
        is_alone = among_names and before == "\n"
        if is_alone and any(t != "\n" for t in tokens.items[tokens.at + 1 : len(tokens)]):
            cause = f"{shown(token)} is a variable and a heading: rename it"
            raise tokens.error_at(tokens.at, cause)
        if section in ("rows", "bounds"):
            is_operand = before in (*SIGNS, "*") or (is_number(before) and token.lower() == "st")
            return "" if is_operand and token.isidentifier() else section
        return section if before == "\n" and after not in SIGNS else ""

    def variable(self) -> str:
        name = self.next()
        if name in self.variables:
            return self.tokens.take()
        is_reserved = " ".join(name.lower().split()) in (*INFINITY, *_PHRASES)
        if is_reserved or not self.is_name(name):
            raise self.tokens.unexpected("a variable")
        if self._looks_like_heading(name):
            raise self.tokens.error_at(
                self.tokens.at, f"{shown(name)} is not a section of an LP file"
            )
        self.tokens.take()
        self.dialect.check_name(name)
        self.variables[name] = Variable(lower=0)
        return name

    def is_name(self, token: str) -> bool:
        return bool(self.dialect.name.match(token))

    def _looks_like_heading(self, name: str) -> bool:
        """Whether a new name is a heading that we do not know, or a misspelt one."""
        before, after = self.tokens.peek(-1), self.tokens.peek(1)
        starts_line = before == "\n" or before.lower() in SECTIONS
        if not (starts_line and re.fullmatch("[A-Za-z]{3,}|(?i:sos[12])", name)):
            return False
        if after != "\n" and (not self.is_name(after) or after.lower() == "free"):
            return False
        return bool(difflib.get_close_matches(name.lower(), _HEADING_WORDS, cutoff=0.8))

    def label(self) -> None:
        """Pass over a label such as `c1:`, if one comes next."""
        self.next()
        ahead = 1 + (is_number(self.tokens.peek()) and bool(self.is_name(self.tokens.peek(1))))
        if self.tokens.peek(ahead) == ":":
            self.tokens.at += ahead + 1
            self.next()

    def relation(self) -> str:
        if self.next() not in RELATIONS:
            raise self.tokens.unexpected("<=, >= or =")
        return RELATIONS[self.tokens.take()]

    def limit(self) -> Limit:
        return self.sign() * limit(self._number(is_limit))

    def signed_number(self) -> Number:
        return self.sign() * number(self._number(is_number))

    def _number(self, fits: Callable[[str], bool]) -> str:
        if not fits(self.next()):
            raise self.tokens.unexpected("a number")
        return self.tokens.take()

    def sign(self) -> int:
        sign = 1
        while self.next() in SIGNS:
            sign *= -1 if self.tokens.take() == "-" else 1
        return sign

    def accept(self, token: str) -> bool:
        self.next()
        return self.tokens.accept(token)

    def expect(self, *tokens: str) -> None:
        for token in tokens:
            self.next()
            self.tokens.expect(token)

    def next(self) -> str:
        """The next token that is not a line's end."""
        tokens = self.tokens
        while (token := tokens.items[tokens.at]) == "\n":
            tokens.at += 1
        return token


def is_limit(token: str) -> bool:
    return is_number(token) or token.lower() in INFINITY

"""Where a name ends. For CPLEX `a-b` is a difference, but Gurobi ends a name only at a space."""

from __future__ import annotations

import re
from collections.abc import Container

from certhier.errors import InputError
from certhier.model.syntax.literals import NUMBER, line_at, shown

_FIRST = r"""(?:[^\W\d]|[!"#$%&?@`'{}|~])"""
_LATER = r"""[\w!"#$%&?@`'{}|~()/,.;]"""
_CPLEX_NAME = rf"{_FIRST}{_LATER}*(?:\[[^\s\[\]\\^*<>=\ufffd]*\][\w.]*)*"
_GUROBI_NAME = rf"{_FIRST}(?:\[[^\[\]\n\\\ufffd]*\]|[^\s\[\]:\\^*<>=\ufffd])*"
_BY_GUROBI = re.compile(r"^\\ LP format - for model browsing", re.MULTILINE)
_WORD = re.compile(r"\\.*|((?:\w\[[^\[\]\n]*\]|[^\s:\\])+)")
_GUROBI_WORD = re.compile(
    rf"""{_GUROBI_NAME} | [-+^]?(?:{NUMBER}|(?i:inf|infinity)) | \W+2? | .*\ufffd.*
        | Func\w+=.* | \(-?{NUMBER}, | -?{NUMBER}\)  # an option, or half of a breakpoint""",
    re.VERBOSE,
)
_HYPHENATED = re.compile(rf"\\.*|(?<![^\s:])({_FIRST}{_LATER}*(?:-{_LATER}+)+)(?!\S)")


class Dialect:
    """Gurobi's rule holds in the files that it has marked as its own, and CPLEX's in others."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._is_gurobi = bool(_BY_GUROBI.search(text, 0, 2000))
        self.name = re.compile(_GUROBI_NAME if self._is_gurobi else _CPLEX_NAME)
        self.token = re.compile(
            rf"""(?:\\.*)?(
                -> | [-+\n] | {NUMBER}(?:,[0-9]+)?
                | (?i:(?:subject[ \t]+to|such[ \t]+that|(?:lazy|general|nonlinear)[ \t]+constraints
                    |nonlinear[ \t]+objective|user[ \t]+cuts|semi-continuous)\b)
                | {self.name.pattern}
                | [<>=]= | =[<>] | \*\* | \S
            )""",
            re.VERBOSE,
        )

    def check_spacing(self) -> None:
        """Gurobi writes names such as `2x` and `a*b` as they are, so these are not products."""
        for match in _WORD.finditer(self._text) if self._is_gurobi else ():
            if match[1] and not _GUROBI_WORD.fullmatch(match[1]):
                raise InputError(
                    f"{shown(match[1])} is one name for Gurobi: rename it, or put spaces around "
                    "operators",
                    line=line_at(self._text, match.start()),
                )

    def check_name(self, name: str) -> None:
        """Refuse a name that was more likely meant as arithmetic."""
        stem = re.sub(r"\[.*?\]", "", name)
        if self._is_gurobi and ("+" in stem or stem.endswith("-")):
            raise InputError(f"{shown(name)} is one name for Gurobi: put spaces around operators")
        divides = re.search(r"/[0-9.]+$", stem) and not self._is_gurobi
        if divides or stem.count("(") != stem.count(")") or stem.endswith((",", ";")):
            raise InputError(f"{shown(name)} would be one name: LP has no ( ), / or separators")

    def check_hyphens(self, variables: Container[str]) -> None:
        """Refuse `a-b` where the rest of the file suggests the other dialect's reading."""
        matches = _HYPHENATED.finditer(self._text)
        found = [match for match in matches if match[1] and match[1].lower() != "semi-continuous"]
        if not found or not (self._is_gurobi or re.search(r"\w [-+] \w", self._text)):
            return
        elsewhere = set(self.token.findall(_HYPHENATED.sub(" ", self._text)))
        for match in found:
            parts = [part for part in match[1].split("-") if not re.fullmatch(NUMBER, part)]
            if self._is_gurobi:
                doubtful = len(parts) > 1 and all(part in variables for part in parts)
            else:
                doubtful = any(part in variables and part not in elsewhere for part in parts)
            if doubtful:
                raise InputError(
                    f"{shown(match[1])} is a name for Gurobi and a difference for CPLEX: put "
                    "spaces around the minus, or _ in its place",
                    line=line_at(self._text, match.start()),
                )

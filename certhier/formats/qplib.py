"""QPLIB files (`.qplib`), in which a three-letter type decides the sections that follow."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from certhier.errors import InputError
from certhier.formats.lines import Lines, whole
from certhier.formats.model import INFINITY, Limit, Model, Variable, row
from certhier.model.problem import SENSES, Problem
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import Terms, add_term
from certhier.model.syntax.literals import NUMBER, check_decoded, halved, number, shown

T = TypeVar("T")

_COMMENT = re.compile(r"(?<!\S)[#!%].*|(?<=[0-9])#(?![0-9]).*")
_NUMBERS = re.compile(rf"[-+]?{NUMBER}(?: [-+]?{NUMBER})*")
_TYPE = re.compile("[LDCQ][CBMIG][NBLDCQ]")
_CONTINUOUS, _INTEGER, _BINARY = range(3)


def read(text: str, source: str = "problem") -> Problem:
    """The problem in a QPLIB file. Variables that it does not name are `x1` to `xn`."""
    lines = Lines(text, _COMMENT)
    with lines.locating(source):
        return _Reader(lines).model().problem(source)


class _Reader:
    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._infinity: Limit = math.inf

    def model(self) -> Model:
        self._lines.take("the problem's name")
        kind = self._word("the problem's type").upper()
        if not _TYPE.fullmatch(kind):
            raise InputError(f"expected a problem type such as QCL, not {shown(kind)}")
        sense = self._word("minimize or maximize").lower()
        if sense not in SENSES:
            raise InputError(f"expected minimize or maximize, not {shown(sense)}")
        has_rows = kind[2] not in "NB"
        n = self._count("variables", limits.GENERATED_NAMES)
        m = self._count("constraints", limits.GENERATED_NAMES) if has_rows else 0
        names = [f"x{j + 1}" for j in range(n)]
        objective = self._objective(names, quadratic=kind[0] != "L")
        bodies = self._bodies(names, m, quadratic=kind[2] != "L") if has_rows else []
        self._infinity = self._limit(self._word("the value for infinity"))
        if self._infinity <= 0:
            raise InputError("the value for infinity must be positive")
        lower = self._vector("left-hand sides", m, self._limit) if has_rows else []
        upper = self._vector("right-hand sides", m, self._limit) if has_rows else []
        variables = self._variables(n, kind[1])
        if (given := self._names(names, m, has_rows)) != names:
            renaming = dict(zip(names, given, strict=True))
            objective, *bodies = (_renamed(terms, renaming) for terms in (objective, *bodies))
        rows = [rule for sides in zip(lower, bodies, upper, strict=True) for rule in row(*sides)]
        return Model(sense, objective, rows, dict(zip(given, variables, strict=True)))

    def _objective(self, names: list[str], quadratic: bool) -> Terms:
        n = len(names)
        terms: Terms = {}
        if quadratic:
            for (i, j), word in self._entries("quadratic terms of the objective", n, n):
                add_term(terms, tuple(sorted((names[i], names[j]))), halved(number(word)))
        slopes = self._vector("linear terms of the objective", n, number)
        terms.update({(name,): slope for name, slope in zip(names, slopes, strict=True)})
        terms[()] = number(self._word("the objective's constant"))
        return terms

    def _bodies(self, names: list[str], m: int, quadratic: bool) -> list[Terms]:
        n = len(names)
        bodies: list[Terms] = [{} for _ in range(m)]
        if quadratic:
            for (k, i, j), word in self._entries("quadratic terms of the constraints", m, n, n):
                add_term(bodies[k], tuple(sorted((names[i], names[j]))), halved(number(word)))
        for (k, j), word in self._entries("linear terms of the constraints", m, n):
            add_term(bodies[k], (names[j],), number(word))
        return bodies

    def _variables(self, n: int, kind: str) -> list[Variable]:
        if kind == "B":
            return [Variable(0, 1, integer=True) for _ in range(n)]
        lower = self._vector("lower bounds", n, self._limit)
        upper = self._vector("upper bounds", n, self._limit)
        types = [_INTEGER if kind == "I" else _CONTINUOUS] * n
        if kind in "MG":
            types = self._vector("variable types", n, lambda w: whole(w, "a type", 0, _BINARY))
        variables = list(map(Variable, lower, upper))
        for variable, code in zip(variables, types, strict=True):
            variable.integer = code != _CONTINUOUS
            if code == _BINARY:
                variable.make_binary()
        return variables

    def _names(self, defaults: list[str], m: int, has_rows: bool) -> list[str]:
        n, names = len(defaults), list(defaults)
        self._vector("starting values", n, number)
        if has_rows:
            self._vector("starting duals of the constraints", m, number)
        self._vector("starting duals of the bounds", n, number)
        for (j,), name in self._entries("variable names", n):
            check_decoded(name)
            names[j] = name
        if len(set(names)) < n:
            raise InputError("two variables have the same name")
        for words in self._lines:  # only the names of the constraints may follow
            for _ in range(whole(words[0], "the number of constraint names", 0, m)):
                whole(self._lines.take("a constraint's name", 2)[0], "an index", 1, m)
            if extra := next(iter(self._lines), None):
                raise InputError(f"expected the end of the file, not {shown(' '.join(extra))}")
        return names

    def _vector(self, what: str, size: int, convert: Callable[[str], T]) -> list[T]:
        """A default value, and then the exceptions to it."""
        values = [convert(self._word(f"the default of the {what}"))] * size
        stated = set()
        for (index,), word in self._entries(what, size):
            if index in stated:
                raise InputError(f"entry {index + 1} of the {what} is given twice")
            stated.add(index)
            values[index] = convert(word)
        return values

    def _entries(self, what: str, *sizes: int) -> Iterator[tuple[list[int], str]]:
        """A count, and then that many lines of indices and a value."""
        wanted = f"one of the {what}"
        for _ in range(self._count(what, limits.FILE_BYTES)):
            words = self._take(wanted, len(sizes) + 1)
            pairs = zip(words, sizes, strict=False)
            yield [whole(word, "an index", 1, size) - 1 for word, size in pairs], words[len(sizes)]

    def _count(self, what: str, most: int) -> int:
        return whole(self._word(f"the number of {what}"), f"the number of {what}", 0, most)

    def _word(self, wanted: str) -> str:
        return self._take(wanted, 1)[0]

    def _take(self, wanted: str, count: int) -> list[str]:
        """What follows the values on a line is a remark, but more numbers alone are not one."""
        words = self._lines.take(wanted, count)
        if len(words) > count and _NUMBERS.fullmatch(" ".join(words[count:])):
            raise InputError(f"expected {wanted}, but found {shown(' '.join(words))}")
        return words

    def _limit(self, word: str) -> Limit:
        if word.lower().lstrip("+-") in INFINITY:
            return -math.inf if word.startswith("-") else math.inf
        value = number(word)
        if value >= self._infinity:
            return math.inf
        return value if value > -self._infinity else -math.inf


def _renamed(terms: Terms, names: dict[str, str]) -> Terms:
    return {tuple(sorted(names[name] for name in m)): c for m, c in terms.items()}

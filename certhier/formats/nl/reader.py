"""The segments of an `.nl` file."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

from certhier.algebra.calls import Call, reached
from certhier.errors import InputError, located
from certhier.formats.lines import Lines, whole
from certhier.formats.model import Limit, Model, Variable, limit, row
from certhier.formats.nl.expressions import read_expression
from certhier.formats.nl.header import Header, names_beside, read_header
from certhier.formats.operators import Operand, apply
from certhier.model.problem import Problem
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import Arithmetic, Terms, summed
from certhier.model.syntax.literals import Number, number, shown
from certhier.model.syntax.typography import plain

_COMMENT = re.compile(r"#.*")
_USE = re.compile(r"^[ \t]*(?:v|(?=[0-9]+[ \t]+[^\s#]))([0-9]{1,9})", re.MULTILINE)  # of a variable
# How many words start each segment, with its letter apart.
_SEGMENTS = {"C": 1, "O": 2, "V": 3, "J": 2, "G": 2, "S": 3, "x": 1, "d": 1, "k": 1, "r": 0, "b": 0}
_LIMITS = {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}  # how many numbers each type has


def read(text: str, source: str = "problem") -> Problem:
    """The variables are named as in the `.col` file beside `source`, or else x1..xn."""
    reader = _Reader(text, source)
    with reader.lines.locating(source):
        return reader.model().problem(source)


def columns(text: str, source: str) -> tuple[Header, list[str]]:
    """The counts, and the names of the variables in the file's order."""
    reader = _Reader(text, source)
    return reader.header, reader.names


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self.lines = Lines(text, _COMMENT)
        with self.lines.locating(source):
            self.header = header = read_header(self.lines)
        numbered = [f"x{k + 1}" for k in range(header.variables)]
        self.names = names_beside(source, ".col", header.variables) or numbered
        self.labels = names_beside(source, ".row", header.constraints + header.objectives)
        self.places = {name: k for k, name in enumerate(self.names)}
        self.arithmetic, self.sense = Arithmetic(len(text)), "min"
        self.defined: dict[int, Operand] = {}  # each defined variable, until its last use
        self.uses = Counter(map(int, _USE.findall(plain(text))) if "V" in text else ())
        self.used: set[int] = set()
        self.parts: dict[tuple[str, int], Terms] = {}  # by the letter and number of the segment
        self.limits: dict[str, list[tuple[Limit, Limit]]] = {}
        self.suffixes: dict[str, dict[str, Number]] = {"sosno": {}, "ref": {}}
        self.entries = {"J": 0, "G": 0}
        self.has_column_counts = False

    def model(self) -> Model:
        for first, *rest in self.lines:
            self._segment(first[0], [first[1:], *rest] if first[1:] else rest)
        self._check_complete()
        header, model = self.header, Model(self.sense)
        model.objective = self._body("O", "G", 0)
        for k, (lower, upper) in enumerate(self.limits.get("r", [])):
            model.rows += row(lower, self._body("C", "J", k), upper)
        for k in sorted(self.defined.keys() - self.used):  # their domains still hold
            model.rows += row(-math.inf, self.defined[k].terms, math.inf)
        for k, (name, ends) in enumerate(zip(self.names, self.limits.get("b", []), strict=True)):
            model.variables[name] = Variable(integer=any(k in part for part in header.integer))
            model.variables[name].bound(*ends)
        model.binaries += [self.names[k] for k in header.binary]
        model.settle_binaries()
        model.add_numbered_sets(**self.suffixes)
        return model

    def _segment(self, letter: str, words: list[str]) -> None:
        if letter == "F":
            raise InputError(f"the imported function {shown(''.join(words[-1:]))} is not supported")
        if len(words) != _SEGMENTS.get(letter):
            raise InputError(f"{shown(letter + ' '.join(words))} does not start a segment")
        if letter in "COJG":
            self._part(letter, words)
        elif letter == "V":
            self._defined_variable(*words[:2])
        elif letter == "S":
            self._suffix(*words)
        elif letter in "rb":
            self._limits(letter)
        else:  # starting points, and the sparsity pattern once more
            self.has_column_counts |= letter == "k"
            for *_, value in self._lines(words[0], 1 if letter == "k" else 2):
                limit(value)

    def _part(self, letter: str, words: list[str]) -> None:
        is_row, header = letter in "CJ", self.header
        count = header.constraints if is_row else header.objectives
        k = whole(words[0], f"the number of a {letter} segment", 0, count - 1)
        if (letter, k) in self.parts:
            raise InputError(f"there is a second segment {letter}{k}")
        if letter in "JG":
            self.parts[letter, k] = self._linear(words[1]).expanded()
            self.entries[letter] += int(words[1])
            return
        if letter == "O":
            self.sense = ("min", "max")[whole(words[1], "the objective's sense", 0, 1)]
        where = f"in {shown(self.labels[k if is_row else -1])}, " if self.labels else ""
        with located(prefix=where):
            self.parts[letter, k] = self._expression().expanded()
        used = (v for m in self.parts[letter, k] for v in m if len(m) > 1 or type(v) is Call)
        header.check_order(letter, {self.places[v] for v in reached(used) if v in self.places})

    def _defined_variable(self, index: str, count: str) -> None:
        k = whole(index, "a defined variable's number", len(self.names), limits.FILE_BYTES)
        if k in self.defined or k in self.used:
            raise InputError(f"there is a second segment V{k}")
        self.defined[k] = apply("+", [self._linear(count), self._expression()], self.arithmetic)

    def _suffix(self, kind: str, count: str, name: str) -> None:
        """Only `sosno` and `ref`, which make special ordered sets, change the problem."""
        is_on_variables = whole(kind, "a suffix's kind", 0, 127) % 4 == 0
        for index, value in self._lines(count, 2):
            if is_on_variables and name in self.suffixes:
                k = whole(index, "a variable's number", 0, len(self.names) - 1)
                self.suffixes[name][self.names[k]] = number(value)

    def _limits(self, letter: str) -> None:
        if letter in self.limits:
            raise InputError(f"there is a second segment {letter}")
        found = self.limits[letter] = []
        for _ in range(self.header.constraints if letter == "r" else self.header.variables):
            kind, *words = self.lines.take("a type and its limits")
            if kind == "5" and letter == "r":
                raise InputError("complementarity conditions are not supported: state the product")
            if len(words) != _LIMITS.get(kind):
                raise InputError(f"expected a type from 0 to 4 and its limits, not {shown(kind)}")
            lower = limit(words[0]) if kind in "024" else -math.inf
            found.append((lower, limit(words[-1]) if kind in "014" else math.inf))

    def _expression(self) -> Operand:
        return read_expression(self.lines, self.arithmetic, self._variable)

    def _linear(self, count: str) -> Operand:
        pairs = ((self._variable(index), number(word)) for index, word in self._lines(count, 2))
        return Operand(summed({m: c * k for m, c in v.expanded().items()} for v, k in pairs))

    def _lines(self, count: str, width: int) -> Iterator[list[str]]:
        for _ in range(whole(count, "a segment's length", 0, limits.FILE_BYTES)):
            if len(words := self.lines.take("the end of the segment")) != width:
                raise InputError(f"expected {width} numbers, but found {shown(' '.join(words))}")
            yield words

    def _variable(self, index: str) -> Operand:
        k = whole(index, "a variable's number", 0, limits.FILE_BYTES)
        if k < len(self.names):
            return Operand({(self.names[k],): 1})
        if k not in self.defined:
            raise InputError(f"there is no variable {k}")
        self.used.add(k)
        self.uses[k] -= 1
        if not self.uses[k]:  # no copy is needed, so a chain of definitions takes linear time
            return self.defined.pop(k)
        self.arithmetic.spend(len(self.defined[k].terms) - 1)
        return self.defined[k].copy()

    def _body(self, nonlinear: str, linear: str, k: int) -> Terms:
        return summed(self.parts.get((letter, k), {}) for letter in (nonlinear, linear))

    def _check_complete(self) -> None:
        """A file that was cut short must not pass for another problem."""
        header = self.header
        sizes = {"C": header.constraints, "O": header.objectives}
        missing = [
            f"{c}{k}" for c, n in sizes.items() for k in range(n) if (c, k) not in self.parts
        ]
        sizes = {"r": header.constraints, "b": header.variables}
        missing += [letter for letter, size in sizes.items() if size and letter not in self.limits]
        if missing:
            raise InputError(f"the file ends without the segment {missing[0]}")
        # SCIP counts nonlinear entries that it does not list, and writes no column counts.
        lacks_rows = self.has_column_counts and self.entries["J"] < header.jacobian_entries
        if lacks_rows or self.entries["G"] < header.gradient_entries:
            raise InputError("the file ends before all the linear terms that its header counts")

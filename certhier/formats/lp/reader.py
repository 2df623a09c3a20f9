"""The sections of an LP or PIP file."""

from __future__ import annotations

import math

from certhier.algebra.polynomial import Constraint
from certhier.errors import InputError
from certhier.formats import scip
from certhier.formats.lp.functions import Functions
from certhier.formats.lp.words import RELATIONS, SECTIONS, SIGNS, is_limit
from certhier.formats.model import Limit, Model, row, switched
from certhier.model.problem import Problem
from certhier.model.syntax.arithmetic import summed
from certhier.model.syntax.expressions import is_number
from certhier.model.syntax.literals import shown
from certhier.model.syntax.relations import REVERSED, limits_of
from certhier.model.syntax.tokens import END
from certhier.model.syntax.typography import plain

_TYPES = ("binary", "integer", "semicontinuous")
_OPEN_INTEGERS = (
    "Integers with no upper bound are read as unbounded, but CPLEX takes them for binary: write "
    "Generals or Binaries"
)


def read(text: str, source: str = "problem", bare_products: bool = False) -> Problem:
    """The problem in an LP file. Variables are nonnegative unless their bounds say otherwise."""
    text = plain(text)
    scip.check_nothing_is_left_out(text, source)
    return _Reader(text, bare_products).problem(source)


class _Reader(Functions):
    def __init__(self, text: str, bare_products: bool) -> None:
        super().__init__(text, bare_products)
        self._model = Model(variables=self.variables)
        self._switches: dict[str, int] = {}  # of indicator rows, with where each is first used
        self._integers: list[str] = []  # those under the heading `Integers`

    def problem(self, source: str) -> Problem:
        with self.tokens.locating(source):
            self._objective()
            self._sections()
            self.dialect.check_hyphens(self.variables)
            self._model.settle_binaries()
            for name, index in self._switches.items():
                self.tokens.at = index + 1
                self._model.check_switch(name)
            if any(self.variables[name].upper == math.inf for name in self._integers):
                self._model.doubts[_OPEN_INTEGERS] = None
            return self._model.problem(source)

    def _objective(self) -> None:
        tokens = self.tokens
        sense = SECTIONS.get(self.next().lower())
        if sense not in ("min", "max"):
            raise tokens.unexpected("Minimize or Maximize")
        tokens.take()
        if tokens.accept(":") and any(token.endswith(";") for token in tokens.items):
            raise InputError("this is lp_solve's format, and only CPLEX's LP format can be read")
        if tokens.accept("multi", "multi-objectives"):
            raise InputError("multiple objectives are not supported")
        self.dialect.check_spacing()
        self.label()
        self._model.sense, self._model.objective = sense, self.sum(in_objective=True)
        if not self.section():
            raise tokens.unexpected("+, - or a section such as Subject To")

    def _sections(self) -> None:
        tokens, section = self.tokens, ""
        while (section := self.section(section in _TYPES)) != "end":
            heading = tokens.take()
            if section in ("min", "max", "unsupported"):
                raise InputError(f"the section {shown(heading)} is not supported here")
            if heading.lower().startswith("lazy") and tokens.peek(1) == "\n":
                tokens.accept("1", "2", "3")  # how eagerly Gurobi is to add the rows
            while not self.section(section in _TYPES):
                if section == "rows":
                    self._row()
                elif section == "bounds":
                    self._bound()
                elif section == "sos":
                    self._ordered_set()
                elif section == "nonlinear":
                    self._model.rows += self.nonlinear_row()
                elif section == "general":
                    self.general_row(self._model)
                elif section == "objective":
                    self._model.objective = summed([self._model.objective, self.tree()])
                else:
                    self._declare(section, heading.lower())
        tokens.take()
        while self.next() != END:  # solvers ignore what follows, but it must not be lost model text
            starts_section = tokens.peek(-1) == "\n" and tokens.peek().lower() in SECTIONS
            if starts_section or tokens.peek() in RELATIONS:
                raise tokens.unexpected("no part of the model after End")
            tokens.take()

    def _row(self) -> None:
        if not self._starts_set():
            self.label()
        if self._starts_set():
            self._ordered_set()
        elif self.tokens.peek(1) == "=" and self.tokens.peek(3) == "->":
            self._indicator_row()
        else:
            self._model.rows += self._comparison()

    def _comparison(self) -> list[Constraint]:
        lower: Limit = -math.inf
        upper: Limit = math.inf
        if self._is_left_limit():
            limit = self.limit()
            lower, upper = limits_of(REVERSED[self.relation()], limit)
        body = {} if self.next() in RELATIONS else self.sum()
        if self.next() in RELATIONS or (lower, upper) == (-math.inf, math.inf):
            low, high = limits_of(self.relation(), self.limit())
            lower, upper = max(lower, low), min(upper, high)
            if self.tokens.peek() != "\n" and self.tokens.peek(1) != ":" and not self.section():
                raise self.tokens.unexpected("the row to end after the number on its right")
        return row(lower, body, upper)

    def _is_left_limit(self) -> bool:
        """Whether a row starts like `-5 <= x + y`, and not like the empty row `0 <= 5`."""
        peek = self.tokens.peek
        at = int(self.next() in SIGNS)
        if not is_limit(peek(at)) or peek(at + 1) not in RELATIONS:
            return False
        at += 2 + (peek(at + 2) in SIGNS)
        return not (is_limit(peek(at)) and peek(at + 1) == "\n")

    def _indicator_row(self) -> None:
        index, name = self.tokens.at, self.variable()
        self._switches.setdefault(name, index)
        self.relation()
        if (value := self.limit()) not in (0, 1):
            raise InputError("an indicator must be compared with 0 or 1")
        self.tokens.expect("->")
        self._model.rows += switched(name, value, self._comparison())

    def _bound(self) -> None:
        stated = []
        if self.next() in SIGNS or is_limit(self.next()):
            limit = self.limit()
            stated.append((REVERSED[self.relation()], limit))
        bounded = self._model.variables[self.variable()]
        if not stated and self.tokens.accept("free"):
            stated = [(">=", -math.inf), ("<=", math.inf)]
        elif not stated or self.next() in RELATIONS:
            stated.append((self.relation(), self.limit()))
        for relation, limit in stated:
            bounded.bound(None if relation == "<=" else limit, None if relation == ">=" else limit)

    def _declare(self, kind: str, heading: str) -> None:
        name = self.variable()
        if kind == "binary":
            self._model.binaries.append(name)
        elif kind == "integer":
            self.variables[name].integer = True
            if heading.startswith("int"):
                self._integers.append(name)
        else:
            self.variables[name].semicontinuous = True

    def _starts_set(self) -> bool:
        return self.tokens.peek(1) == self.tokens.peek(2) == ":"

    def _starts_member(self) -> bool:
        """Whether `x: 2` comes next, and not a row such as `c: 2 x <= 1`."""
        self.next()
        peek = self.tokens.peek
        at = 2 + (peek(2) in SIGNS)
        if peek(1) != ":" or not is_number(peek(at)):
            return False
        return peek(at + 1) == "\n" or peek(at + 2) == ":" or peek(at + 1).lower() == "end"

    def _ordered_set(self) -> None:
        tokens = self.tokens
        if not self._starts_set():
            self.label()
        kind = self.next().lower()
        if not tokens.accept("s1", "s2"):
            raise tokens.unexpected("S1:: or S2::")
        tokens.expect(":")
        tokens.expect(":")
        members = []
        while self._starts_member():
            name = self.variable()
            tokens.take()
            members.append((name, self.limit()))
        self._model.add_ordered_set(int(kind[1]), members)

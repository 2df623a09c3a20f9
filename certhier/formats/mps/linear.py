"""The sections of a linear MPS file: rows, columns, right-hand sides, ranges and bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from certhier.algebra.constraint import Constraint
from certhier.errors import InputError
from certhier.formats.model import Limit, Model, Variable, limit, row
from certhier.formats.mps.sections import Section
from certhier.model.problem import SENSES
from certhier.model.syntax.arithmetic import Terms
from certhier.model.syntax.literals import number, shown
from certhier.model.syntax.relations import limits_of

RELATIONS = {"L": "<=", "G": ">=", "E": "=="}
_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_WITHOUT_VALUE = ("FR", "MI", "PL", "BV", "SC", "SI")  # though one may stand there
_REPEATED = "a bound is stated again: the last one holds, but Gurobi and HiGHS keep the first"
_NO_VALUE = "SC or SI with no value is read as no upper bound, but SCIP and CPLEX take it for 0"


@dataclass
class Row:
    kind: str
    line: int
    body: Terms = field(default_factory=dict)
    right: Limit | None = None
    width: Limit | None = None

    def constraints(self) -> list[Constraint]:
        """A range extends a row to its open side, and an equation to the side of its sign.

        A row of type `N` has no limits, so a range on it means nothing.
        """
        if self.kind == "N":
            return []
        right = self.right or 0
        lower, upper = limits_of(RELATIONS[self.kind], right)
        if self.width is not None:
            if isinstance(right, float):
                raise InputError("a row with a range needs a finite right-hand side")
            signs = {"L": -1, "G": 1, "E": 1 if self.width > 0 else -1}
            far = signs[self.kind] * max(self.width, -self.width)
            lower, upper = sorted([right, far if isinstance(far, float) else right + far])
        return row(lower, self.body, upper)


def _sides_set(kind: str, value: Limit) -> dict[str, Limit]:
    """The bounds that a line of this type states."""
    sides = {}
    if kind in ("LO", "LI", "FX", "MI", "FR"):
        sides["lower"] = -math.inf if kind in ("MI", "FR") else value
    if kind in ("UP", "UI", "FX", "SC", "SI", "PL", "FR"):
        sides["upper"] = math.inf if kind in ("PL", "FR") else value
    return sides


class LinearSections:
    def __init__(self, sense: str) -> None:
        self.model, self.line = Model(sense), 0
        self.rows: dict[str, Row] = {}
        self.objective: str | None = None
        self._vectors: dict[str, str] = {}  # the name of the one RHS, RANGES and BOUNDS vector
        self._bounded: set[str] = set()
        self._stated: dict[tuple[str, str], Limit] = {}  # the bounds, by column and side
        self._unused: dict[str, int] = {}  # columns that only BOUNDS names, with the line

    def readers(self) -> dict[str, Callable[[Section], None]]:
        return {
            "NAME": lambda _: None,
            **dict.fromkeys(("OBJSENSE", "OBJSENS", "OBJNAME"), self._setting),
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._rows),
            "COLUMNS": self._columns,
            **dict.fromkeys(("RHS", "RANGES"), self._sides),
            "BOUNDS": self._bounds,
        }

    def records(self, section: Section, wanted: str, *counts: int) -> Iterator[list[str]]:
        """The fields of each line, of which there must be one of these counts."""
        for self.line, words in section.records:
            if len(words) not in counts:
                raise InputError(f"expected {wanted}, but found {shown(' '.join(words))}")
            yield words

    def row(self, name: str) -> Row:
        if name not in self.rows:
            raise InputError(f"{shown(name)} is not among the ROWS")
        return self.rows[name]

    def column(self, name: str) -> str:
        if name not in self.model.variables:
            raise InputError(f"{shown(name)} is not among the COLUMNS")
        self._unused.pop(name, None)
        return name

    def finish_variables(self) -> None:
        """The defaults that depend on which bounds were stated, as in CPLEX, Gurobi and SCIP."""
        for name, line in self._unused.items():
            raise InputError(f"{shown(name)} has a bound, but is not among the COLUMNS", line=line)
        if self.objective and self.row(self.objective).kind != "N":
            raise InputError(f"the objective {shown(self.objective)} must be a row of type N")
        for name, variable in self.model.variables.items():
            if variable.integer and name not in self._bounded:
                variable.upper = 1
            if variable.upper < 0 and (name, "lower") not in self._stated:
                variable.lower = -math.inf
        self.model.settle_binaries()

    def _setting(self, section: Section) -> None:
        words = [*section.words, *(word for [word] in self.records(section, "one word", 1))]
        if section.heading == "OBJNAME" and len(words) == 1:
            self.objective = words[0]
        elif section.heading != "OBJNAME" and (sense := SENSES.get(" ".join(words).lower())):
            self.model.sense = sense
        else:
            wanted = "a row's name" if section.heading == "OBJNAME" else "MIN or MAX"
            raise InputError(f"expected {wanted} after {section.heading}")

    def _rows(self, section: Section) -> None:
        for kind, name, *more in self.records(section, "a type and a row's name", 2, 6):
            if more:
                raise InputError("multiple objectives are not supported")
            if kind.upper() not in (*RELATIONS, "N"):
                raise InputError(f"a row's type is N, L, G or E, not {shown(kind)}")
            if name in self.rows:
                raise InputError(f"there are two rows named {shown(name)}")
            self.rows[name] = Row(kind.upper(), self.line)
            if kind.upper() == "N":
                self.objective = self.objective or name

    def _columns(self, section: Section) -> None:
        is_integer = False
        for name, *rest in self.records(section, "a column, a row and a number", 3, 5):
            if rest[0].upper().strip("'\"‘’") == "MARKER" and rest[0] not in self.rows:
                marker = rest[-1].upper().strip("'\"‘’")
                if len(rest) != 2 or marker != ("INTEND" if is_integer else "INTORG"):
                    raise InputError(f"the marker {shown(marker)} cannot stand here")
                is_integer = not is_integer
                continue
            variable = self.model.variables.setdefault(name, Variable(0, integer=is_integer))
            if variable.integer != is_integer:
                raise InputError(f"{shown(name)} is both inside and outside the integer markers")
            for key, word in zip(rest[::2], rest[1::2], strict=True):
                body, value = self.row(key).body, number(word)
                if value and (name,) in body:
                    raise InputError(f"{shown(name)} has two entries in the row {shown(key)}")
                if value:  # SCIP adds a 0 for each quadratic term, even beside a linear one
                    body[name,] = value

    def _sides(self, section: Section) -> None:
        part = "right" if section.heading == "RHS" else "width"
        for words in self.records(section, "a row and a number", 2, 3, 4, 5):
            if len(words) % 2:
                self._check_vector(section, words[0])
            pairs = words[len(words) % 2 :]
            for name, word in zip(pairs[::2], pairs[1::2], strict=True):
                stated = self.row(name)
                if getattr(stated, part) is not None:
                    raise InputError(f"the row {shown(name)} is in {section.heading} twice")
                setattr(stated, part, number(word) if name == self.objective else limit(word))

    def _bounds(self, section: Section) -> None:
        variables = self.model.variables
        for kind, *words in self.records(section, "a type, a column and a number", 2, 3, 4):
            kind = kind.upper()
            if kind not in (*_WITH_VALUE, *_WITHOUT_VALUE):
                raise InputError(f"{shown(kind)} is not a type of bound")
            is_short = kind in _WITH_VALUE or (words[0] in variables and words[-1] not in variables)
            if len(words) == 3 or (len(words) == 2 and not is_short):
                self._check_vector(section, words.pop(0))
            name, *value = words
            if kind in _WITH_VALUE and not value:
                raise InputError(f"a bound of type {kind} needs a number")
            if name not in variables:  # Pyomo lists a column only if it has a linear term
                variables[name], self._unused[name] = Variable(lower=0), self.line
            if kind in ("SC", "SI") and not value:
                self.model.doubts.setdefault(_NO_VALUE, self.line)
            self._bound(name, kind, limit(value[0]) if value else math.inf)

    def _bound(self, name: str, kind: str, value: Limit) -> None:
        variable = self.model.variables[name]
        if kind == "BV":
            self.model.binaries.append(name)
        for side, stated in _sides_set(kind, value).items():
            variable.bound(**{side: stated})
            if self._stated.setdefault((name, side), stated) != stated:
                self.model.doubts.setdefault(_REPEATED, self.line)
        variable.integer |= kind in ("LI", "UI", "SI")
        variable.semicontinuous |= kind in ("SC", "SI")
        self._bounded.add(name)

    def _check_vector(self, section: Section, name: str) -> None:
        if (first := self._vectors.setdefault(section.heading, name)) != name:
            raise InputError(
                f"{section.heading} has a second vector, {shown(name)} after {shown(first)}: "
                "keep only one"
            )

"""The file as a whole, and the sections that solvers have added to the linear ones."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator
from fractions import Fraction

from certhier.errors import InputError
from certhier.formats import gurobi, scip
from certhier.formats.lines import whole
from certhier.formats.model import limit, row, switched
from certhier.formats.mps.linear import RELATIONS, LinearSections
from certhier.formats.mps.sections import Record, Section, sections
from certhier.model.problem import Problem
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import Arithmetic, Terms, add_term, summed
from certhier.model.syntax.literals import NUMBER, Number, halved, number, shown
from certhier.model.syntax.relations import limits_of
from certhier.model.syntax.typography import plain

_PULP_MAXIMISES = re.compile(r"\*SENSE:Maximize")  # PuLP states the sense only in this comment
_is_number = re.compile(f"[-+]?{NUMBER}").fullmatch


def read(text: str, source: str = "problem") -> Problem:
    """The problem in an MPS file. Variables are nonnegative unless their bounds say otherwise."""
    text, errors = plain(text), []
    for fixed in (False, True):  # they differ only where a name holds a space
        reader = _Reader(Arithmetic(len(text)), "max" if _PULP_MAXIMISES.match(text) else "min")
        try:
            reader.read(sections(text, fixed))
        except InputError as error:
            errors.append(InputError(error.cause, source, error.line or reader.line))
        else:
            scip.check_count(text, reader.count, source)
            return reader.model.problem(source)
    raise max(errors, key=lambda error: error.line or 0)


class _Reader(LinearSections):
    def __init__(self, arithmetic: Arithmetic, sense: str) -> None:
        super().__init__(sense)
        self.count = 0  # of constraints, as SCIP counts them
        self._arithmetic = arithmetic
        self._switches: dict[str, tuple[str, int, int]] = {}  # by row: name, value and line
        self._quadratic: set[str] = set()

    def read(self, found: list[Section]) -> None:
        readers = self.readers() | {"SOS": self._sets, "INDICATORS": self._indicators}
        readers |= dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), self._matrix)
        readers |= {"NLOBJ": self._objective, "NLCONS": self._nonlinear, "GENCONS": self._general}
        for section in found:
            self.line = section.line
            readers[section.heading](section)
        model = self.model
        self.finish_variables()
        for name, _, line in self._switches.values():
            self.line = line
            model.check_switch(name)
        rows = []
        for name, stated in self.rows.items():
            self.line = stated.line
            rules = stated.constraints()
            rows += switched(*self._switches[name][:2], rules) if name in self._switches else rules
            self.count += stated.kind != "N"
        model.rows = rows + model.rows
        if self.objective:
            goal = self.rows[self.objective]
            model.objective = summed([model.objective, goal.body, {(): -Fraction(goal.right or 0)}])

    def _matrix(self, section: Section) -> None:
        """`QCMATRIX` adds x'Qx and the rest x'Qx/2. `QUADOBJ` and `QSECTION` list one triangle."""
        if section.heading == "QCMATRIX" and not section.words:
            raise InputError("QCMATRIX must be followed by the name of a row")
        name = section.words[0] if section.words else self.objective
        body = self.row(name or "the objective").body
        if name in self._quadratic:
            raise InputError(f"the row {shown(name)} has a second quadratic section")
        self._quadratic.add(str(name))
        entries: dict[tuple[str, str], tuple[Number, int]] = {}
        for first, *rest in self.records(section, "two columns and a number", 3, 5):
            for second, word in zip(rest[::2], rest[1::2], strict=True):
                pair = self.column(first), self.column(second)
                entries[pair] = entries.get(pair, (0,))[0] + number(word), self.line
        is_triangle = section.heading in ("QUADOBJ", "QSECTION")
        for (a, b), (value, self.line) in entries.items():
            if is_triangle and a != b and (b, a) in entries:
                raise InputError(
                    f"{section.heading} lists one triangle, but has both {a} {b} and {b} {a}: "
                    "for the whole matrix write QMATRIX"
                )
            if not is_triangle and entries.get((b, a), (0,))[0] != value:
                raise InputError(
                    f"{section.heading} lists the whole symmetric matrix, but {a} {b} has no equal "
                    f"entry {b} {a}"
                )
            is_whole = section.heading == "QCMATRIX" or (is_triangle and a != b)
            add_term(body, (min(a, b), max(a, b)), value if is_whole else halved(value))

    def _sets(self, section: Section) -> None:
        def is_head(words: list[str]) -> bool:
            is_column = words[0] in self.model.variables
            is_member = is_column and len(words) == 2 and _is_number(words[1])
            return words[0].upper() in ("S1", "S2") and not is_member

        for head, members in self._groups(section, is_head):
            start = self.line
            weights = []
            for self.line, words in members:
                words = words[0].rsplit(":", 1) if len(words) == 1 else words
                if len(words) != 2 and (len(words) != 3 or words[0] not in head):
                    raise InputError(f"expected a column and its weight, not {shown(words[0])}")
                weights.append((self.column(words[-2]), limit(words[-1])))
            self.line, self.count = start, self.count + 1
            self.model.add_ordered_set(int(head[0][1]), weights)

    def _indicators(self, section: Section) -> None:
        for word, name, column, value in self.records(section, "IF, a row, a column and 0 or 1", 4):
            if word.upper() != "IF" or number(value) not in (0, 1):
                raise InputError("an indicator is written: IF row column 0, or IF row column 1")
            if self.row(name).kind == "N" or name in self._switches:
                raise InputError(f"the row {shown(name)} is free, or has an indicator already")
            self._switches[name] = self.column(column), int(number(value)), self.line
            self.count += 1

    def _nonlinear(self, section: Section) -> None:
        def is_head(words: list[str]) -> bool:
            return len(words) == 3 and words[0] != "VARIABLE" and words[1] in RELATIONS

        for head, nodes in self._groups(section, is_head):
            lower, upper = limits_of(RELATIONS[head[1]], limit(head[2]))
            self.model.rows += row(lower, self._tree(nodes), upper)

    def _objective(self, section: Section) -> None:
        self.model.objective = summed([self.model.objective, self._tree(section.records)])

    def _tree(self, nodes: list[Record]) -> Terms:
        start, tree = self.line, gurobi.Tree()
        for self.line, words in nodes:
            if len(words) != 3:
                raise InputError("expected an operation, its datum and its parent")
            kind, datum, parent = words
            leaf = self._operand(datum, kind) if kind in ("VARIABLE", "CONSTANT") else kind
            tree.add(leaf, whole(parent, "a parent", -1, limits.EXPANDED_TERMS))
        self.line = start
        return tree.value(self._arithmetic)

    def _general(self, section: Section) -> None:
        def is_head(words: list[str]) -> bool:
            is_known = words[0] in self.model.variables or words[0] == "Options"
            is_node = len(words) == 3 and words[0] != "NORM" and _is_number(words[2])
            return not (is_known or is_node or _is_number(words[0]))

        for (kind, *head), records in self._groups(section, is_head):
            gurobi.check_general(kind)
            # The options say how finely Gurobi is to approximate the function.
            lines = [words for _, words in records if words[0] != "Options" or len(words) == 1]
            # The first line names the result, which a function of one variable puts after it.
            match kind, lines:
                case "NL", [[result], *_]:
                    operands = [self._tree(records[1:])]
                case "POW", [[x, result], [exponent]]:
                    operands = [self._term(x, exponent, "1")]
                case "POLY", [[x, result], *rest] if set(map(len, rest)) == {2}:
                    operands = [self._term(x, *words) for words in rest]
                case "PWL", [[x, result], *rest] if set(map(len, rest)) == {2}:
                    points = [(number(a), number(b)) for a, b in rest]
                    operands = [gurobi.piecewise_linear(self.column(x), points)]
                case _, [[result], *rest] if (
                    kind in gurobi.OF_VARIABLES and max(map(len, lines)) == 1
                ):
                    operands = [self._operand(word) for [word] in rest]
                case _:
                    raise InputError(f"the lines of this {kind} constraint are not Gurobi's")
            if kind == "NORM":
                operands = [gurobi.norm(self._arithmetic, " ".join(head[:1]), operands)]
            gurobi.add_general(self.model, self._arithmetic, self.column(result), kind, operands)

    def _term(self, name: str, exponent: str, coefficient: str) -> Terms:
        power = self._arithmetic.power(self._operand(name, "VARIABLE"), {(): number(exponent)})
        return self._arithmetic.product([{(): number(coefficient)}, power])

    def _groups(
        self, section: Section, is_head: Callable[[list[str]], bool]
    ) -> Iterator[tuple[list[str], list[Record]]]:
        """Each line that starts a constraint, with the lines that belong to it."""
        records = section.records
        starts = [at for at, (_, words) in enumerate(records) if is_head(words)]
        if records and starts[:1] != [0]:
            self.line = records[0][0]
            raise InputError(f"{shown(records[0][1][0])} cannot start a {section.heading} entry")
        for start, end in itertools.pairwise([*starts, len(records)]):
            self.line, head = records[start]
            yield head, records[start + 1 : end]

    def _operand(self, word: str, kind: str = "") -> Terms:
        is_column = kind == "VARIABLE" or (not kind and word in self.model.variables)
        return {(self.column(word),): 1} if is_column else {(): number(word)}

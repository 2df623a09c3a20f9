"""certhier's own `.pop` files. Nothing numerical is imported, so that `check` starts quickly."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Sequence
from fractions import Fraction

from certhier.algebra.calls import reached
from certhier.algebra.constraint import Constraint
from certhier.algebra.kinds import KINDS, Complex
from certhier.algebra.polynomial import Polynomial
from certhier.algebra.style import Style, format_number
from certhier.errors import InputError
from certhier.model.conjecture import Conjecture
from certhier.model.positivity import ForAll, PositivityProgram, as_lines, written
from certhier.model.problem import Problem
from certhier.model.syntax import MatrixInequality, Unknown, limits
from certhier.model.syntax.arithmetic import check_degree
from certhier.model.syntax.expressions import POWER
from certhier.model.syntax.literals import checked
from certhier.model.syntax.names import as_operators, as_product
from certhier.model.syntax.notation import RELATIONS, is_plain_name
from certhier.model.syntax.quantifiers import ProgramNotation, is_name

_SPELLINGS = {
    "min": "minimize minimise min",
    "max": "maximize maximise max",
    "binary": "binary binaries bin",
    "integer": "integer integers int",
    "variables": "variables variable var free",
    "heading": "st end constraints bounds",
}
_KEYWORDS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_SUBJECT_TO = re.compile(r"subject\s+to|such\s+that|s\. ?t\.?", re.IGNORECASE)
_SEPARATORS = ("\n", ";", ",")


def read(text: str, source: str = "problem") -> Problem | PositivityProgram:
    """The problem that `text` states, or the program if it has `unknown` or `for all`."""
    reader = _Reader(text, source)
    if reader.kinds:  # they change how the rest is read, and may have been declared after it
        reader = _Reader(text, source, reader.kinds)
    with reader.tokens.locating(source):
        if reader.sought or any(isinstance(rule, ForAll) for rule in reader.rules):
            return reader.program(source)
    if reader.objective is None:
        raise InputError("there is no objective: start a line with minimize or maximize", source)
    try:
        return Problem(
            reader.objective,
            reader.rules,
            reader.sense,
            binary=reader.declared["binary"],
            integer=reader.declared["integer"],
            variables=[*reader.kinds, *reader.names.values(), *reader.declared["variables"]],
            name=source,
        )
    except InputError as error:
        raise InputError(error.cause, source) from None


class _Reader(ProgramNotation):
    def __init__(self, text: str, source: str, kinds: Sequence[str] = ()) -> None:
        super().__init__(text, declared=kinds)
        self.kinds: list[str] = []  # the complex variables or operators
        self.sense = "min"
        self.objective: Polynomial | None = None
        self.rules: list[Constraint | MatrixInequality | ForAll] = []
        self.sought: list[Unknown] = []
        self._starts: list[int] = []  # the first token of each rule
        self._objective_start = self._variables_end = 0
        self._declarations: list[tuple[int, int]] = []  # the unknowns and tokens so far
        self.declared: dict[str, list[str]] = {"binary": [], "integer": [], "variables": []}
        with self.tokens.locating(source):
            self._statements()

    def _statements(self) -> None:
        tokens = self.tokens
        if "unknown" in self.text.lower():
            self.declare_polynomials()
        while True:
            tokens.skip(*_SEPARATORS)
            if not tokens.peek():
                break
            keyword = self._keyword()
            if keyword == "heading":
                continue
            if keyword in self.declared:
                self._declaration(self.declared[keyword])
                self._variables_end = tokens.at
            elif keyword:
                self._objective(keyword)
            elif self._at_kinds():
                self._kinds()
            elif self.at_unknowns():
                self.sought += self.declaration()
                self._declarations.append((len(self.sought), tokens.at))
            else:
                self._constraint()
            if tokens.peek() not in _SEPARATORS and not _SUBJECT_TO.fullmatch(tokens.peek()):
                raise tokens.unexpected("an operator or the end of the line")
        declared = {unknown.name for unknown in self.sought}.union(
            *self.declared.values(),
            self.kinds,
            *(unknown.arguments for unknown in self.sought),
            *(rule.variables for rule in self.rules if isinstance(rule, ForAll)),
        )
        self.check_names(set(self.names.values()), declared)

    def program(self, name: str) -> PositivityProgram:
        if self.kinds or any(self.declared.values()):
            self.tokens.at = self._variables_end
            raise InputError('a program has only real variables, named by "unknown" or "for all"')
        goal = {f"{self.sense}imize": self.objective}
        try:
            return PositivityProgram(self.sought, self.rules, name=name, **goal)
        except InputError:
            # Find the line: the same error comes from the statement that is at fault, alone.
            for count, end in self._declarations:
                self.tokens.at = end
                PositivityProgram(self.sought[:count])
            for start, rule in zip(self._starts, self.rules, strict=True):
                self.tokens.at = start + 1
                PositivityProgram(self.sought, [rule])
            self.tokens.at = self._objective_start + 1
            raise

    def _constraint(self) -> None:
        self._label()
        start = self.tokens.at
        self.rules += [ForAll(*self.for_all())] if self.at_for_all() else self.constraints()
        self._starts += [start] * (len(self.rules) - len(self._starts))
        self._check_comma()

    def _keyword(self) -> str | None:
        """Take the keyword that starts a statement, unless it is being used as a variable."""
        token, after = self.tokens.peek(), self.tokens.peek(1)
        keyword = _KEYWORDS.get(token.lower())
        if _SUBJECT_TO.fullmatch(token):
            keyword = "heading"
        elif (
            keyword is None
            or after in RELATIONS
            or after in ("*", "/", *POWER)
            or self.at_function()
        ):
            return None
        elif after in ("+", "-") and keyword not in ("min", "max"):
            if token.lower() == "st":
                self.tokens.take()
                raise InputError(f'{token} is ambiguous: write s.t., or "{token}" for a variable')
            return None
        self.tokens.take()
        self.tokens.accept(":")
        return keyword

    def _label(self) -> None:
        if self.tokens.peek(1) == ":" and self.tokens.peek().replace("_", "").isalnum():
            self.tokens.at += 2

    def _check_comma(self) -> None:
        """`0 <= x, y <= 1` may mean two one-sided constraints, or two two-sided ones."""
        relation, left, comma, right, after = map(self.tokens.peek, range(-2, 3))
        is_list = comma == "," and left in self.names and (right.isidentifier() or '"' in right)
        if is_list and relation in RELATIONS and after in (",", *RELATIONS):
            raise InputError(f"'{left}, {right}' is ambiguous here: write one constraint a line")

    def _objective(self, sense: str) -> None:
        if self.objective is not None:
            raise InputError("this is a second objective, and a problem has only one")
        self.tokens.skip("\n")
        self._label()
        self._objective_start = self.tokens.at
        self.sense, self.objective = sense, self.polynomial()

    def _at_kinds(self) -> bool:
        """Whether a declaration starts here, and not a product such as `complex z >= 0`."""
        if self.tokens.peek().lower() not in ("complex", "operators"):
            return False
        ahead = map(self.tokens.peek, itertools.count(1))
        line = list(itertools.takewhile(lambda token: token not in ("\n", ";"), ahead))
        words = (token for token in line if token not in (",", "|", "..", ":"))
        return bool(line) and all(is_name(word) or word.isdigit() for word in words)

    def _kinds(self) -> None:
        is_complex, groups = self.tokens.take().lower() == "complex", list[list[str]]()
        if self.kinds and not (is_complex and isinstance(self.kinds[0], Complex)):
            raise InputError("declare operators once, with | between groups, and nothing complex")
        self.tokens.accept(":")
        while not groups or (not is_complex and self.tokens.accept("|")):
            groups.append([])
            self._declaration(groups[-1])
        self.kinds += map(Complex, groups[0]) if is_complex else as_operators(groups)
        self._variables_end = self.tokens.at

    def _declaration(self, names: list[str]) -> None:
        tokens = self.tokens
        tokens.skip("\n")
        while True:
            names += self.name_or_range()
            self.check_count(names)
            if tokens.accept(","):
                tokens.skip("\n")
            elif tokens.peek() in ("\n", ";", "|"):
                return


def write(problem: Problem | PositivityProgram | Conjecture, plain: bool = False) -> str:
    """Text from which `read` gives the same problem, with its constraints in the same order.

    A `plain` one is for a proof. It names no certificate, and of an unknown on a basis of the
    user's own, it declares only the coefficients. A conjecture's text stands only in proofs.
    """
    conjecture = problem if isinstance(problem, Conjecture) else None
    problem = problem.problem if isinstance(problem, Conjecture) else problem
    check_degree(problem.degree)
    if isinstance(problem, PositivityProgram):
        return _write_program(problem, plain)
    problem = problem.typed
    known = set(problem.variables)
    writer = Style(_number, {name: _spelt(name, known) for name in known}.__getitem__)
    sense = "minimize" if problem.sense == "min" else "maximize"
    numbers = [name for name in problem.variables if isinstance(name, Complex)]
    groups = [" ".join(map(writer.name, group)) for group in problem.operators or [numbers]]
    kind = "operators" if problem.operators else "complex"
    lines = [f"{kind} {' | '.join(groups)}"] if groups[0] else []
    if conjecture:
        lines.append(f"prove {written(conjecture.claim, writer)}")
        rules = conjecture.conditions
    else:
        lines.append(f"{sense} {writer.polynomial(problem.objective)}")
        rules = [*problem.constraints, *problem.matrix_inequalities]
    if rules:
        lines += ["subject to", *(f"  {written(rule, writer)}" for rule in rules)]
    mentioned = {*problem.binary, *problem.integer}
    mentioned.update(*(matrix.variables for matrix in problem.matrix_inequalities))
    for polynomial in (problem.objective, *(rule.body for rule in problem.constraints)):
        mentioned.update(*polynomial.terms)
    mentioned = reached(mentioned)
    unused = [
        name for name in problem.variables if name not in mentioned and type(name) not in KINDS
    ]
    declared = {"binary": problem.binary, "integer": problem.integer, "variables": unused}
    for keyword, names in declared.items():
        if names:
            lines.append(" ".join([keyword, *map(writer.name, names)]))
    return "\n".join(lines) + "\n"


def _write_program(program: PositivityProgram, plain: bool) -> str:
    known = {*program.variables, *program.coefficients}
    known.update(*((unknown.name, *reached(unknown.arguments)) for unknown in program.unknowns))
    spelt = {n: f'"{n}"' if n.lower() == "where" else _spelt(n, known) for n in known}
    writer = Style(_number, spelt.__getitem__)
    lines = []
    if program.objective is not None:
        lines.append(f"{program.sense}imize {writer.polynomial(program.objective)}")
    for unknown in program.unknowns:
        name, arguments = writer.name(unknown.name), ", ".join(writer.factors(unknown.arguments))
        if not arguments or (plain and (unknown.basis or unknown.calls)):
            lines += [f"unknown {writer.name(number)}" for number in unknown.coefficients]
        elif unknown.basis:
            basis = ", ".join(map(writer.polynomial, unknown.basis))
            lines.append(f"unknown {name}({arguments}) basis {basis}")
        else:
            lines.append("unknown {}({}) degree {}..{}".format(name, arguments, *unknown.degrees))
    rules = [f"  {line}" for rule in program.constraints for line in as_lines(rule, writer, plain)]
    return "\n".join([*lines, "subject to", *rules]) + "\n"


def _spelt(name: str, names: set[str]) -> str:
    if is_plain_name(name) and name.lower() not in _KEYWORDS and not as_product(name, names):
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable() or "\ufffd" in name)


def _number(value: Fraction) -> str:
    checked(value)
    text = format_number(value)
    return text if len(text) <= limits.DIGITS else str(value)

"""GAMS scalar models (`.gms`), as GAMS Convert writes them for GlobalLib and MINLPLib."""

from __future__ import annotations

import math
import re

from certhier.errors import InputError
from certhier.formats.model import Limit, Model, Variable, limits_of, row
from certhier.polynomial import Constraint
from certhier.problem import Problem
from certhier.syntax.arithmetic import Terms, add_term, constant_of
from certhier.syntax.expressions import CLOSING, ExpressionParser, Factor
from certhier.syntax.literals import NUMBER, shown
from certhier.syntax.tokens import END, Tokens
from certhier.syntax.typography import plain

_TOKEN = re.compile(
    rf"""[-+/()\n;] | \*\*? | [A-Za-z]\w* | {NUMBER}
        | =[A-Za-z]= | \.\. | %[\w.]+% | "[^"\n]*" | '[^'\n]*' | \S""",
    re.VERBOSE | re.ASCII,
)
_RELATIONS = {"=e=": "==", "=l=": "<=", "=g=": ">=", "=n=": None}
_TYPES: dict[str, tuple[Limit, Limit]] = {
    "free": (-math.inf, math.inf),
    "positive": (0, math.inf),
    "nonnegative": (0, math.inf),
    "negative": (-math.inf, 0),
    "binary": (0, 1),
    "integer": (0, math.inf),
    "semicont": (1, math.inf),
    "semiint": (1, math.inf),
}
_VARIABLES, _EQUATIONS = ("variable", "variables"), ("equation", "equations")
_NOT_SCALAR = ("set", "sets", "parameter", "parameters", "scalar", "scalars", "table", "alias")
_STARTS = {*_TYPES, *_VARIABLES, *_EQUATIONS, *_NOT_SCALAR, "sos1", "sos2", "model", "solve"}
_IGNORED_ATTRIBUTES = ("l", "m", "scale", "stage")
_CONVERT_IT = "only scalar models can be read, and GAMS Convert writes one from any model"

# Directives that decide what the model is. Any other only steers the listing or the solver.
_DECISIVE = re.compile(r"\$ *((?:bat|lib|sys)?include|macro|ifthen[ie]?|goto|gdxin)\b", re.I)
# Integers once had a default upper bound of 100, which the files of that time leave unstated.
_OLD_CONVERT = re.compile(r"^\*.{0,20}written by GAMS Convert at +\d+/\d+/0[0-8]\b", re.M | re.I)
_OLD_INTEGER_LIMIT = 100


def read(text: str, source: str = "problem") -> Problem:
    """The model that the `Solve` statement names. Its objective variable stays a variable."""
    text = plain(text)
    integer_limit = _OLD_INTEGER_LIMIT if _OLD_CONVERT.search(text[:2000]) else math.inf
    reader = _Reader(Tokens(_without_comments(text, source), _TOKEN), integer_limit)
    with reader.tokens.locating(source):
        return reader.statements().problem(source)


def _without_comments(text: str, source: str) -> str:
    lines, in_block = text.split("\n"), False
    for index, line in enumerate(lines):
        directive = line.strip().lower() if line.lstrip().startswith("$") else ""
        if in_block or directive.startswith("$ontext"):
            in_block = not directive.startswith("$offtext")
        elif directive in ("$exit", "$stop"):
            return "\n".join(lines[:index])
        elif match := _DECISIVE.match(directive):
            raise InputError(f"${match[1]} is not supported: {_CONVERT_IT}", source, index + 1)
        elif not directive and not line.startswith("*"):
            continue
        lines[index] = ""
    return "\n".join(lines)


class _Reader(ExpressionParser):
    spans_lines = True

    def __init__(self, tokens: Tokens, integer_limit: Limit) -> None:
        super().__init__(tokens)
        self._integer_limit = integer_limit
        self._model = Model()
        self._bounds: list[tuple[Variable, Limit | None, Limit | None]] = []
        # GAMS ignores case, so all three are keyed by the name in lower case.
        self._spelling: dict[str, str] = {}
        self._equations: dict[str, list[Constraint] | None] = {}
        self._models: dict[str, list[str]] = {}

    def statements(self) -> Model:
        """Read up to the `Solve`; what follows it cannot change the problem."""
        tokens = self.tokens
        while True:
            tokens.skip("\n", ";")
            if tokens.peek() == END:
                raise InputError("there is no Solve statement to name the objective")
            if tokens.accept("solve"):
                self._solve()
                return self._model
            self._statement()

    def named(self) -> Factor:
        tokens = self.tokens
        token = tokens.peek()
        if not token.isidentifier():
            raise tokens.unexpected("a number, a variable or a bracket")
        tokens.at += 1
        if token.lower() in self._spelling:
            return self._spelling[token.lower()]
        if token.lower() == "eps":
            return 0
        if self.upcoming() not in CLOSING:
            raise InputError(f"{shown(token)} is not a declared variable")
        if token.lower() not in ("sqr", "power", "rpower", "vcpower"):
            raise InputError(f"the function {shown(token)} is not polynomial")
        opened = self.open_bracket()
        base = self.sum()
        exponent: Terms = {(): 2}
        if token.lower() != "sqr":
            tokens.expect(",")
            exponent = self.sum()
        self.close_bracket(opened)
        return self.arithmetic.power(base, exponent)

    def exponent(self) -> Terms:
        start = self.tokens.at
        value = super().exponent()
        if "**" in self.tokens.items[start : self.tokens.at]:
            raise InputError("a**b**c is ambiguous: write POWER(POWER(a,b),c)")
        return value

    def _statement(self) -> None:
        tokens = self.tokens
        if not tokens.peek().isidentifier():
            raise tokens.unexpected("a statement")
        word = tokens.take().lower()
        after = self.upcoming()
        if after == "..":
            self._definition(word)
        elif after == ".":
            self._assignment(word)
        elif word in _VARIABLES or (word in _TYPES and tokens.accept(*_VARIABLES)):
            self._declare_variables(word)
        elif word in _EQUATIONS:
            for name in self._declared_names():
                self._equations.setdefault(name.lower(), None)
        elif word in ("model", "models"):
            self._declare_model()
        elif word in ("option", "options", "display"):
            self._skip_to(";")
        elif word in ("sos1", "sos2"):
            raise InputError("SOS variables are not supported in GAMS files")
        else:
            raise InputError(f"cannot read a statement that starts {shown(word)}: {_CONVERT_IT}")

    def _declared_names(self) -> list[str]:
        """Names between commas or line ends, each perhaps followed by explanatory text."""
        tokens = self.tokens
        names: list[str] = []
        while True:
            tokens.skip("\n", ",")
            if tokens.peek() in (";", END) or tokens.peek().lower() in _STARTS:
                return names
            if not tokens.peek().isidentifier():
                raise tokens.unexpected("a name")
            names.append(tokens.take())
            if tokens.peek() == "..":
                raise InputError("a semicolon is missing before this equation")
            if tokens.peek() in CLOSING or "/" in self._skip_to(",", "\n", ";"):
                raise InputError(f"{shown(names[-1])} has an index or data: {_CONVERT_IT}")

    def _declare_variables(self, kind: str) -> None:
        for spelled in self._declared_names():
            name = self._spelling.setdefault(spelled.lower(), spelled)
            variable = self._model.variables.setdefault(name, Variable())
            if kind in _TYPES:
                variable.bound(*_TYPES[kind])
                variable.integer = kind in ("binary", "integer", "semiint")
                variable.semicontinuous = kind in ("semicont", "semiint")
                if variable.integer:
                    variable.upper = min(variable.upper, self._integer_limit)

    def _definition(self, name: str) -> None:
        if name not in self._equations or self._equations[name] is not None:
            state = "defined twice" if name in self._equations else "not declared"
            raise InputError(f"the equation {shown(name)} is {state}")
        self.tokens.take()
        body = self.sum()
        if self.tokens.peek().lower() not in _RELATIONS:
            raise self.tokens.unexpected("an operator, =E=, =L= or =G=")
        relation = _RELATIONS[self.tokens.take().lower()]
        for monomial, value in self.sum().items():
            add_term(body, monomial, -value)
        lower, upper = limits_of(relation, 0) if relation else (-math.inf, math.inf)
        self._equations[name] = row(lower, body, upper)
        self._end_of_statement()

    def _assignment(self, name: str) -> None:
        tokens = self.tokens
        tokens.take()
        attribute = tokens.take().lower()
        self.upcoming()
        tokens.expect("=")
        if name not in self._spelling and name not in self._equations and name not in self._models:
            raise InputError(f"{shown(name)} is not declared")
        if name not in self._spelling or attribute in _IGNORED_ATTRIBUTES:
            if "=" in self._skip_to(";"):
                raise InputError("a semicolon is missing before this assignment")
            return
        if attribute not in ("lo", "up", "fx", "prior"):
            raise InputError(f"unknown attribute {shown(attribute)}: expected lo, up, fx or l")
        variable, value = self._model.variables[self._spelling[name]], self._limit()
        if attribute != "prior":
            lower, upper = (
                None if attribute == "up" else value,
                None if attribute == "lo" else value,
            )
            variable.bound(lower, upper)
            self._bounds.append((variable, lower, upper))
        elif value == math.inf:  # this is how GAMS relaxes one variable
            variable.integer = False
        self._end_of_statement()

    def _limit(self) -> Limit:
        sign = self.upcoming() if self.upcoming() in ("+", "-") else ""
        if self.tokens.peek(len(sign)).lower() == "inf":
            self.tokens.at += len(sign) + 1
            return -math.inf if sign == "-" else math.inf
        value = constant_of(self.sum())
        if value is None:
            raise InputError("a bound must be a number")
        return value

    def _declare_model(self) -> None:
        name = self.tokens.take().lower()
        self._skip_to("/", ";")
        self.tokens.expect("/")
        members = [word.lower() for word in self._skip_to("/", ";") if word not in (",", "\n")]
        self.tokens.expect("/")
        for member in members:
            if member not in self._equations and members != ["all"]:
                raise InputError(f"a model must list equations, and {shown(member)} is not one")
        self._models[name] = list(self._equations if members == ["all"] else dict.fromkeys(members))

    def _solve(self) -> None:
        name, *rest = [w.lower() for w in self._skip_to(";") if w != "\n"] or [""]
        if name not in self._models or len(rest) % 2:
            raise InputError("write: Model m / all /; Solve m using NLP minimizing objvar;")
        clauses = {key[:3]: value for key, value in zip(rest[::2], rest[1::2], strict=True)}
        kind = clauses.get("usi", "").strip("%")
        if kind in ("mcp", "mpec", "rmpec", "emp"):
            raise InputError(f"{kind.upper()} models are not polynomial optimisation problems")
        # Assignments override a variable's type, even one that is declared after them.
        for variable, lower, upper in self._bounds:
            variable.bound(lower, upper)
        model = self._model
        model.sense = "max" if "max" in clauses else "min"
        if kind != "cns":  # a system of equations has no objective
            if clauses.get(model.sense) not in self._spelling:
                raise InputError(
                    "the Solve statement must minimize or maximize a declared variable"
                )
            model.objective = {(self._spelling[clauses[model.sense]],): 1}
        if kind.startswith("rmi"):
            for variable in model.variables.values():
                variable.integer = False
                if variable.semicontinuous:
                    variable.semicontinuous, variable.lower = False, 0
        for equation in self._models[name]:
            if (rules := self._equations[equation]) is None:
                raise InputError(f"the equation {shown(equation)} is declared but not defined")
            model.rows += rules
        for index in range(self.tokens.at, len(self.tokens)):
            if self.tokens.items[index].lower() == "solve":
                raise self.tokens.error_at(index, "this is a second Solve: keep only one")

    def _end_of_statement(self) -> None:
        if self.upcoming() not in (";", END) and self.upcoming().lower() not in _STARTS:
            raise self.tokens.unexpected("an operator or a semicolon")

    def _skip_to(self, *stops: str) -> list[str]:
        """Take, and return, the tokens before the first of `stops`."""
        start = self.tokens.at
        while self.tokens.peek() not in stops and self.tokens.peek() != END:
            self.tokens.at += 1
        return self.tokens.items[start : self.tokens.at]

"""CPLEX LP files (`.lp`), with the additions of SCIP, HiGHS and Gurobi that are polynomial."""

from __future__ import annotations

import itertools
import math
import re
from fractions import Fraction

from certhier.errors import InputError
from certhier.formats.model import Limit, Model, Variable, limits_of, row
from certhier.polynomial import Constraint, Polynomial, variable
from certhier.problem import Problem
from certhier.syntax import limits
from certhier.syntax.arithmetic import Arithmetic, Terms, add_term, check_degree, whole_exponent
from certhier.syntax.expressions import POWER, is_number
from certhier.syntax.literals import NUMBER, Number, number, shown
from certhier.syntax.tokens import END, Tokens
from certhier.syntax.typography import plain

_NAME = re.compile(r"""(?:[^\W\d]|[!"#$%&?@`'{}|~])[\w!"#$%&?@`'{}|~()/,.;]*""")
_TOKEN = re.compile(
    rf"""(?:\\.*)?(
        -> | [-+\n] | {NUMBER}(?:,[0-9]+)?
        | (?i:(?:subject[ \t]+to|such[ \t]+that|(?:lazy|general)[ \t]+constraints
            |user[ \t]+cuts|semi-continuous)\b)
        | (?:{_NAME.pattern})(?:\[[\w,.'#()-]*\][\w.]*)*
        | [<>=]= | =[<>] | \*\* | \S
    )""",
    re.VERBOSE,
)
_SPELLINGS = {
    "min": "min, minimize, minimise, minimum",
    "max": "max, maximize, maximise, maximum",
    "rows": "st, st., s.t., s.t, subject to, such that, lazy constraints, user cuts",
    "bounds": "bound, bounds",
    "binary": "bin, binary, binaries",
    "integer": "gen, general, generals, int, integer, integers",
    "semicontinuous": "semi, semis, semi-continuous",
    "sos": "sos",
    "unsupported": "general constraints, gencons, pwl, pwlobj, scenario",
    "end": "end",
}
_SECTIONS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(", ")}
_RELATIONS = {
    **dict.fromkeys(("<=", "=<", "<"), "<="),
    **dict.fromkeys((">=", "=>", ">"), ">="),
    **dict.fromkeys(("=", "=="), "=="),
}
_REVERSED = {"<=": ">=", ">=": "<=", "==": "=="}
_SIGNS = ("+", "-")
_INFINITY = ("inf", "infinity")
_INFINITE = 10**20  # from here on, as in CPLEX, SCIP and HiGHS


def read(text: str, source: str = "problem") -> Problem:
    """The problem in an LP file. Variables are nonnegative unless their bounds say otherwise."""
    return Reader(text, bare_products=False).problem(source)


class Reader:
    """Reads LP, or with `bare_products` PIP, which needs no brackets around nonlinear terms."""

    def __init__(self, text: str, bare_products: bool) -> None:
        self._tokens = Tokens(plain(text), _TOKEN)
        self._bare_products = bare_products
        self._arithmetic = Arithmetic(len(self._tokens))
        self._model = Model()
        self._binaries: list[str] = []
        self._switches: dict[str, int] = {}  # of indicator rows, with where each is first used
        self._sos_pairs = 0

    def problem(self, source: str) -> Problem:
        with self._tokens.locating(source):
            self._objective()
            self._sections()
            variables = self._model.variables
            for name in self._binaries:  # only now, as their bounds may have come later
                variables[name].make_binary()
            for name, index in self._switches.items():
                if not variables[name].is_binary:
                    raise self._tokens.error_at(index, f"the indicator {name} must be binary")
            return self._model.problem(source)

    def _objective(self) -> None:
        tokens = self._tokens
        sense = _SECTIONS.get(self._next().lower())
        if sense not in ("min", "max"):
            raise tokens.unexpected("Minimize or Maximize")
        tokens.take()
        if tokens.accept(":") and any(token.endswith(";") for token in tokens.items):
            raise InputError("this is lp_solve's format, and only CPLEX's LP format can be read")
        if tokens.accept("multi"):
            raise InputError("multiple objectives are not supported")
        self._label()
        self._model.sense, self._model.objective = sense, self._sum(in_objective=True)
        if not self._section():
            raise tokens.unexpected("+, - or a section such as Subject To")

    def _sections(self) -> None:
        while (section := self._section()) != "end":
            heading = self._tokens.take()
            if section in ("min", "max", "unsupported"):
                raise InputError(f"the section {shown(heading)} is not supported here")
            while not self._section():
                if section == "rows":
                    self._row()
                elif section == "bounds":
                    self._bound()
                elif section == "sos":
                    self._ordered_set()
                else:
                    self._declare(section)
        self._tokens.take()
        if self._next() != END:
            raise self._tokens.unexpected("nothing after End")

    def _section(self) -> str:
        """The section that the next token starts, if it is not a name that looks like one."""
        token, tokens = self._next(), self._tokens
        if token == END:
            return "end"
        section = _SECTIONS.get(" ".join(token.lower().split()), "")
        if not section:
            return ""
        before, after = tokens.items[tokens.at - 1], tokens.peek(1)
        if after in _RELATIONS or after.lower() in (":", "*", "free", *POWER):
            return ""
        if section in ("rows", "bounds"):
            is_operand = before in (*_SIGNS, "*") or (is_number(before) and token.lower() == "st")
            return "" if is_operand and token.isidentifier() else section
        return section if before == "\n" and after not in _SIGNS else ""

    def _row(self) -> None:
        self._label()
        if self._tokens.peek(1) == "=" and self._tokens.peek(3) == "->":
            self._indicator_row()
        else:
            self._model.rows += self._comparison()

    def _comparison(self) -> list[Constraint]:
        lower: Limit = -math.inf
        upper: Limit = math.inf
        if self._is_left_limit():
            limit = self._limit()
            lower, upper = limits_of(_REVERSED[self._relation()], limit)
        body = {} if self._next() in _RELATIONS else self._sum()
        if self._next() in _RELATIONS or (lower, upper) == (-math.inf, math.inf):
            low, high = limits_of(self._relation(), self._limit())
            lower, upper = max(lower, low), min(upper, high)
            if self._tokens.peek() != "\n" and self._tokens.peek(1) != ":" and not self._section():
                raise self._tokens.unexpected("the row to end after the number on its right")
        return row(lower, body, upper)

    def _is_left_limit(self) -> bool:
        """Whether a row starts like `-5 <= x + y`, and not like the empty row `0 <= 5`."""
        peek = self._tokens.peek
        at = int(self._next() in _SIGNS)
        if not _is_limit(peek(at)) or peek(at + 1) not in _RELATIONS:
            return False
        at += 2 + (peek(at + 2) in _SIGNS)
        return not (_is_limit(peek(at)) and peek(at + 1) == "\n")

    def _indicator_row(self) -> None:
        """`b = 1 -> g >= 0` holds exactly when `b * g >= 0` does."""
        index, name = self._tokens.at, self._variable()
        self._switches.setdefault(name, index)
        self._relation()
        if (value := self._limit()) not in (0, 1):
            raise InputError("an indicator must be compared with 0 or 1")
        self._tokens.expect("->")
        switch = variable(name) if value else 1 - variable(name)
        for rule in self._comparison():
            for side in rule.sides:
                self._model.rows.append(
                    switch * side == 0 if rule.is_equality else switch * side >= 0
                )

    def _bound(self) -> None:
        stated = []
        if self._next() in _SIGNS or _is_limit(self._next()):
            limit = self._limit()
            stated.append((_REVERSED[self._relation()], limit))
        bounded = self._model.variables[self._variable()]
        if not stated and self._tokens.accept("free"):
            stated = [(">=", -math.inf), ("<=", math.inf)]
        elif not stated or self._next() in _RELATIONS:
            stated.append((self._relation(), self._limit()))
        for relation, limit in stated:
            bounded.bound(None if relation == "<=" else limit, None if relation == ">=" else limit)

    def _declare(self, kind: str) -> None:
        name = self._variable()
        if kind == "binary":
            self._binaries.append(name)
        elif kind == "integer":
            self._model.variables[name].integer = True
        else:
            self._model.variables[name].semicontinuous = True

    def _ordered_set(self) -> None:
        """At most one member is nonzero (`S1`), or two neighbours (`S2`): other products vanish."""
        tokens = self._tokens
        if tokens.peek(2) != ":":
            self._label()
        kind = self._next().lower()
        if not tokens.accept("s1", "s2"):
            raise tokens.unexpected("S1:: or S2::")
        tokens.expect(":")
        tokens.expect(":")
        weights = {}
        while self._next() and tokens.peek(1) == ":" and tokens.peek(2)[:1] in set("+-.0123456789"):
            name = self._variable()
            tokens.take()
            weights[name] = self._limit()
        self._sos_pairs += math.comb(len(weights), 2)
        if self._sos_pairs > limits.GENERATED_NAMES:
            raise InputError(f"the sets pass the limit of {limits.GENERATED_NAMES:,} constraints")
        members = enumerate(sorted(weights, key=weights.__getitem__))
        for (i, a), (j, b) in itertools.combinations(members, 2):
            if kind == "s1" or j > i + 1:
                self._model.rows.append(Polynomial({(a, b): 1}) == 0)

    def _sum(self, in_objective: bool = False, in_brackets: bool = False) -> Terms:
        total: Terms = {}
        first = True
        while self._next() in _SIGNS or (first and not self._section()):
            sign, first = self._sign(), False
            if self._next() == "[" and not in_brackets:
                for monomial, value in self._brackets(in_objective).items():
                    add_term(total, monomial, sign * value)
                continue
            stated = is_number(self._next())
            value = number(self._tokens.take()) if stated else 1
            names = self._factors(required=not stated)
            if len(names) > 1 and not (in_brackets or self._bare_products):
                raise InputError(
                    f"an operator is missing in {shown(' '.join(names))}, or else [ ] around it "
                    "(only the PIP format has products outside brackets)"
                )
            add_term(total, self._arithmetic.monomial(names), value if sign > 0 else -value)
        return total

    def _brackets(self, in_objective: bool) -> Terms:
        self._tokens.take()
        terms = {} if self._next() == "]" else self._sum(in_brackets=True)
        self._tokens.expect("]")
        closed = self._tokens.at - 1
        if self._next() == "/":
            self._tokens.take()
            if self._limit() != 2:
                raise InputError("brackets can be divided only by 2")
            return {monomial: Fraction(value) / 2 for monomial, value in terms.items()}
        if in_objective:
            cause = "[ ] without / 2 is ambiguous in the objective: double it and add / 2"
            raise self._tokens.error_at(closed, cause)
        return terms

    def _factors(self, required: bool) -> list[str]:
        tokens = self._tokens
        names: list[str] = []
        while True:
            token = self._next()
            if token == "*" and not required:
                tokens.take()
            elif not required and (
                token in _SIGNS
                or not _NAME.match(token)
                or tokens.peek(1) == ":"
                or self._section()
            ):
                return names
            name, power, required = self._variable(), 1, False
            if tokens.peek() in POWER:
                tokens.take()
                power = whole_exponent(self._signed_number())
                check_degree(len(names) + power)
            names += [name] * power

    def _variable(self) -> str:
        name = self._next()
        if name not in self._model.variables:
            if not _NAME.match(name) or name.lower() in _INFINITY or len(name.split()) > 1:
                raise self._tokens.unexpected("a variable")
            if name.count("(") != name.count(")") or re.search(r"/[0-9.]+$|[,;]$", name):
                self._tokens.take()
                raise InputError(f"{shown(name)} would be one name: LP has no ( ), / or separators")
            self._model.variables[name] = Variable(lower=0)
        self._tokens.at += 1
        return name

    def _label(self) -> None:
        self._next()
        ahead = 1 + (is_number(self._tokens.peek()) and bool(_NAME.match(self._tokens.peek(1))))
        if self._tokens.peek(ahead) == ":":
            self._tokens.at += ahead + 1
            self._next()

    def _relation(self) -> str:
        if self._next() not in _RELATIONS:
            raise self._tokens.unexpected("<=, >= or =")
        return _RELATIONS[self._tokens.take()]

    def _limit(self) -> Limit:
        sign = self._sign()
        value = _INFINITE if self._tokens.accept(*_INFINITY) else self._signed_number()
        return sign * (math.inf if value >= _INFINITE else value)

    def _signed_number(self) -> Number:
        sign = self._sign()
        if not is_number(self._next()):
            raise self._tokens.unexpected("a number")
        return sign * number(self._tokens.take())

    def _sign(self) -> int:
        sign = 1
        while self._next() in _SIGNS:
            sign *= -1 if self._tokens.take() == "-" else 1
        return sign

    def _next(self) -> str:
        """The next token that is not a line's end."""
        tokens = self._tokens
        while (token := tokens.items[tokens.at]) == "\n":
            tokens.at += 1
        return token


def _is_limit(token: str) -> bool:
    return is_number(token) or token.lower() in _INFINITY

"""Reads a problem or a program in normal form: one method for each rule of the grammar.

The grammar is under "The problem's text" and "Programs" in docs/proofs.md.
"""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import TypeVar

from flint import fmpq

from .arithmetic import Arithmetic, Monomial, Poly, constant, degree, difference, names_in, variable
from .formulas import HALF, IMAGINARY, PI, Call, text
from .lowering import squared_modulus
from .statement import (
    Claim,
    Condition,
    Conjecture,
    Constraint,
    Problem,
    Program,
    Unknown,
    Written,
    polynomials,
)
from .validity import NotNormal
from .values import read_number

T = TypeVar("T")

_HIGHEST_DEGREE, _DEEPEST_CALL = 1000, 100  # as in a `.pop` file
_CLOSED, _STRICT = (">=", "<=", "=="), (">", "<", "!=")
_TOKEN = re.compile(
    r"""[0-9]{1,4000} (?:[./][0-9]{1,4000})? (?!j)  # a size
    | "(?:[^"\\\n]|\\.)*"                           # a name in quotes
    | \w+ | [<>=!]= | \.\. | [^ ]""",
    re.VERBOSE,
)


class Reader:
    def __init__(self, source: str, arithmetic: Arithmetic) -> None:
        self.tokens = [*_TOKEN.findall(source.removesuffix("\n")), "\n", "", ""]
        self.at, self.arithmetic = 0, arithmetic
        self.names: dict[str, str] = {}  # by the token that spells them
        self.calls: dict[Call, None] = {}
        self.complex: list[str] = []
        self.operators: list[list[str]] = []

    def statement(self) -> Problem | Program | Conjecture:
        self.kinds()
        start = self.at
        sense, objective = "min", None
        declared: dict[str, set[str]] = {"binary": set(), "integer": set(), "variables": set()}
        unknowns, claims, goal = [], [], None
        while self.peek():
            match self.peek(), self.peek(1):
                case "minimize" | "maximize", _ if self.at == start:
                    sense, objective = self.take()[:3], self.sum()
                case "prove", _ if self.at == start:
                    _, body, relation = self.take(), self.sum(), self.expect(*_CLOSED, ">", "<")
                    goal, objective = (body, relation, self.limit(self.sum())), {}
                case "subject", "to":
                    self.at += 2
                case keyword, _ if keyword in declared:
                    declared[self.take()].update(self.names_before("\n"))
                case "unknown", name if _is_name(name):
                    unknowns.append(self.unknown())
                case _:
                    claims.append(self.claim(may_be_strict=goal is not None))
            self.expect("\n")
        if unknowns or any(claim.variables for claim in claims):
            self.require(
                not (start or goal or any(declared.values())), "a program in real variables"
            )
            program = Program(sense, objective, unknowns, claims, list(self.calls))
            self.require(_is_well_scoped(program), "each name to be declared just once")
            return program
        if objective is None:
            raise NotNormal("the problem has no objective")
        conditions, binary = [claim.condition for claim in claims], declared["binary"]
        names, integer = set(self.names.values()), declared["integer"] - binary
        kinds = self.complex, self.operators
        read = Problem(sense, objective, conditions, names, binary, integer, [*self.calls], *kinds)
        if goal is None:
            return read
        self.require(not self.operators and not binary, "a claim without operators or binaries")
        return Conjecture(self.as_constraint(goal), goal, read)

    def kinds(self) -> None:
        if self.accept("complex"):
            self.complex = self.names_before("\n")
            self.take()
        elif self.accept("operators"):
            while not self.operators or self.take() == "|":
                self.operators.append(self.names_before("|", "\n"))

    def unknown(self) -> Unknown:
        self.expect("unknown")
        name = self.name()
        if self.peek() != "(":
            return Unknown(name, [], (0, 0), {name: ()})
        arguments = self.listed("(", self.name, ")")
        self.expect("degree")
        lowest, _, highest = self.degree(), self.expect(".."), self.degree()
        monomials: list[Monomial] = []
        for k in range(lowest, highest + 1):
            self.arithmetic.spend(math.comb(len(arguments) + k - 1, k) * k)
            monomials += combinations_with_replacement(sorted(arguments), k)
        coefficients = {f"{name}[{text({m: fmpq(1)})}]": m for m in monomials}
        return Unknown(name, arguments, (lowest, highest), coefficients)

    def claim(self, may_be_strict: bool) -> Claim:
        variables: list[str] = []
        where: list[Condition] = []
        if (self.peek(), self.peek(1)) == ("for", "all"):
            self.at += 2
            variables = self.names_before("where", ":")
            while self.accept("and" if where else "where"):
                where.append(self.condition(may_be_strict=True))
            self.expect(":")
        return Claim(set(variables), where, self.condition(may_be_strict))

    def condition(self, may_be_strict: bool) -> Condition:
        if self.peek() != "[":
            return self.constraint(may_be_strict)
        rows = self.listed("[", lambda: self.listed("[", self.sum, "]"), "]")
        columns = list(map(list, zip(*rows, strict=False)))
        self.require(len(rows) > 1 and rows == columns, "a symmetric matrix of order 2 or more")
        self.expect(">=")
        self.expect("0")
        return rows

    def constraint(self, may_be_strict: bool) -> Constraint:
        relations = _CLOSED + _STRICT if may_be_strict else _CLOSED
        left, relation, right = self.sum(), self.expect(*relations), self.sum()
        if relation == "<=" and self.accept("<="):
            return Constraint(right, self.limit(left), self.limit(self.sum()))
        return self.as_constraint((left, relation, self.limit(right)))

    def as_constraint(self, written: Written) -> Constraint:
        body, relation, limit = written
        if relation == "!=":  # p != 0 is |p|^2 > 0
            square = squared_modulus(
                difference(body, constant(limit)), self.complex, self.arithmetic
            )
            return Constraint(square, fmpq(0), None, written)
        lower, upper = {">": (limit, None), "<": (None, limit), "=": (limit, limit)}[relation[0]]
        return Constraint(body, lower, upper, written if relation in _STRICT else None)

    def limit(self, side: Poly) -> fmpq:
        self.require(not degree(side), "a number as the limit")
        return side.get((), fmpq(0))

    def sum(self) -> Poly:
        total: Poly = {}
        sign = self.accept("-") or "+"
        while sign:
            monomial, size = self.term()
            self.require(monomial not in total and (size or not monomial), "collected terms")
            if size:
                total[monomial] = size if sign == "+" else -size
            sign = self.accept("+", "-")
        return total

    def term(self) -> tuple[Monomial, fmpq]:
        size = fmpq(1)
        if _is_size(self.peek()):
            size = self.size()
            if not self.accept("*"):
                return (), size
        factors = self.power()
        while self.accept("*") and len(factors) <= _HIGHEST_DEGREE:
            factors += self.power()
        self.require(len(factors) <= _HIGHEST_DEGREE, "a lower degree")
        self.arithmetic.spend(1, len(factors))
        return tuple(factors if self.operators else sorted(factors)), size

    def power(self) -> list[str]:
        factors = [self.atom()]
        if self.accept("^"):
            factors *= self.degree()
            self.require(factors, "a power of 1 or more")
        return factors

    def atom(self) -> str:
        """A name or a call."""
        token = self.peek()
        if token == "pi" or (token == "1j" and self.complex):
            number = PI if self.take() == "pi" else IMAGINARY
            self.calls[number] = None
            return number
        if "(" not in (token, self.peek(1)):
            return self.name()
        call = self.bracketed_call() if token == "(" else self.named_call()
        self.require(call.is_simplified() and call.depth <= _DEEPEST_CALL, "a simplified call")
        self.calls[call] = None
        return call

    def named_call(self) -> Call:
        function = self.expect("sqrt", "abs", "min", "max", "sin", "cos", "re", "im", "conj")
        arguments = self.listed("(", self.sum, ")")
        if function == "sqrt":
            self.require(len(arguments) == 1, "one argument")
            return Call("^", [*arguments, constant(HALF)])
        return Call(function, arguments)

    def bracketed_call(self) -> Call:
        self.expect("(")
        first, operator, second = self.operand(), self.expect("/", "^", "*"), self.operand()
        self.expect(")")
        if operator == "*":
            self.require(not first, "0 before the *")
            return Call("0*", [second])
        self.require(operator == "/" or 0 < self.limit(second) <= _HIGHEST_DEGREE, "an exponent")
        return Call(operator, [first, second])

    def operand(self) -> Poly:
        if _is_size(self.peek()):
            self.require("/" not in self.peek(), "brackets around a fraction")
            return constant(self.size())
        if self.peek() != "(" or self.at_bracketed_call():
            return variable(self.atom())
        _, inside, _ = self.take(), self.sum(), self.expect(")")
        return inside

    def at_bracketed_call(self) -> bool:
        """Whether the bracket here holds a call and not a sum. What follows one operand tells."""
        if (self.peek(1), self.peek(2)) == ("0", "*"):
            return True
        ahead, depth = 1, 0
        while depth or self.peek(ahead) not in ("/", "^", "*", "+", "-", ")", ""):
            depth += {"(": 1, ")": -1}.get(self.peek(ahead), 0)
            self.require(self.peek(ahead) and depth <= 2 * _DEEPEST_CALL, "a closing bracket")
            ahead += 1
        operator, after = self.peek(ahead), self.peek(ahead + 1)
        return operator == "/" or (operator == "^" and not after.isdigit())

    def size(self) -> fmpq:
        return read_number(self.take())

    def degree(self) -> int:
        token = self.take()
        self.require(
            re.fullmatch("[0-9]{1,4}", token) and int(token) <= _HIGHEST_DEGREE, "a degree"
        )
        return int(token)

    def name(self) -> str:
        token = self.take()
        if token not in self.names:
            self.require(_is_name(token), "a name")
            self.names[token] = json.loads(token) if token.startswith('"') else token
        return self.names[token]

    def names_before(self, *ends: str) -> list[str]:
        names = [self.name()]
        while self.peek() not in ends:
            names.append(self.name())
        return names

    def listed(self, opening: str, item: Callable[[], T], closing: str) -> list[T]:
        self.expect(opening)
        items = [item()]
        while self.expect(",", closing) == ",":
            items.append(item())
        return items

    def peek(self, ahead: int = 0) -> str:
        """A token, or "" at the end of the text."""
        return self.tokens[self.at + ahead]

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1]

    def accept(self, *choices: str) -> str:
        return self.take() if self.tokens[self.at] in choices else ""

    def expect(self, *choices: str) -> str:
        self.require(self.peek() in choices, " or ".join(map(repr, choices)))
        return self.take()

    def require(self, condition: object, wanted: str) -> None:
        if not condition:
            line = self.tokens[: self.at].count("\n") + 1
            raise NotNormal(f"line {line} of the problem is not in normal form: expected {wanted}")


def _is_size(token: str) -> bool:
    return "0" <= token[:1] <= "9" and token != "1j"


def _is_name(token: str) -> bool:
    """In a `.pop` text, some letters stand for others, and U+02C6 for `^`. These need quotes."""
    is_plain = unicodedata.is_normalized("NFKC", token) and "\u02c6" not in token
    return (is_plain and token.isidentifier()) or (len(token) > 1 and token.startswith('"'))


def _is_well_scoped(program: Program) -> bool:
    """Whether each name is one unknown's, or else a variable of the claim in which it stands.

    No call may hold an unknown, so that lifting does not depend on the solution.
    """
    coefficients = {name for unknown in program.unknowns for name in unknown.coefficients}
    taken = [name for unknown in program.unknowns for name in {unknown.name, *unknown.coefficients}]
    distinct = set(taken)
    if len(distinct) < len(taken) or not names_in(program.objective or {}) <= coefficients:
        return False
    for claim in program.claims:
        calls = claim.calls()
        outer = names_in(*polynomials(claim.condition, *claim.where)).difference(calls)
        inner = names_in(*(p for call in calls for p in call.arguments)).difference(calls)
        is_scoped = outer - claim.variables <= coefficients and inner <= claim.variables
        if not is_scoped or distinct & claim.variables:
            return False
    return True

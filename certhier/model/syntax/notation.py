"""certhier's own notation for polynomials and constraints, in strings and in `.pop` files."""

from __future__ import annotations

import itertools
import json
import math
import operator
import re
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any, TypeVar

from certhier.algebra.calls import CIRCULAR, PARTS, PI, not_algebraic
from certhier.algebra.kinds import Complex, Operator
from certhier.algebra.polynomial import Polynomial
from certhier.errors import InputError
from certhier.model.syntax.arithmetic import FUNCTIONS, Terms, to_polynomial
from certhier.model.syntax.expressions import CLOSING, ExpressionParser, Factor, is_number
from certhier.model.syntax.literals import NUMBER, shown
from certhier.model.syntax.matrix_inequality import MatrixInequality
from certhier.model.syntax.names import as_product
from certhier.model.syntax.relations import (
    CLOSED,
    between,
    is_limit,
    refuse_strict,
    relate,
    value_of,
)
from certhier.model.syntax.tokens import Tokens
from certhier.model.syntax.typography import QUOTED, plain

RELATIONS = {"<=": "<=", "=<": "<=", ">=": ">=", "=>": ">=", "==": "==", "=": "=="}
INFINITY = ("inf", "infinity", "oo")
_FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "ln", "sqrt", "abs")
# As variables these would turn a slip, such as `0 <= x and y <= 1`, into a product.
RESERVED = {
    *("minimize", "minimise", "maximize", "maximise", "binary", "integer", "variables"),
    *("subject", "and", "or", "nan", "pi", "π", *INFINITY, *_FUNCTIONS),
}
# These may be variables, but `x >= 0 free` is more likely prose than a product.
_PROSE = {"st", "free", "bin", "int", "real", "over", "on", "in", "for", "if", "where", "with"}

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""(?:\#.*)?(
        [-+/^()\n] | \*\*?
        | [0-9]+(?=\.\.) | {NUMBER}(?:[,_'][0-9]+)*
        | (?i:subject[ \t]+to\b | such[ \t]+that\b | s\.[ ]?t\b\.?)
        | {_NAME}(?:\#[0-9]+)? | {QUOTED}
        | [<>=!]= | =[<>] | \.\.+ | \S
    )""",
    re.VERBOSE,
)
# Only beside complex variables is `2j` one number. Elsewhere it is 2*j.
_COMPLEX_TOKEN = re.compile(_TOKEN.pattern.replace(NUMBER, rf"{NUMBER}(?:[jJ]\b)?"), re.VERBOSE)
_BRACKET_OR_COMMA = re.compile(rf"#.*|{QUOTED}|[][(){{}},]")
_EXTREME = re.compile(r"(?<![^\W\d])(?:min|max) ?\($", re.IGNORECASE)
_CALLED = re.compile(r'(?:[^\W\d]\d*|")\($')

T = TypeVar("T")


def _spaced_entries(text: str) -> str:
    """A space after each comma in a matrix or a call, as `[[1,5], ...]` and `V(0,0)` have no
    decimal comma. Their entries are counted, so one that was meant is refused all the same.

    `min` and `max` take any number, so `max(0,1-x)` gets its space and `max(0,5, x)` does not.
    """
    opened: list[str] = []
    commas: list[list[int]] = []  # the ends of those in each open bracket
    cuts: list[int] = []
    for match in _BRACKET_OR_COMMA.finditer(text) if "," in text else ():
        mark, window = match[0], (text, max(0, match.start() - 5), match.end())
        if mark in CLOSING:
            kind = "max" if _EXTREME.search(*window) else "call" if _CALLED.search(*window) else ""
            opened.append(kind or mark)
            commas.append([])
        elif mark == "," and opened:
            is_list = opened == ["[", "["] or opened[-1] == "call"
            (cuts if is_list else commas[-1]).append(match.end())
        elif mark in CLOSING.values() and opened:
            ends = commas.pop()
            if opened.pop() == "max" and not any(text[end].isspace() for end in ends):
                cuts += ends
    return " ".join(text[a:b] for a, b in itertools.pairwise([0, *sorted(cuts), len(text)]))


def is_name(token: str) -> bool:
    return token.isidentifier() or token.startswith('"')


def is_plain_name(name: str) -> bool:
    """Whether a name can be written without quotes."""
    spelled = name.isidentifier() and re.fullmatch(_NAME, name) and plain(name) == name
    return bool(spelled) and name.lower() not in RESERVED


def quoted(name: str) -> str:
    """The name as the notation reads it: in quotes, unless it is plain."""
    return name if is_plain_name(name) else json.dumps(name)


class Notation(ExpressionParser):
    """Reads polynomials and constraints, and records the variables that they name.

    A name is a real variable, unless it is among the complex ones or operators that are `declared`.
    """

    def __init__(self, text: str, declared: Iterable[str] = ()) -> None:
        self._declared = {name: name for name in declared}
        kinds = set(map(type, self._declared))
        pattern = _COMPLEX_TOKEN if Complex in kinds else _TOKEN
        super().__init__(Tokens(_spaced_entries(plain(text)), pattern))
        self.keeps_order = Operator in kinds
        self.text = text
        self.names: dict[str, str] = {}  # by the token that spells them
        self.takes_strict = False  # whether `constraints` may give strict ones
        self._silent_products = 0

    def polynomial(self) -> Polynomial:
        terms = self.sum()
        token = self.tokens.peek()
        if is_number(token):
            self.tokens.take()
            raise InputError(f"an operator is missing before {shown(token)}")
        if token in CLOSED and not self.takes_strict:
            raise refuse_strict(self.tokens.take())
        return to_polynomial(terms)

    def constraints(self) -> Sequence[Any]:
        """A chain such as `0 <= x <= 1`, which is one constraint if its ends are numbers."""
        sides, relations, run_together = [self._side()], [], False
        known = RELATIONS | {relation: relation for relation in CLOSED if self.takes_strict}
        while self.tokens.peek() in known:
            relations.append(known[self.tokens.take()])
            before = self._silent_products
            sides.append(self._side())
            run_together |= self._silent_products > before and self.tokens.peek() in known
        if not relations:
            hint = " (a line goes on only after an operator)" if self.tokens.peek() == "\n" else ""
            raise self.tokens.unexpected(f"<=, >= or =={hint}")
        if "!=" in relations and len(relations) > 1:
            raise InputError("!= cannot stand in a chain: write each condition alone")
        if {"<", ">"} <= {relation[0] for relation in relations}:
            raise InputError("a chain cannot mix <= with >=: write one constraint a line")
        if any(isinstance(side, list) for side in sides):
            return list(map(_matrix_inequality, sides, relations, sides[1:]))
        if relations in (["<=", "<="], [">=", ">="]):
            lower, body, upper = sides if relations[0] == "<=" else sides[::-1]
            if isinstance(body, Polynomial) and is_limit(lower) and is_limit(upper):
                return between(value_of(lower), body, value_of(upper))
        if run_together:
            raise InputError("this may be two constraints: write one a line, or * for a product")
        pairs = zip(itertools.pairwise(sides), relations, strict=True)
        return [rule for (a, b), relation in pairs for rule in relate(a, relation, b)]

    def name(self) -> str:
        """Take a name, plain or in quotes."""
        token = self.tokens.peek()
        if token not in self.names:
            name = self._new_name(token)
            self.names[token] = self._declared.get(name, name)
        self.tokens.at += 1
        return self.names[token]

    def bracketed(self) -> Terms:
        """`(0*sqrt(x))`, all that is left of a call that has cancelled, is a factor like any."""
        terms = self.sum()
        return terms if any(terms.values()) else dict(to_polynomial(terms).terms) or terms

    def at_function(self) -> bool:
        """Whether a call starts here. `min` and `max` are also names, and start objectives."""
        word = self.tokens.peek().lower()
        if word not in FUNCTIONS or self.tokens.peek(1) not in CLOSING:
            return False
        if word in PARTS:
            return self.tokens.peek(1) == "("
        return word in RESERVED or (self.tokens.peek(1) == "(" and self._first_comma(1) == 1)

    def named(self) -> Factor:
        if self.tokens.accept("pi", "π"):
            return PI
        if self.tokens.peek(1) not in CLOSING:
            return self.name()
        if self.at_function():
            return self.arithmetic.call(self.tokens.take().lower(), self.arguments())
        name = self.name()
        self._check_not_a_call(name)
        return name

    def multiplies_silently(self, token: str) -> bool:
        silent = token in CLOSING or token[:1] == '"' or token.partition("#")[0].isidentifier()
        silent = silent and token.lower() not in _PROSE
        self._silent_products += silent
        return silent

    def check_names(self, known: Container[str], declared: Container[str]) -> None:
        """Refuse `xy` beside `x` and `y`, unless it is declared or in quotes."""
        for name in dict.fromkeys(self.tokens.items):
            typed = name in known and name not in declared and is_plain_name(name)
            if typed and (parts := as_product(name, known)):
                raise self.tokens.error_at(
                    self.tokens.items.index(name),
                    f"{name} is ambiguous beside {' and '.join(dict.fromkeys(parts))}: write "
                    f'{"*".join(parts)} for the product, or "{name}" in quotes for a variable',
                )

    def _new_name(self, token: str) -> str:
        if token.startswith('"') and "\ufffd" not in token:
            try:
                return str(json.loads(token))
            except ValueError:
                raise self.tokens.unexpected("a name between two quotes") from None
        if token.lower() in ("sqrt", "abs", *CIRCULAR):
            raise InputError(f"{self.tokens.take()} needs brackets, as in {token.lower()}(x)")
        if token.lower() in _FUNCTIONS:
            raise not_algebraic(self.tokens.take())
        if token.lower() in RESERVED or "#" in token:
            self.tokens.take()
            raise InputError(f'{shown(token)} cannot stand here; as a variable, write "{token}"')
        if token.startswith(".."):
            raise self.tokens.unexpected("every term written out")
        if not token.isidentifier():
            raise self.tokens.unexpected("a number, a variable or a bracket")
        return token

    def _check_not_a_call(self, name: str) -> None:
        """`x(1 - x)` is a product, but `x(1)` may be an index and `sin(x + 1)` is a function."""
        tokens, ahead = self.tokens, 2
        while tokens.peek(ahead) not in ("+", "-", ",", "", *CLOSING, *CLOSING.values()):
            ahead += 1
        if name.lower() in ("min", "max"):
            raise InputError(f"{name} needs two arguments or more, as in {name}(x, 0)")
        if len(name.rstrip("0123456789_")) > 1:
            advice = "for a product, write * before the bracket"
            raise InputError(f"{not_algebraic(name).cause} ({advice})")
        if tokens.peek(ahead) not in ("+", "-"):
            raise InputError(
                f"{name}{tokens.peek()}...{CLOSING[tokens.peek()]} is ambiguous: write * for a "
                f"product, or a name such as {name}1 for an index"
            )

    def _is_matrix(self) -> bool:
        """Whether a matrix starts here: square brackets without a comma only group."""
        return self.tokens.peek() == "[" and self._first_comma(0) in (1, 2)

    def _first_comma(self, ahead: int) -> int | None:
        """How deep a comma first stands in the bracket that opens there, inner calls aside."""
        kinds = [self.tokens.peek(ahead)]
        while kinds and (token := self.tokens.peek(ahead := ahead + 1)):
            if token == "," and "call" not in kinds:
                return len(kinds)
            if token in CLOSING:
                before = self.tokens.peek(ahead - 1)
                is_called = before.lower() in FUNCTIONS or (token == "(" and is_name(before))
                kinds.append("call" if is_called else token)
            elif token in CLOSING.values():
                kinds.pop()
        return None

    def _list(self, item: Callable[[], T]) -> list[T]:
        if self.upcoming() != "[":
            raise self.tokens.unexpected("a row in brackets, as in [[1, x], [x, 1]]")
        opened = self.open_bracket()
        items = [item()]
        while self.upcoming() == ",":
            self.tokens.take()
            if self.upcoming() != "]":
                items.append(item())
        self.close_bracket(opened)
        return items

    def _side(self) -> Any:
        """A polynomial, an infinite limit, or a matrix."""
        self.tokens.skip("\n")
        if self._is_matrix():
            return self._list(lambda: self._list(self.polynomial))
        sign = self.tokens.peek() if self.tokens.peek() in ("+", "-") else ""
        if self.tokens.peek(len(sign)).lower() in INFINITY:
            self.tokens.at += len(sign) + 1
            return -math.inf if sign == "-" else math.inf
        return self.polynomial()


def _matrix_inequality(left: Any, relation: str, right: Any) -> MatrixInequality:
    if relation not in ("<=", ">="):
        raise InputError("matrices are compared with >= or <=: write equations entry by entry")
    sides = (left, right) if relation == ">=" else (right, left)
    sizes = {len(side) for side in sides if isinstance(side, list)}
    if len(sizes) != 1 or any(side for side in sides if not isinstance(side, list)):
        raise InputError("a matrix can be compared only with 0, or with a matrix of its own size")
    [size] = sizes
    larger, smaller = (MatrixInequality(side or [[0] * size] * size).rows for side in sides)
    return MatrixInequality(
        [list(map(operator.sub, *pair)) for pair in zip(larger, smaller, strict=True)]
    )

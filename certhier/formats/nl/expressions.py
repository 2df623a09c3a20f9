"""The expressions of an `.nl` file: one operator, number or variable a line, in prefix order."""

from __future__ import annotations

from collections.abc import Callable

from certhier.algebra.calls import not_algebraic
from certhier.errors import InputError
from certhier.formats.lines import Lines, whole
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import Arithmetic, Terms, add_term, negated
from certhier.model.syntax.literals import number, shown

# By code: the operator, and its number of operands. With 0, the next line gives the number.
_OPERATORS = {
    0: ("+", 2),
    1: ("-", 2),
    2: ("*", 2),
    3: ("/", 2),
    5: ("^", 2),
    6: ("less", 2),
    11: ("min", 0),
    12: ("max", 0),
    15: ("abs", 1),
    16: ("-", 1),
    39: ("sqrt", 1),
    54: ("+", 0),
    76: ("^", 2),
    77: ("square", 1),
    78: ("^", 2),
}
_REFUSED = {
    4: "mod",
    13: "floor",
    14: "ceil",
    35: "if",
    37: "tanh",
    38: "tan",
    40: "sinh",
    41: "sin",
    42: "log10",
    43: "log",
    44: "exp",
    45: "cosh",
    46: "cos",
    47: "atanh",
    48: "atan2",
    49: "atan",
    50: "asinh",
    51: "asin",
    52: "acosh",
    53: "acos",
    55: "div",
    56: "precision",
    57: "round",
    58: "trunc",
    64: "piecewise-linear",
}


def read_expression(
    lines: Lines, arithmetic: Arithmetic, variable: Callable[[str], Terms]
) -> Terms:
    """With a stack of its own, since writers nest sums thousands deep."""
    waiting: list[tuple[str, int, list[Terms]]] = []
    while True:
        word = lines.only("an operator, a number or a variable")
        if word[0] == "o":
            waiting.append((*_operator(word, lines), []))
            continue
        if word[0] not in "vnls":
            raise InputError(f"expected an operator, a number or a variable, not {shown(word)}")
        value: Terms = dict(variable(word[1:])) if word[0] == "v" else {(): number(word[1:])}
        while waiting:
            operator, count, operands = waiting[-1]
            operands.append(value)
            if len(operands) < count:
                break
            value = _apply(operator, waiting.pop()[2], arithmetic)
        else:
            return value


def _operator(word: str, lines: Lines) -> tuple[str, int]:
    code = whole(word[1:], "an operator's code", 0, 999)
    if code not in _OPERATORS:
        raise not_algebraic(_REFUSED.get(code, word))
    operator, count = _OPERATORS[code]
    what = "the number of operands"
    return operator, count or whole(lines.only(what), what, 1, limits.FILE_BYTES)


def _apply(operator: str, operands: list[Terms], arithmetic: Arithmetic) -> Terms:
    if operator in ("-", "less"):
        operands[-1] = negated(operands[-1])
    match operator:
        case "+" | "-":
            return _merged(operands)
        case "*":
            return arithmetic.product(operands)
        case "/":
            return arithmetic.quotient(*operands)
        case "^":
            return arithmetic.power(*operands)
        case "square":
            return arithmetic.power(operands[0], {(): 2})
        case "less":
            return arithmetic.call("max", [_merged(operands), {}])
    return arithmetic.call(operator, operands)


def _merged(parts: list[Terms]) -> Terms:
    """Their sum, made in the longest, so that a chain of additions takes linear time."""
    total = max(parts, key=len)
    for part in parts:
        for monomial, value in () if part is total else part.items():
            add_term(total, monomial, value)
    return total

"""The expressions of an `.nl` file: one operator, number or variable a line, in prefix order."""

from __future__ import annotations

from collections.abc import Callable

from certhier.algebra.calls import not_algebraic
from certhier.errors import InputError
from certhier.formats.lines import Lines, whole
from certhier.formats.operators import Operand, apply
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import Arithmetic
from certhier.model.syntax.literals import number, shown

# By code: the operator, and its number of operands. With 0, the next line gives the number.
_OPERATORS = {
    0: ("+", 2),
    1: ("-", 2),
    2: ("*", 2),
    3: ("/", 2),
    6: ("less", 2),
    11: ("min", 0),
    12: ("max", 0),
    15: ("abs", 1),
    16: ("-", 1),
    39: ("sqrt", 1),
    54: ("+", 0),
    80: ("signpow", 2),
    # Powers with a constant in them have their own codes, which AMPL has moved up by five.
    **dict.fromkeys((5, 76, 78, 81, 83), ("^", 2)),
    **dict.fromkeys((77, 82), ("square", 1)),
}
# The names of other codes, for messages.
_FROM_37 = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos"
_NAMES = dict(enumerate(f"{_FROM_37} sum div precision round trunc".split(), start=37))
_NAMES |= {4: "mod", 13: "floor", 14: "ceil", 35: "if", 64: "piecewise-linear", 79: "logistic"}


def read_expression(
    lines: Lines, arithmetic: Arithmetic, variable: Callable[[str], Operand]
) -> Operand:
    """Read one expression. It keeps its own stack, since writers nest sums thousands deep."""
    waiting: list[tuple[str, int, list[Operand]]] = []
    while True:
        word = lines.only("an operator, a number or a variable")
        if word[0] == "o":
            waiting.append((*_operator(word, lines), []))
            continue
        if word[0] not in "vnls":
            raise InputError(f"expected an operator, a number or a variable, not {shown(word)}")
        value = variable(word[1:]) if word[0] == "v" else Operand({(): number(word[1:])})
        while waiting:
            operator, count, operands = waiting[-1]
            operands.append(value)
            if len(operands) < count:
                break
            waiting.pop()
            if operator == "less":  # `a less b` is max(a - b, 0)
                operator, operands = "max", [apply("-", operands, arithmetic), Operand({})]
            value = apply(operator, operands, arithmetic)
        else:
            return value


def _operator(word: str, lines: Lines) -> tuple[str, int]:
    code = whole(word[1:], "an operator's code", 0, 999)
    if code not in _OPERATORS:
        raise not_algebraic(_NAMES.get(code, word))
    operator, count = _OPERATORS[code]
    what = "the number of operands"
    return operator, count or whole(lines.only(what), what, 1, limits.FILE_BYTES)

"""What Gurobi's nonlinear and general constraints mean, in LP and in MPS files."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from certhier.algebra.calls import not_algebraic
from certhier.algebra.polynomial import Polynomial, variable
from certhier.errors import InputError
from certhier.formats.model import Model, row
from certhier.model.syntax.arithmetic import Arithmetic, Terms, constant_of, negated, summed
from certhier.model.syntax.literals import shown

_OPERANDS = {"MINUS": 2, "DIVIDE": 2, "POW": 2, "SIGNPOW": 2, "UMINUS": 1, "SQUARE": 1, "SQRT": 1}
_OF_VARIABLES = ("MAX", "MIN", "ABS", "AND", "OR", "NORM")


class Tree:
    """An expression whose nodes come root first, each with the position of its parent."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._nodes: list[tuple[str | Terms, int]] = []

    def add(self, node: str | Terms, parent: int) -> None:
        """Add an operation by its name, or a leaf by its value."""
        if isinstance(node, str) and node not in (*_OPERANDS, "PLUS", "MULTIPLY"):
            raise not_algebraic(node.lower())
        has_parent = 0 <= parent < len(self._nodes) and isinstance(self._nodes[parent][0], str)
        if not (has_parent if self._nodes else parent == -1):
            raise InputError(f"the parent {parent} is not an earlier operation of this expression")
        self._nodes.append((node, parent))

    def value(self) -> Terms:
        if not self._nodes:
            raise InputError("a nonlinear constraint has no expression")
        operands: dict[int, list[Terms]] = {}
        for at, (node, parent) in reversed(list(enumerate(self._nodes))):
            if isinstance(node, str):
                node = self._apply(node, operands.pop(at, [])[::-1])
            operands.setdefault(parent, []).append(node)
        return operands[-1][0]

    def _apply(self, operation: str, operands: list[Terms]) -> Terms:
        if not operands or len(operands) != _OPERANDS.get(operation, len(operands)):
            raise InputError(f"{operation} cannot have {len(operands)} operands")
        arithmetic, first, last = self._arithmetic, operands[0], operands[-1]
        match operation:
            case "PLUS":
                return summed(operands)
            case "MINUS" | "UMINUS":
                return summed([*operands[:-1], negated(last)])
            case "MULTIPLY":
                return arithmetic.product(operands)
            case "DIVIDE":
                return arithmetic.quotient(first, last)
            case "SIGNPOW":
                return arithmetic.signed_power(first, last)
        exponents: dict[str, Terms] = {"SQUARE": {(): 2}, "SQRT": {(): Fraction(1, 2)}}
        return arithmetic.power(first, exponents.get(operation, last))


def check_general(kind: str) -> None:
    if kind == "PWL":
        raise InputError("piecewise-linear constraints are not supported")
    if kind not in (*_OF_VARIABLES, "POW", "POLY"):
        raise not_algebraic(kind.lower())


def add_general(
    model: Model, arithmetic: Arithmetic, result: str, kind: str, operands: Sequence[Terms]
) -> None:
    """`result = kind(operands)`. A `NORM` has its order first, and a `POLY` has its terms."""
    if kind in ("AND", "OR"):
        _add_logic(model, kind, result, operands)
        return
    if kind == "POLY":
        value = summed(operands)
    elif kind == "NORM":
        value = _norm(arithmetic, *operands)
    else:
        value = arithmetic.call(kind.lower(), operands)
    model.rows += row(0, summed([{(result,): 1}, negated(value)]), 0)


def norm_order(word: str) -> Terms:
    """1, 2, or -1 for the largest entry."""
    orders = {"1": 1, "2": 2, "inf": -1, "infinity": -1}
    if word.lower() not in orders:
        raise InputError(f"a norm's order must be 1, 2 or Inf, not {shown(word)}")
    return {(): orders[word.lower()]}


def _norm(arithmetic: Arithmetic, order: Terms, *entries: Terms) -> Terms:
    if constant_of(order) == 2:
        return arithmetic.length(entries)
    sizes = [arithmetic.call("abs", [entry]) for entry in entries]
    return summed(sizes) if constant_of(order) == 1 else arithmetic.call("max", sizes)


def _add_logic(model: Model, kind: str, result: str, operands: Sequence[Terms]) -> None:
    """On binaries, an OR is at least each operand and at most their sum. An AND is its mirror."""
    names = [result, *(name for terms in operands for monomial in terms for name in monomial)]
    if len(names) != len(operands) + 1:
        raise InputError(f"the operands of {kind} must be variables")
    model.binaries += names  # Gurobi makes them so, whatever their type
    r, *xs = (variable(name) if kind == "OR" else 1 - variable(name) for name in names)
    model.rows += [*(r >= x for x in xs), r <= Polynomial.sum(xs)]

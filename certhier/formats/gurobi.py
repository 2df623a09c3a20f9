"""What Gurobi's nonlinear and general constraints mean, in LP and in MPS files."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction

from certhier.algebra.calls import not_algebraic
from certhier.algebra.polynomial import Polynomial, variable
from certhier.errors import InputError
from certhier.formats.model import Model, row
from certhier.formats.operators import Operand, apply, function
from certhier.model.syntax.arithmetic import Arithmetic, Terms, negated, summed
from certhier.model.syntax.literals import Number, shown

OF_VARIABLES = ("MAX", "MIN", "ABS", "AND", "OR", "NORM")  # they take a list of operands
# Our name for each operation, and its number of operands, where 0 is any number.
_OPERATIONS = {
    "PLUS": ("+", 0),
    "MINUS": ("-", 2),
    "UMINUS": ("-", 1),
    "MULTIPLY": ("*", 0),
    "DIVIDE": ("/", 2),
    "POW": ("^", 2),
    "SIGNPOW": ("signpow", 2),
    "SQUARE": ("square", 1),
    "SQRT": ("sqrt", 1),
}


class Tree:
    """An expression whose nodes come root first, each with the position of its parent."""

    def __init__(self) -> None:
        self._nodes: list[tuple[str | Terms, int]] = []

    def add(self, node: str | Terms, parent: int) -> None:
        """Add an operation by its name, or a leaf by its value."""
        if isinstance(node, str) and node not in _OPERATIONS:
            raise not_algebraic(node.lower())
        has_parent = 0 <= parent < len(self._nodes) and isinstance(self._nodes[parent][0], str)
        if not (has_parent if self._nodes else parent == -1):
            raise InputError(f"the parent {parent} is not an earlier operation of this expression")
        self._nodes.append((node, parent))

    def value(self, arithmetic: Arithmetic) -> Terms:
        if not self._nodes:
            raise InputError("a nonlinear expression is empty")
        children: dict[int, list[Operand]] = {}
        for at, (node, parent) in reversed(list(enumerate(self._nodes))):
            if isinstance(node, str):
                operator, count = _OPERATIONS[node]
                operands = children.pop(at, [])[::-1]
                if not operands or count not in (0, len(operands)):
                    raise InputError(f"{node} cannot have {len(operands)} operands")
                value = apply(operator, operands, arithmetic)
            else:
                value = Operand(node)
            children.setdefault(parent, []).append(value)
        return children[-1][0].expanded()


def check_general(kind: str) -> None:
    if kind not in (*OF_VARIABLES, "POW", "POLY", "PWL", "NL"):
        raise not_algebraic(kind.lower())


def add_general(
    model: Model, arithmetic: Arithmetic, result: str, kind: str, operands: Sequence[Terms]
) -> None:
    """Add `result = kind(operands)`. For the kinds that are formulas, these are its summands."""
    if kind in ("AND", "OR"):
        _add_logic(model, kind, result, operands)
        return
    if not operands:
        raise InputError(f"{kind} has no operand")
    is_call = kind in ("MAX", "MIN", "ABS")
    value = arithmetic.call(kind.lower(), operands) if is_call else summed(operands)
    model.rows += row(0, summed([{(result,): 1}, negated(value)]), 0)


def norm(arithmetic: Arithmetic, order: str, entries: Sequence[Terms]) -> Terms:
    if order.lower() not in ("1", "2", "inf", "infinity"):
        raise InputError(f"a norm's order must be 1, 2 or Inf, not {shown(order)}")
    if order == "2":
        return function("norm", entries, arithmetic)
    sizes = [arithmetic.call("abs", [entry]) for entry in entries]
    return summed(sizes) if order == "1" else arithmetic.call("max", sizes)


def piecewise_linear(name: str, points: Sequence[tuple[Number, Number]]) -> Terms:
    """The function of one variable through these points. Its outer pieces go on for ever."""
    pieces = [(a, b) for a, b in itertools.pairwise(points) if a != b]
    if not pieces or any(a[0] >= b[0] for a, b in pieces):
        raise InputError("a piecewise-linear function needs rising breakpoints, and no jump")
    slopes = [Fraction(b[1] - a[1], b[0] - a[0]) for a, b in pieces]
    x, (start, height) = variable(name), points[0]
    bends = zip(pieces[1:], itertools.pairwise(slopes), strict=True)
    hinges = (
        (after - before) * (abs(x - a[0]) + x - a[0]) / 2 for (a, _), (before, after) in bends
    )
    return dict(Polynomial.sum([height + slopes[0] * (x - start), *hinges]).terms)


def _add_logic(model: Model, kind: str, result: str, operands: Sequence[Terms]) -> None:
    """On binaries, an OR is at least each operand and at most their sum. An AND is its mirror."""
    names = [result, *(name for terms in operands for monomial in terms for name in monomial)]
    if len(names) != len(operands) + 1:
        raise InputError(f"the operands of {kind} must be variables")
    model.binaries += names  # Gurobi makes them so, whatever their type
    r, *xs = (variable(name) if kind == "OR" else 1 - variable(name) for name in names)
    model.rows += [*(r >= x for x in xs), r <= Polynomial.sum(xs)]

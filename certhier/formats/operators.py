"""The operators of expression trees, for every reader whose input is such a tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certhier.errors import InputError
from certhier.model.syntax.arithmetic import (
    Arithmetic,
    Terms,
    add_term,
    constant_of,
    negated,
    reciprocal,
    summed,
)
from certhier.model.syntax.literals import Number, checked


@dataclass(slots=True)
class Operand:
    """`scale` times `terms`. An operator uses its operands up, so copy one that is needed again.

    Writers nest sums, differences and multiples thousands deep. These take linear time, since a
    multiple changes only the scale, and a sum is formed within its longest operand.
    """

    terms: Terms
    scale: Number = 1  # never 0

    def copy(self) -> Operand:
        return Operand(dict(self.terms), self.scale)

    def expanded(self) -> Terms:
        if self.scale == 1:
            return self.terms
        return {monomial: _product(c, self.scale) for monomial, c in self.terms.items()}

    def times(self, factor: Number) -> Operand:
        scaled = Operand(self.terms, _product(self.scale, factor))
        return scaled if len(self.terms) > 1 else Operand(scaled.expanded())

    @property
    def factor(self) -> Number:
        """The operand's value if it is a plain number, and otherwise 0."""
        return self.expanded().get((), 0) if len(self.terms) == 1 else 0


def apply(operator: str, operands: Sequence[Operand], arithmetic: Arithmetic) -> Operand:
    """`+`, `-` (with one operand or two), or an operator of `function`."""
    first, last = operands[0], operands[-1]
    if operator == "+":
        return _sum(operands)
    if operator == "-":
        return _sum([*operands[:-1], last.times(-1)])
    if operator == "/" and last.factor:
        return first.times(reciprocal(last.factor))
    if operator == "*" and len(operands) == 2:
        if first.factor:
            return last.times(first.factor)
        if last.factor:
            return first.times(last.factor)
    return Operand(function(operator, [operand.expanded() for operand in operands], arithmetic))


def function(operator: str, operands: Sequence[Terms], arithmetic: Arithmetic) -> Terms:
    """`*`, `/`, `^`, `square`, `signpow`, `norm`, `sqrt`, `abs`, `min` or `max`."""
    match operator:
        case "*":
            return arithmetic.product(operands)
        case "/":
            return arithmetic.quotient(*operands)
        case "^":
            return arithmetic.power(*operands)
        case "square":
            return arithmetic.power(operands[0], {(): 2})
        case "signpow":
            return _signed_power(arithmetic, *operands)
        case "norm":
            return arithmetic.call("sqrt", [summed(arithmetic.product([x, x]) for x in operands)])
    return arithmetic.call(operator, operands)


def _signed_power(arithmetic: Arithmetic, x: Terms, exponent: Terms) -> Terms:
    """`sign(x) * abs(x)^a`, in a form that is defined at 0 too."""
    a = constant_of(exponent) or 0
    if a <= 0:
        raise InputError("the exponent of a signed power must be a positive number")
    if a >= 1:  # x * abs(x)^(a - 1)
        return arithmetic.product([x, arithmetic.power(arithmetic.call("abs", [x]), {(): a - 1})])
    up, down = (arithmetic.call("max", [side, {}]) for side in (x, negated(x)))
    return summed([arithmetic.power(up, exponent), negated(arithmetic.power(down, exponent))])


def _product(a: Number, b: Number) -> Number:
    """Most coefficients are 1, and even that is slow to multiply by a `Fraction`."""
    return b if a == 1 else checked(a * b)


def _sum(parts: Sequence[Operand]) -> Operand:
    total = max(parts, key=lambda part: len(part.terms))
    for part in parts:
        if part is not total:
            ratio = part.scale if total.scale == 1 else Fraction(part.scale, total.scale)
            for monomial, value in Operand(part.terms, ratio).expanded().items():
                add_term(total.terms, monomial, value)
    return total

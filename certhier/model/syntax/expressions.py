"""The grammar of arithmetic, shared by the languages that have nested expressions.

sum     = product {("+" | "-") product}
product = factor {["*" | "/"] factor}
factor  = {"+" | "-"} atom [("^" | "**") factor]
atom    = number | name | "(" sum ")"
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from certhier.algebra.calls import IMAGINARY
from certhier.errors import InputError
from certhier.model.syntax import limits
from certhier.model.syntax.arithmetic import (
    Arithmetic,
    Terms,
    add_term,
    check_degree,
    constant_of,
    negated,
    reciprocal,
)
from certhier.model.syntax.literals import Number, checked, number
from certhier.model.syntax.tokens import END, Tokens

CLOSING = {"(": ")", "[": "]", "{": "}"}
POWER = ("^", "**")

# Nearly every factor is a lone number or variable, and those are not worth a dictionary each.
Factor = Number | str | Terms


def as_terms(factor: Factor) -> Terms:
    if isinstance(factor, dict):
        return factor
    return {(factor,): 1} if isinstance(factor, str) else {(): factor}


def is_number(token: str) -> bool:
    return "0" <= token[:1] <= "9" or (token[:1] == "." and "0" <= token[1:2] <= "9")


class ExpressionParser(ABC):
    """Reads sums from `tokens`. A language says what its names mean."""

    spans_lines = False  # whether a line's end is a mere space, even outside brackets
    keeps_order = False  # of a product's factors, as operators need

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.arithmetic = Arithmetic(len(tokens))
        self._depth = self._open_brackets = 0

    @abstractmethod
    def named(self) -> Factor:
        """Take a variable or a function call."""

    def multiplies_silently(self, token: str) -> bool:
        """Whether `token`, straight after a factor, starts another one, as in `2 x`."""
        return False

    def sum(self) -> Terms:
        total: Terms = {}
        self._add_product(total)
        while self.tokens.peek() in ("+", "-"):
            self._add_product(total)
        return total

    def bracketed(self) -> Terms:
        """Take what stands between brackets."""
        return self.sum()

    def exponent(self) -> Terms:
        self._nest(1)
        value = as_terms(self._factor())
        self._nest(-1)
        return value

    def arguments(self) -> list[Terms]:
        """Take the brackets of a function, with the sums between its commas."""
        opened = self.open_bracket()
        found = [self.sum()]
        while self.tokens.accept(","):
            found.append(self.sum())
        self.close_bracket(opened)
        return found

    def upcoming(self) -> str:
        """The next token, past any line ends that do not count."""
        tokens, goes_on = self.tokens, self._open_brackets or self.spans_lines
        while (token := tokens.items[tokens.at]) == "\n" and goes_on:
            tokens.at += 1
        return token

    def open_bracket(self) -> int:
        self.tokens.take()
        self._nest(1)
        self._open_brackets += 1
        return self.tokens.at - 1

    def close_bracket(self, opened: int) -> None:
        bracket, token = self.tokens.items[opened], self.tokens.peek()
        if token == END or token[0] in "<>=;" or token[0].isalpha():
            raise self.tokens.error_at(opened, f"the bracket {bracket!r} is not closed")
        self.tokens.expect(CLOSING[bracket])
        self._nest(-1)
        self._open_brackets -= 1

    def _nest(self, levels: int) -> None:
        self._depth += levels
        if self._depth > limits.NESTING:
            raise InputError(
                f"brackets or powers are nested deeper than the limit of {limits.NESTING}"
            )

    def _add_product(self, total: Terms) -> None:
        tokens = self.tokens
        sign = self._sign()
        numbers: list[Number] = []
        names: list[str] = []
        sums: list[Terms] = []
        operator = "*"
        while True:
            factor = self._factor()
            if operator == "/" and (divisor := constant_of(as_terms(factor))) is not None:
                factor = reciprocal(divisor)
            elif operator == "/":
                so_far = self._product(numbers, names, sums)
                factor = self.arithmetic.quotient(so_far, as_terms(factor))
                numbers, names, sums = [], [], []
            if self.keeps_order:
                sums.append(as_terms(factor))
            elif isinstance(factor, str):
                names.append(factor)
            elif not isinstance(factor, dict):
                numbers.append(factor)
            elif len(factor) == 1:  # such as x^2: there is nothing to expand
                [(monomial, scale)] = factor.items()
                names += monomial
                numbers.append(scale)
                check_degree(len(names))
            else:
                sums.append(factor)
            operator = self.upcoming()
            if operator in ("*", "/"):
                tokens.at += 1
            elif operator in ("+", "-") or not self.multiplies_silently(operator):
                break
        for monomial, value in self._product(numbers, names, sums).items():
            add_term(total, monomial, value if sign > 0 else -value)

    def _product(self, numbers: list[Number], names: list[str], sums: list[Terms]) -> Terms:
        value = numbers[0] if numbers else 1
        for scale in numbers[1:]:
            value = value if scale == 1 else checked(value * scale)
        term = {self.arithmetic.monomial(names): value}
        return self.arithmetic.product([term, *sums]) if sums else term

    def _factor(self) -> Factor:
        tokens = self.tokens
        sign = self._sign() if tokens.items[tokens.at] in ("+", "-", "\n") else 1
        token = tokens.items[tokens.at]
        factor: Factor
        if is_number(token):
            tokens.at += 1
            factor = {(IMAGINARY,): number(token[:-1])} if token[-1] in "jJ" else number(token)
        elif token in CLOSING:
            opened = self.open_bracket()
            factor = self.bracketed()
            self.close_bracket(opened)
        else:
            factor = self.named()
        if self.upcoming() in POWER:
            tokens.at += 1
            factor = self.arithmetic.power(as_terms(factor), self.exponent())
        return factor if sign > 0 else negated(as_terms(factor))

    def _sign(self) -> int:
        """Take the signs before an operand, which may stand on a later line."""
        tokens, sign = self.tokens, 1
        while (token := tokens.items[tokens.at]) in ("+", "-", "\n"):
            sign = -sign if token == "-" else sign
            tokens.at += 1
        return sign

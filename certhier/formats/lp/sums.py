"""The sums of an LP or PIP file, which have no nested brackets."""

from __future__ import annotations

from certhier.errors import InputError
from certhier.formats.lp.words import SIGNS, Words
from certhier.model.syntax.arithmetic import (
    Arithmetic,
    Terms,
    add_term,
    check_degree,
    whole_exponent,
)
from certhier.model.syntax.expressions import POWER, is_number
from certhier.model.syntax.literals import halved, number, shown


class Sums(Words):
    """With `bare_products`, as in PIP, nonlinear terms need no brackets."""

    def __init__(self, text: str, bare_products: bool) -> None:
        super().__init__(text)
        self._bare_products = bare_products
        self._arithmetic = Arithmetic(len(self.tokens))

    def sum(self, in_objective: bool = False, in_brackets: bool = False) -> Terms:
        total: Terms = {}
        first = True
        while self.next() in SIGNS or (first and not self.section()):
            sign, first = self.sign(), False
            if self.next() == "[" and not in_brackets:
                for monomial, value in self._brackets(in_objective).items():
                    add_term(total, monomial, value if sign > 0 else -value)
                continue
            stated = is_number(self.next())
            value = number(self.tokens.take()) if stated else 1
            names = self._factors(required=not stated)
            if len(names) > 1 and not (in_brackets or self._bare_products):
                raise InputError(
                    f"an operator is missing in {shown(' '.join(names))}, or else [ ] around it "
                    "(only the PIP format has products outside brackets)"
                )
            add_term(total, self._arithmetic.monomial(names), value if sign > 0 else -value)
        return total

    def _brackets(self, in_objective: bool) -> Terms:
        self.tokens.take()
        terms = {} if self.next() == "]" else self.sum(in_brackets=True)
        self.tokens.expect("]")
        closed = self.tokens.at - 1
        if self.accept("/"):
            if self.limit() != 2:
                raise InputError("brackets can be divided only by 2")
            return {monomial: halved(value) for monomial, value in terms.items()}
        if in_objective:
            cause = "[ ] without / 2 is ambiguous in the objective: double it and add / 2"
            raise self.tokens.error_at(closed, cause)
        return terms

    def _factors(self, required: bool) -> list[str]:
        tokens = self.tokens
        names: list[str] = []
        while True:
            token = self.next()
            if token == "*" and not required:
                tokens.take()
            elif not required and (
                token in SIGNS or not self.is_name(token) or tokens.peek(1) == ":" or self.section()
            ):
                return names
            name, power, required = self.variable(), 1, False
            if tokens.peek() in POWER:
                tokens.take()
                power = whole_exponent(self.signed_number())
                check_degree(len(names) + power)
            names += [name] * power

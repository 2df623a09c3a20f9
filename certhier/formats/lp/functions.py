"""The rows of Gurobi's sections `Nonlinear Constraints` and `General Constraints`."""

from __future__ import annotations

from certhier.algebra.polynomial import Constraint
from certhier.errors import InputError
from certhier.formats import gurobi
from certhier.formats.lp.sums import Sums
from certhier.formats.lp.words import SIGNS
from certhier.formats.model import Model, row
from certhier.model.syntax.arithmetic import Terms
from certhier.model.syntax.expressions import is_number
from certhier.model.syntax.relations import limits_of


class Functions(Sums):
    def nonlinear_row(self) -> list[Constraint]:
        """`( SQRT , -1 , -1 ) ( VARIABLE , x , 0 ) = 2`"""
        self.label()
        tree = gurobi.Tree(self._arithmetic)
        while self._accept("("):
            kind = self._word()
            self._expect(",")
            datum: Terms = (
                {(self.variable(),): 1} if kind == "VARIABLE" else {(): self.signed_number()}
            )
            self._expect(",")
            if (parent := self.signed_number()) % 1:
                raise InputError("a parent must be a whole number")
            tree.add(datum if kind in ("VARIABLE", "CONSTANT") else kind, int(parent))
            self._expect(")")
        lower, upper = limits_of(self.relation(), self.limit())
        return row(lower, tree.value(), upper)

    def general_row(self, model: Model) -> None:
        """`r = MAX ( x , y , 2 )`, `r = NORM ( 2 ) ( x , y )` or `r = POLY ( 2 x ^ 3 + 1 )`"""
        self.label()
        result = self.variable()
        self._expect("=")
        gurobi.check_general(kind := self._word())
        self._expect("(")
        operands = []
        if kind == "NORM":
            operands.append(gurobi.norm_order(self._word()))
            self._expect(")")
            self._expect("(")
        is_sum = kind in ("POW", "POLY")
        operands.append(self._term() if is_sum else self._operand())
        while self.next() in SIGNS if is_sum else self._accept(","):
            operands.append(self._term() if is_sum else self._operand())
        self._expect(")")
        gurobi.add_general(model, self._arithmetic, result, "POLY" if is_sum else kind, operands)

    def _operand(self) -> Terms:
        if self.next() in SIGNS or is_number(self.next()):
            return {(): self.signed_number()}
        return {(self.variable(),): 1}

    def _term(self) -> Terms:
        sign = self.sign()
        stated = is_number(self.next())
        scale: Terms = {(): sign * (self.signed_number() if stated else 1)}
        if stated and not self.is_name(self.next()):
            return scale
        base: Terms = {(self.variable(),): 1}
        exponent = self.signed_number() if self._accept("^") else 1
        return self._arithmetic.product([scale, self._arithmetic.power(base, {(): exponent})])

    def _word(self) -> str:
        self.next()
        return self.tokens.take().upper()

    def _accept(self, token: str) -> bool:
        self.next()
        return self.tokens.accept(token)

    def _expect(self, token: str) -> None:
        self.next()
        self.tokens.expect(token)

"""Gurobi's sections `Nonlinear Objective`, `Nonlinear Constraints` and `General Constraints`."""

from __future__ import annotations

from certhier.algebra.polynomial import Constraint
from certhier.errors import InputError
from certhier.formats import gurobi
from certhier.formats.lp.sums import Sums
from certhier.formats.lp.words import SIGNS
from certhier.formats.model import Model, row
from certhier.model.syntax.arithmetic import Terms
from certhier.model.syntax.expressions import is_number
from certhier.model.syntax.literals import Number
from certhier.model.syntax.relations import limits_of
from certhier.model.syntax.tokens import END


class Functions(Sums):
    def nonlinear_row(self) -> list[Constraint]:
        self.label()
        body = self.tree()
        lower, upper = limits_of(self.relation(), self.limit())
        return row(lower, body, upper)

    def tree(self) -> Terms:
        """`( SQRT , -1 , -1 ) ( VARIABLE , x , 0 )`"""
        tree = gurobi.Tree()
        while self.next() == "(" and not self._starts_options():
            self.tokens.take()
            kind = self._word()
            self.expect(",")
            datum: Terms = {(self.variable(),): 1} if kind == "VARIABLE" else self._constant()
            self.expect(",")
            if (parent := self.signed_number()) % 1:
                raise InputError("a parent must be a whole number")
            tree.add(datum if kind in ("VARIABLE", "CONSTANT") else kind, int(parent))
            self.expect(")")
        return tree.value(self._arithmetic)

    def general_row(self, model: Model) -> None:
        """Such as `r = MAX ( x , y , 2 )`."""
        self.label()
        if self._starts_options():  # they say how finely Gurobi is to approximate the function
            while self._word() not in (")", END):
                pass
        result = self.variable()
        self.expect("=")
        gurobi.check_general(kind := self._word())
        gurobi.add_general(model, self._arithmetic, result, kind, self._operands(kind))

    def _starts_options(self) -> bool:
        return self.tokens.peek() == "(" and self.tokens.peek(1).startswith("Func")

    def _operands(self, kind: str) -> list[Terms]:
        if kind == "NL":
            self.expect(":")
            return [self.tree()]
        self.expect("(")
        if kind == "NORM":  # NORM ( 2 ) ( x , y )
            order = self._word()
            self.expect(")")
            return [gurobi.norm(self._arithmetic, order, self._operands("MAX"))]
        if kind == "PWL":  # PWL ( x ) : (0, 1) (2, 5)
            name = self.variable()
            self.expect(")", ":")
            return [gurobi.piecewise_linear(name, self._points())]
        operands: list[Terms] = []
        while not self.accept(")"):
            is_sum = kind in ("POW", "POLY")  # POLY ( 2 x ^ 3 + 1 )
            if operands and not (self.next() in SIGNS if is_sum else self.accept(",")):
                raise self.tokens.unexpected("')'")
            operands.append(self._term() if is_sum else self._operand())
        return operands

    def _points(self) -> list[tuple[Number, Number]]:
        points = []
        while self.accept("("):
            x = self.signed_number()
            self.expect(",")
            points.append((x, self.signed_number()))
            self.expect(")")
        return points

    def _constant(self) -> Terms:
        return {(): self.signed_number()}

    def _operand(self) -> Terms:
        if self.next() in SIGNS or is_number(self.next()):
            return self._constant()
        return {(self.variable(),): 1}

    def _term(self) -> Terms:
        sign = self.sign()
        stated = is_number(self.next())
        scale: Terms = {(): sign * (self.signed_number() if stated else 1)}
        if stated and not self.is_name(self.next()):
            return scale
        base: Terms = {(self.variable(),): 1}
        exponent = self.signed_number() if self.accept("^") else 1
        return self._arithmetic.product([scale, self._arithmetic.power(base, {(): exponent})])

    def _word(self) -> str:
        self.next()
        return self.tokens.take().upper()

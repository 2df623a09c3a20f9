"""Reads sympy objects by walking their trees."""

from __future__ import annotations

import math
import sys
from fractions import Fraction
from typing import Any

from certhier.errors import InputError
from certhier.polynomial import Constraint, Polynomial, rational
from certhier.syntax.arithmetic import Arithmetic, Terms, add_term, to_polynomial
from certhier.syntax.literals import checked, number, shown
from certhier.syntax.notation import compare


def is_sympy(value: Any) -> bool:
    # Whoever holds a sympy object has imported sympy, so we never need to.
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def polynomial(expression: Any) -> Polynomial:
    try:
        return to_polynomial(_terms(expression, Arithmetic()))
    except RecursionError:
        raise InputError("the sympy expression is nested too deeply") from None


def constraints(relation: Any) -> list[Constraint]:
    if type(relation).__name__ == "And":
        return [rule for part in relation.args for rule in constraints(part)]
    if not getattr(relation, "is_Relational", False):
        raise InputError(f"{shown(relation)} is not a constraint: compare with <=, >= or sympy.Eq")
    if relation.rel_op not in ("<=", ">=", "=="):
        raise InputError(f"the strict inequality {shown(relation)} is not supported: use <= or >=")
    left, right = (
        float(side) if side in (math.inf, -math.inf) else polynomial(side) for side in relation.args
    )
    return compare(left, relation.rel_op, right)


def _terms(node: Any, arithmetic: Arithmetic) -> Terms:
    if getattr(node, "is_Poly", False):
        return _terms(node.as_expr(), arithmetic)
    if getattr(node, "is_Symbol", False) or type(node).__name__ in ("Indexed", "MatrixElement"):
        if not node.is_commutative:
            raise InputError(f"the symbol {node} is not commutative")
        return {(str(node),): 1}
    if getattr(node, "is_Rational", False):
        return {(): checked(Fraction(int(node.p), int(node.q)))}
    if getattr(node, "is_Float", False):
        # A double means its shortest decimal, as it does everywhere else in certhier.
        is_double = node._prec <= 53 and 1e-300 < abs(node) < 1e300
        return {(): rational(float(node)) if is_double else number(str(node))}
    if getattr(node, "is_Add", False):
        total: Terms = {}
        for part in node.args:
            for monomial, value in _terms(part, arithmetic).items():
                add_term(total, monomial, value)
        return total
    if getattr(node, "is_Mul", False):
        return arithmetic.product([_terms(part, arithmetic) for part in node.args])
    if getattr(node, "is_number", False) and not (node.is_Pow and node.exp.is_Integer):
        raise InputError(f"{shown(node)} is not a rational number: round it, as with sympy.N")
    if getattr(node, "is_Pow", False):
        return arithmetic.power(_terms(node.base, arithmetic), _terms(node.exp, arithmetic))
    raise InputError(f"{shown(node)} is not polynomial")

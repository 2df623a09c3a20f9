"""Reads sympy objects by walking their trees."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from certhier.algebra.calls import PI, not_algebraic
from certhier.algebra.constraint import Constraint
from certhier.algebra.polynomial import Polynomial, natural_key, rational, variable
from certhier.errors import InputError
from certhier.model.syntax.arithmetic import Arithmetic, Terms, summed, to_polynomial
from certhier.model.syntax.literals import checked, number, shown
from certhier.model.syntax.relations import CLOSED, compare, refuse_strict, relate

# Assumptions that no polynomial constraint states, in the order in which to name them.
_UNSTATABLE = ("imaginary", "infinite", "prime", "composite", "even", "odd", "irrational")


def is_sympy(value: Any) -> bool:
    # Whoever holds a sympy object has imported sympy, so we never need to.
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def polynomial(expression: Any) -> Polynomial:
    try:
        return to_polynomial(_terms(expression, Arithmetic()))
    except RecursionError:
        raise InputError("the sympy expression is nested too deeply") from None


def constraints(relation: Any, takes_strict: bool = False) -> Sequence[Any]:
    if type(relation).__name__ == "And":
        return [rule for part in relation.args for rule in constraints(part, takes_strict)]
    if type(relation).__name__ == "Or":
        raise InputError(
            f"{shown(relation)} is not a constraint: for a choice, write a product that is 0"
        )
    if not getattr(relation, "is_Relational", False):
        raise InputError(f"{shown(relation)} is not a constraint: compare with <=, >= or sympy.Eq")
    has_matrix = any(getattr(side, "is_Matrix", False) for side in relation.args)
    if relation.rel_op in CLOSED and (has_matrix or not takes_strict):
        raise refuse_strict(shown(relation))
    if has_matrix:
        first, second = relation.args
        if getattr(first, "shape", None) != getattr(second, "shape", None):
            raise InputError(f"the sides of {shown(relation)} have different shapes")
        # sympy's own difference of the two would cancel a root that stands on both sides.
        pairs = zip(first.as_explicit(), second.as_explicit(), strict=True)
        return [
            rule
            for a, b in pairs
            for rule in compare(polynomial(a) - polynomial(b), relation.rel_op, Polynomial())
        ]
    left, right = (
        float(side) if side in (math.inf, -math.inf) else polynomial(side) for side in relation.args
    )
    return relate(left, relation.rel_op, right)


def assumptions(values: Iterable[Any]) -> tuple[set[str], list[Constraint]]:
    """The integers and the signs that the symbols in `values` were declared with."""
    symbols: dict[str, Any] = {}
    for value in filter(is_sympy, values):
        indexed = value.atoms(sys.modules["sympy"].Indexed)
        labels = {entry.base.label for entry in indexed}
        indices = {symbol for entry in indexed for i in entry.indices for symbol in i.free_symbols}
        for symbol in value.free_symbols - labels - indices:
            if getattr(symbol, "is_Matrix", False):  # its entries carry no assumptions
                continue
            if symbols.setdefault(str(symbol), symbol) != symbol:
                raise InputError(f"two different sympy symbols are both named {symbol}")
    names = sorted(symbols, key=natural_key)
    signs = [rule for name in names for rule in _signs(name, symbols[name])]
    return {name for name in names if symbols[name].is_integer}, signs


def _signs(name: str, symbol: Any) -> list[Constraint]:
    """A positive integer is at least 1. Other strict signs are closed, as all constraints are."""
    if symbol.is_zero:
        return [variable(name) == 0]
    refused = [word for word in _UNSTATABLE if getattr(symbol, f"is_{word}")]
    if symbol.is_real is False or (symbol.is_complex and not symbol.is_real):
        refused.append("complex")
    if symbol.is_noninteger or (symbol.is_rational and not symbol.is_integer):
        refused.append("noninteger" if symbol.is_noninteger else "rational")
    if symbol.is_zero is False and not (symbol.is_extended_positive or symbol.is_extended_negative):
        refused.append("nonzero")
    if refused:
        raise InputError(
            f"the symbol {name} is declared {refused[0]}, but a variable can only be real or "
            "integer, with or without a sign"
        )
    least = int(bool(symbol.is_integer and symbol.is_nonzero))
    if symbol.is_extended_nonnegative:
        return [variable(name) >= least]
    return [variable(name) <= -least] if symbol.is_extended_nonpositive else []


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
        return summed(_terms(part, arithmetic) for part in node.args)
    if getattr(node, "is_Mul", False):
        above, below = [], []
        for part in node.args:
            if part.is_Pow and part.exp.is_Number and part.exp.is_negative:
                below.append(_power(part.base, -part.exp, arithmetic))
            else:
                above.append(_terms(part, arithmetic))
        numerator = arithmetic.product(above)
        return arithmetic.quotient(numerator, arithmetic.product(below)) if below else numerator
    if getattr(node, "is_Pow", False) and (node.exp.is_Number or not node.is_number):
        return _power(node.base, node.exp, arithmetic)
    if (function := type(node).__name__) in ("Abs", "Min", "Max", "sin", "cos"):
        return arithmetic.call(function.lower(), [_terms(part, arithmetic) for part in node.args])
    if function == "Pi":
        return {(PI,): 1}
    if getattr(node, "is_number", False):
        raise InputError(f"{shown(node)} is not a rational number: round it, as with sympy.N")
    if getattr(node, "is_Function", False):
        raise not_algebraic(function)
    raise InputError(f"{shown(node)} is not polynomial")


def _power(base: Any, exponent: Any, arithmetic: Arithmetic) -> Terms:
    return arithmetic.power(_terms(base, arithmetic), _terms(exponent, arithmetic))

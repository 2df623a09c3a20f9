"""Polynomials as sympy's expressions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy

from certhier.algebra import calls
from certhier.algebra.calls import Call
from certhier.algebra.kinds import Operator
from certhier.algebra.style import latex_name

if TYPE_CHECKING:
    from certhier.algebra.polynomial import Polynomial

_FUNCTIONS = {
    "/": lambda p, q: p / q,
    "^": sympy.Pow,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "re": sympy.re,
    "im": sympy.im,
    "conj": sympy.conjugate,
    "pi": lambda: sympy.pi,
    "1j": lambda: sympy.I,
    "0*": lambda p: sympy.Integer(0),
}


def to_sympy(p: Polynomial) -> Any:
    """sympy turns `x/x` into 1, so the terms `0/x` and `0*sqrt(x)` restore what domain it drops."""
    expression = _simplified(p)
    kept, lost = _conditions(expression), []
    for call in sorted(v for v in calls.reached(p.calls) if type(v) is Call):
        if call.function in ("/", "^"):
            first, second = map(_simplified, call.arguments)
            part = 1 / second if call.function == "/" else first**second
            if not _conditions(part) <= kept:
                lost.append(sympy.Mul(0, part, evaluate=False))
    return sympy.Add(expression, *lost, evaluate=False) if lost else expression


def _simplified(p: Polynomial) -> Any:
    terms = (
        sympy.Mul(sympy.Rational(c.numerator, c.denominator), *map(_factor, monomial))
        for monomial, c in p.terms.items()
    )
    return sympy.Add(*terms)


def _factor(name: str) -> Any:
    if type(name) is not Call:
        return sympy.Symbol(str(name), commutative=type(name) is not Operator)
    return _FUNCTIONS[name.function](*map(_simplified, name.arguments))


def _conditions(expression: Any) -> set[tuple[Any, str]]:
    """What must hold for an expression to be defined."""
    powers = [power for power in expression.atoms(sympy.Pow) if not power.is_number]
    poles = {(power.base, "!= 0") for power in powers if power.exp.is_negative}
    return poles | {(power.base, ">= 0") for power in powers if not power.exp.is_integer}


def to_latex(expression: Any) -> str:
    """Of a sympy expression, with the user's names as text."""
    names = {s: latex_name(s.name) for s in expression.free_symbols if not s.name.isalnum()}
    return str(sympy.latex(expression, symbol_names=names))

"""The certificate for people to read: multipliers and squares in the user's variables."""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from certhier.algebra.polynomial import Polynomial, largest_coefficient
from certhier.model.words import adjoint
from certhier.reductions.scaling import Frame
from certhier.relaxation.parts import Part, parts_of
from certhier.verification.evidence import Evidence

_MOST_SHOWN = 200  # basis elements and scalars, of an identity that a notebook renders


class Decomposition:
    """`left` is the sum of `parts`, up to the small residual that the bound allows for.

    `left` is `weight * (f - bound)`, or `weight * (bound - f)` for a maximisation, after defined
    variables have been substituted. For an empty set it is negative. An identity with a left side
    or variables of its own is shown in those.
    """

    def __init__(self, evidence: Evidence, back: Frame | None = None) -> None:
        self._evidence, self._layout, self._bound = evidence, evidence.layout, evidence.bound
        self._back = back or evidence.frame.inverse()

    @cached_property
    def left(self) -> Polynomial:
        """The side of the identity that is shown to be nonnegative."""
        return self._left_at(self._bound)

    def _left_at(self, t: Any) -> Polynomial:
        identity, share = self._evidence.premises.identity, 0 if self._evidence.is_ray else 1
        derivation = self._evidence.premises.framed.derivation
        if derivation.original.typed.operators:
            objective = derivation.sign * derivation.original.typed.objective
            identity = replace(identity, objective=objective)
        left = identity.weight * (share * identity.objective - identity.denominator * t)
        return self._back.inward(left)

    @cached_property
    def parts(self) -> list[Part]:
        """Every generator with a nonzero multiplier, in the order of the identity's terms."""
        evidence = self._evidence
        solution = evidence.exact or evidence.multipliers
        return parts_of(evidence.premises.identity.terms, evidence.layout, solution, self._back)

    def to_sympy(self, digits: int = 6) -> Any:
        """A sympy equation. Its left side is exact, and nonnegative on the feasible set.

        On the right, coefficients are rounded and negligible terms are left out.
        """
        import sympy

        floor = largest_coefficient(self.left) / 10**digits
        right = [term for part in self.parts for term in _shown_part(part, floor, digits)]
        with decimal.localcontext(decimal.Context(digits, decimal.ROUND_FLOOR)):
            bound = +decimal.Decimal(self._bound)
        left = self._left_at(bound)
        return sympy.Eq(left.to_sympy(), sympy.Add(*right, evaluate=False), evaluate=False)

    def to_latex(self, digits: int = 6) -> str:
        """The same equation as LaTeX mathematics."""
        from certhier.algebra.symbolic import to_latex

        return to_latex(self.to_sympy(digits))

    def _repr_latex_(self) -> str | None:
        small = len(self._layout.bases) + len(self._layout.scalars) <= _MOST_SHOWN
        return f"${self.to_latex(4)}$" if small else None

    def __repr__(self) -> str:
        layout = self._layout
        return (
            f"<Decomposition: {len(layout.orders)} sums of squares, {len(layout.scalars)} scalars>"
        )


def _shown_part(part: Part, floor: Fraction, digits: int) -> Iterator[Any]:
    """The part as a sympy product, unless it adds less than `floor` to a coefficient."""
    import sympy

    shown, size = partial(_shown, digits=digits), largest_coefficient
    floor /= math.prod(size(g) or 1 for g in part.factors)
    terms = [shown(adjoint(q)) * shown(q) for q in part.squares if size(q) ** 2 > floor]
    for v in part.vectors:
        if part.matrix and max(map(size, v)) ** 2 > floor:
            column = sympy.ImmutableMatrix(list(map(shown, v)))
            row = sympy.ImmutableMatrix([list(map(shown, map(adjoint, v)))])
            matrix = sympy.ImmutableMatrix([list(map(shown, row)) for row in part.matrix.rows])
            terms.append(sympy.Trace(sympy.MatMul(row, matrix, column)))
    if not (part.squares or part.vectors) and size(part.multiplier) > floor:
        terms.append(shown(part.multiplier))
    if terms:
        yield sympy.Mul(sympy.Add(*terms), *map(shown, part.factors), evaluate=False)


def _shown(polynomial: Polynomial, digits: int) -> Any:
    import sympy

    def number(c: Fraction) -> Any:
        return sympy.Integer(int(c)) if c.denominator == 1 else sympy.Float(float(c), digits)

    floor = largest_coefficient(polynomial) / 10**digits
    terms = ((m, c) for m, c in polynomial.terms.items() if abs(c) > floor)
    return sympy.Add(*(sympy.Mul(number(c), Polynomial({m: 1}).to_sympy()) for m, c in terms))

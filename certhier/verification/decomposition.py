"""The certificate for people to read: multipliers and squares in the user's variables."""

from __future__ import annotations

import decimal
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from certhier.polynomial import Polynomial, largest_coefficient, lift
from certhier.syntax import MatrixInequality
from certhier.verification.evidence import Evidence
from certhier.verification.summands import Summand

_LATEX_NAME = {"\\": r"\backslash{}", "^": r"\hat{}", "~": r"\sim{}", " ": r"\ "}
_LATEX_NAME |= {c: "\\" + c for c in "#$%&_{}"}


@dataclass(frozen=True, eq=False)
class Part:
    """`multiplier` times the product of `factors`.

    A sum-of-squares multiplier is also given as `squares`, the polynomials that are squared.
    One that belongs to a `matrix` inequality G is the sum of `v' G v` over its `vectors`.
    """

    factors: tuple[Polynomial, ...]
    multiplier: Polynomial
    squares: tuple[Polynomial, ...] = ()
    matrix: MatrixInequality | None = None
    vectors: tuple[tuple[Polynomial, ...], ...] = ()


class Decomposition:
    """`left` is the sum of `parts`, up to the small residual that the bound allows for.

    `left` is `weight * (f - bound)`, or `weight * (bound - f)` for a maximisation, after defined
    variables have been substituted. For an empty set it is negative. An identity with a left side
    or variables of its own is shown in those.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._back = evidence.frame.inverse()

    @cached_property
    def left(self) -> Polynomial:
        """The side of the identity that is shown to be nonnegative."""
        return self._left_at(self._evidence.bound)

    def _left_at(self, t: Any) -> Polynomial:
        identity, share = self._evidence.premises.identity, 0 if self._evidence.is_ray else 1
        left = identity.weight * (share * identity.objective - identity.denominator * t)
        return self._back.inward(left)

    @cached_property
    def parts(self) -> list[Part]:
        """Every term with a nonzero multiplier."""
        factors = [self._back.inward(factor) for factor in self._evidence.layout.factors]
        return [self._part(summand, factors) for summand in self._evidence.summands()]

    def _part(self, summand: Summand, factors: list[Polynomial]) -> Part:
        product = tuple(factors[k] for k in summand["product"])
        if "outer" in summand:
            terms = {monomial: c for c, monomial, *_ in (*summand["outer"], summand["inner"])}
            return Part(product, self._back.inward(Polynomial(terms)))
        if "squares" not in summand:
            return Part(
                product, self._back.inward(lift(summand.get("scalar", summand.get("polynomial"))))
            )
        if "matrix" in summand:
            return self._matrix_part(summand, product)
        squares = []
        for vector in summand["squares"]:
            roots = (math.sqrt(summand["scale"] * v * v) * (1 if v > 0 else -1) for v in vector)
            squares.append(
                self._back.inward(Polynomial(dict(zip(summand["basis"], roots, strict=True))))
            )
        vectors = np.array(summand["squares"], dtype=object)
        gram, basis = vectors.T @ vectors, summand["basis"]
        total: dict[tuple[str, ...], int] = {}
        for (i, j), entry in np.ndenumerate(gram):
            key = tuple(sorted(basis[i] + basis[j]))
            total[key] = total.get(key, 0) + entry
        return Part(
            product, self._back.inward(Polynomial(total) * summand["scale"]), tuple(squares)
        )

    def _matrix_part(self, summand: Summand, product: tuple[Polynomial, ...]) -> Part:
        stated = self._evidence.layout.matrices[summand["matrix"]].rows
        rows = [list(map(self._back.inward, row)) for row in stated]
        vectors = []
        for square in summand["squares"]:
            entries: list[dict[tuple[str, ...], float]] = [{} for _ in rows]
            for row, monomial, v in zip(summand["rows"], summand["basis"], square, strict=True):
                entries[row][monomial] = math.sqrt(summand["scale"] * v * v) * (1 if v > 0 else -1)
            vectors.append(tuple(self._back.inward(Polynomial(entry)) for entry in entries))
        total = Polynomial.sum(
            g * Polynomial.sum(v[a] * v[b] for v in vectors)
            for a, row in enumerate(rows)
            for b, g in enumerate(row)
        )
        return Part(product, total, (), MatrixInequality(rows), tuple(vectors))

    def to_sympy(self, digits: int = 6) -> Any:
        """A sympy equation. Its left side is exact, and nonnegative on the feasible set.

        On the right, coefficients are rounded and negligible terms are left out.
        """
        import sympy

        def shown(polynomial: Polynomial) -> Any:
            floor = largest_coefficient(polynomial) / 10**digits
            terms = ((m, c) for m, c in polynomial.terms.items() if abs(c) > floor)
            return sympy.Add(
                *(sympy.Mul(_number(c, digits), *map(sympy.Symbol, m)) for m, c in terms)
            )

        def summands(part: Part) -> Iterator[Any]:
            floor = (
                largest_coefficient(self.left)
                / 10**digits
                / math.prod(largest_coefficient(g) or 1 for g in part.factors)
            )
            squares = [shown(q) ** 2 for q in part.squares if largest_coefficient(q) ** 2 > floor]
            for v in part.vectors:
                if part.matrix and max(map(largest_coefficient, v)) ** 2 > floor:
                    column = sympy.ImmutableMatrix(list(map(shown, v)))
                    matrix = sympy.ImmutableMatrix([list(map(shown, r)) for r in part.matrix.rows])
                    squares.append(sympy.Trace(sympy.MatMul(column.T, matrix, column)))
            if squares or (
                not (part.squares or part.vectors) and largest_coefficient(part.multiplier) > floor
            ):
                multiplier = sympy.Add(*squares) if squares else shown(part.multiplier)
                yield (
                    sympy.Mul(multiplier, *map(shown, part.factors), evaluate=False)
                    if part.factors
                    else multiplier
                )

        right = [summand for part in self.parts for summand in summands(part)]
        with decimal.localcontext(decimal.Context(digits, decimal.ROUND_FLOOR)):
            bound = +decimal.Decimal(self._evidence.bound)
        left = self._left_at(bound)
        return sympy.Eq(left.to_sympy(), sympy.Add(*right, evaluate=False), evaluate=False)

    def to_latex(self, digits: int = 6) -> str:
        """The same equation as LaTeX mathematics."""
        import sympy

        equation = self.to_sympy(digits)
        names = {s: latex_name(s.name) for s in equation.free_symbols if not s.name.isalnum()}
        return str(sympy.latex(equation, symbol_names=names))

    def _repr_latex_(self) -> str | None:
        small = len(self._evidence.layout.bases) + len(self._evidence.layout.scalars) <= 200
        return f"${self.to_latex(4)}$" if small else None

    def __repr__(self) -> str:
        layout = self._evidence.layout
        return (
            f"<Decomposition: {len(layout.orders)} sums of squares, {len(layout.scalars)} scalars>"
        )


def latex_name(name: str) -> str:
    """A variable's name in mathematics. Only digits after one letter become a subscript."""
    if match := re.fullmatch(r"([A-Za-z])([0-9]*)", name):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else name
    return rf"\mathit{{{''.join(_LATEX_NAME.get(c, c) for c in name)}}}"


def _number(value: Fraction, digits: int) -> Any:
    import sympy

    return (
        sympy.Integer(int(value)) if value.denominator == 1 else sympy.Float(float(value), digits)
    )

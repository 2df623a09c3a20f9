"""The terms of an identity with exact multipliers, as a proof states them."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.expansion.layout import Layout
from certhier.polynomial import Monomial, Polynomial, rational
from certhier.verification.multipliers import Multipliers, grid

# A `product` of factors, times a `scalar`, a `polynomial`, or `scale` times the sum of the squares
# of the polynomials whose integer coefficients on `basis` are listed in `squares`.
Summand = dict[str, Any]


def exact_summands(layout: Layout, multipliers: Multipliers) -> list[Summand]:
    summands: list[Summand] = []
    for block, root in enumerate(multipliers.roots):
        spacing = float(grid(root)[0, 0])
        squares = (root.T[root.any(axis=0)] / spacing).astype(np.int64).tolist()
        product = layout.generator(layout.block_generators[block])
        if squares:
            summands.append(
                square_summand(product, layout.basis(block), squares, Fraction(spacing) ** 2)
            )
    for row, value in zip(layout.scalars, multipliers.scalars.tolist(), strict=True):
        if value:
            summands.append({"product": layout.generator(row), "scalar": rational(value)})
    return summands + free_summands(layout, list(map(rational, multipliers.free.tolist())))


def square_summand(
    product: list[int], basis: list[Monomial], squares: list[list[int]], scale: Fraction
) -> Summand:
    return {"product": product, "basis": basis, "squares": squares, "scale": scale}


def free_summands(layout: Layout, values: list[Fraction]) -> list[Summand]:
    multiples: dict[tuple[int, ...], dict[Monomial, Fraction]] = defaultdict(dict)
    monomials = layout.monomials(layout.free_monomials)
    for row, monomial, value in zip(layout.free_generators, monomials, values, strict=True):
        multiples[tuple(layout.generator(row))][monomial] = value
    return [{"product": list(p), "polynomial": Polynomial(q)} for p, q in multiples.items()]

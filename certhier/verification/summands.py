"""The terms of an identity with exact multipliers, as a proof states them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.linear_algebra import integer_product
from certhier.algebra.polynomial import Polynomial, rational
from certhier.algebra.ring import weighted_sum
from certhier.core.identity import Element, as_polynomial
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.expansion.vectors import is_vector, split
from certhier.verification.circuits import Mean, as_circuits
from certhier.verification.multipliers import Multipliers, grid

# A `product` of factors, times a `scalar`, a `polynomial`, or `scale` times the sum of the squares
# of the polynomials whose integer coefficients on `basis` are listed in `squares`, or a circuit
# polynomial with these `outer` and `inner` terms. With `matrix`, the position of one of the
# layout's matrices, the squares are vectors: see docs/proofs.md.
Summand = dict[str, Any]
# A factor: `scale` times the `fact` of that number, or a `polynomial` that is spelt out.
Reference = dict[str, Any]


def rough_summands(layout: Layout, multipliers: Multipliers) -> list[Summand]:
    """The solver's own multipliers, as rational numbers. They leave a residual."""
    summands: list[Summand] = []
    for block, root in enumerate(multipliers.roots):
        spacing = float(grid(root)[0, 0])
        squares = (root.T[root.any(axis=0)] / spacing).astype(np.int64).tolist()
        product = layout.generator(layout.block_generators[block])
        if squares:
            summands.append(
                square_summand(product, layout.basis(block), squares, Fraction(spacing) ** 2)
            )
    free, scalars = (map(rational, v.tolist()) for v in (multipliers.free, multipliers.scalars))
    return summands + linear_summands(layout, free, scalars, multipliers.means)


def square_summand(
    product: list[int], basis: Sequence[Element], squares: list[list[int]], scale: Fraction
) -> Summand:
    """A proof has only monomial bases, so squares on polynomials are multiplied out."""
    vectors: Summand = {}
    if Polynomial in set(map(type, basis)):
        terms = [as_polynomial(element).terms for element in basis]
        basis = monomials = sorted(set().union(*terms), key=lambda m: (len(m), m))
        common = math.lcm(*(c.denominator for p in terms for c in p.values()))
        change = [[int(p.get(m, 0) * common) for m in monomials] for p in terms]
        squares = integer_product(squares, change)
        scale /= common**2
        if is_vector(Polynomial(terms[0])):
            units, basis = zip(*map(split, monomials), strict=True)
            vectors = {"matrix": units[0].matrix, "rows": [unit.row for unit in units]}
            if units[0].is_dot:
                basis, squares = _by_entries(basis, vectors.pop("rows"), squares)
                vectors.clear()
    return {"product": product, "basis": basis, "squares": squares, "scale": scale, **vectors}


def _by_entries(
    basis: Sequence[Any], rows: list[int], squares: list[list[int]]
) -> tuple[list[Any], list[list[int]]]:
    """A vector's dot product with itself is the sum of the squares of its entries."""
    monomials, entries = list(dict.fromkeys(basis)), []
    for square in squares:
        coefficient = dict(zip(zip(rows, basis, strict=True), square, strict=True))
        entries += [[coefficient.get((row, m), 0) for m in monomials] for row in sorted(set(rows))]
    return monomials, list(filter(any, entries))


def linear_summands(
    layout: Layout, free: Iterable[Fraction], scalars: Iterable[Fraction], means: Sequence[Mean]
) -> list[Summand]:
    circuits, scalars = as_circuits(layout, means, list(scalars))
    multiples: dict[tuple[int, ...], list[tuple[Fraction, Polynomial]]] = defaultdict(list)
    elements = layout.elements(layout.free_monomials)
    for row, element, value in zip(layout.free_generators, elements, free, strict=True):
        multiples[tuple(layout.generator(row))].append((value, as_polynomial(element)))
    pairs = zip(layout.scalars, scalars, strict=True)
    return [
        *circuits,
        *({"product": layout.generator(row), "scalar": value} for row, value in pairs if value),
        *({"product": list(p), "polynomial": weighted_sum(q)} for p, q in multiples.items()),
    ]

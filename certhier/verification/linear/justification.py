"""The multipliers behind a safe bound, as the justification of a step in a proof.

The box must be `Columns.ranges` of all columns, but for factors that are known to be zero. Then
the checker accepts each bound as a factor, and its least value of the remainder is no lower than
the safe bound's, since it merges like terms before it takes their minima.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.polynomial import Polynomial
from certhier.verification.lemmas import Product, reasons
from certhier.verification.linear.bound import SafeBound
from certhier.verification.linear.rows import Envelope, Template

Factor = int | Polynomial  # the number of a fact, or what the box shows to be nonnegative


def justification(
    template: Template,
    envelope: Envelope,
    bound: SafeBound,
    cutoff: int | None,
    zeros: Mapping[int, int],
) -> dict[str, Any]:
    """`cutoff` is the number of that fact, and `zeros` has those of the columns that vanish."""
    products: list[Product] = []
    for row in np.flatnonzero(bound.y).tolist():
        if factors := _factors(template, envelope, row, cutoff):
            products.append((factors, Fraction(bound.y[row])))
    products += [([fact], _reduced_cost(template, bound, column)) for column, fact in zeros.items()]
    return reasons(products)


def _reduced_cost(template: Template, bound: SafeBound, column: int) -> Fraction:
    """Exactly, for the column of a factor, which is in no row but its definition."""
    rows = enumerate(template.columns.rows)
    return -sum(
        (Fraction(bound.y[k]) * r.form[column] for k, r in rows if column in r.form), Fraction(0)
    )


def _factors(template: Template, envelope: Envelope, row: int, cutoff: int | None) -> list[Factor]:
    """The factors whose product is the row; none if that is identically zero."""
    columns = template.columns
    if row < template.cutoff_row:
        stated = columns.rows[row]
        return [factor for factor in (stated.fact, stated.multiplier) if factor is not None]
    if row == template.cutoff_row:
        assert cutoff is not None
        return [cutoff]
    if row < template.bounds.stop:
        k = row - template.bounds.start
        ends = (
            (template.a[k], envelope.p[k], template.a_side[k]),
            (template.b[k], envelope.q[k], template.b_side[k]),
        )
        return [
            (columns.polynomials[j] - Fraction(end)) * (-1 if side else 1) for j, end, side in ends
        ]
    k = row - template.tangents.start
    a, t, power = columns.polynomials[template.base[k]], Fraction(envelope.t[k]), int(template.k[k])
    rest = Polynomial.sum((i + 1) * t**i * a ** (power - 2 - i) for i in range(power - 1))
    return [a - t, a - t, int(envelope.bend[k]) * rest]

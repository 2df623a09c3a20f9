"""Products of factors as combinations of far fewer products of *atoms*.

Factors are often affine in one another, as `g` and `1 - g` are. With one atom for each independent
factor, a family of products is `H = G T`: `G` holds the monomials in the atoms, and `T` is sparse.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from certhier.algebra.linear_algebra import Echelon
from certhier.algebra.polynomial import Monomial, Polynomial, lift
from certhier.algebra.ring import fraction
from certhier.reductions.expansion.batch import Batch
from certhier.reductions.expansion.layout import Layout

Form = dict[tuple[int, ...], Fraction]

# A longer or steeper combination would make T dense, or lose digits by cancellation.
_LONGEST, _STEEPEST = 4, 100


def in_atoms(layout: Layout, used: Iterable[int]) -> Batch:
    """Column `k` is factor number `k` as an affine form in the atoms, which keep their numbers."""
    count, one = layout.first_factor + len(layout.factors), Fraction(1)
    forms: list[Form] = [{(k,) if k else (): one} for k in range(count)]
    alike: dict[frozenset[Monomial], dict[int, Polynomial]] = defaultdict(dict)
    for k in filter(None, used):
        factor = layout.factors[k - layout.first_factor]
        alike[frozenset(factor.terms) | {()}][k] = factor
    for support, group in alike.items():
        if len(group) > 1:
            for k, form in _dependent(support, group).items():
                forms[k] = form
    return Batch.of(forms)


def _dependent(support: frozenset[Monomial], group: dict[int, Polynomial]) -> dict[int, Form]:
    """The members that are affine in earlier ones, by exact row reduction."""
    columns = [p.terms for p in (lift(1), *group.values())]
    # Whole columns, or else each row would have the product of all of their denominators.
    scales = [math.lcm(*(c.denominator for c in column.values())) for column in columns]
    scaled = list(zip(columns, scales, strict=True))
    echelon = Echelon([[int(c.get(m, 0) * scale) for c, scale in scaled] for m in support])
    labels = [(), *((k,) for k in group)]
    found = {}
    for column, label in enumerate(labels):
        if column in echelon.pivots:
            continue
        weights = zip(echelon.pivots, echelon.weights(column), strict=True)
        form = {labels[k]: fraction(w) * scales[k] / scales[column] for k, w in weights if w != 0}
        if len(form) <= _LONGEST and all(abs(w) <= _STEEPEST for w in form.values()):
            found[label[0]] = form
    return found

"""Products of factors as combinations of far fewer products of *atoms*.

Factors are often affine in one another, as `g` and `1 - g` are. With one atom for each independent
factor, a family of products is `H = G T`: `G` holds the monomials in the atoms, and `T` is sparse.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from certhier.algebra.linear_algebra import Echelon
from certhier.algebra.polynomial import Monomial, Polynomial, lift
from certhier.algebra.ring import as_fmpq, fraction
from certhier.reductions.expansion.batch import Batch
from certhier.reductions.expansion.layout import Layout

Form = dict[tuple[int, ...], Fraction]

# A longer or steeper combination would make T dense, or lose digits by cancellation.
_LONGEST, _STEEPEST = 4, 100


def in_atoms(layout: Layout, used: Iterable[int]) -> Batch:
    """Column `k` is factor number `k` as an affine form in the atoms, which keep their numbers."""
    count = layout.first_factor + len(layout.factors)
    forms: list[Form] = [{(k,) if k else (): Fraction(1)} for k in range(count)]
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
    echelon = Echelon([[as_fmpq(c.get(m, 0)) for c in columns] for m in support])
    labels = [(), *((k,) for k in group)]
    atoms = [labels[column] for column in echelon.pivots]
    found = {}
    for column, label in enumerate(labels):
        if column in echelon.pivots:
            continue
        weights = zip(atoms, echelon.weights(column), strict=True)
        form = {atom: fraction(w) for atom, w in weights if w != 0}
        if len(form) <= _LONGEST and all(abs(w) <= _STEEPEST for w in form.values()):
            found[label[0]] = form
    return found

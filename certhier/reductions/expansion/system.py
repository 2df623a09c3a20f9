"""The identity as one linear system in the monomial basis."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from certhier.core.conic import Matrix
from certhier.core.identity import Identity
from certhier.reductions.expansion.atoms import in_atoms
from certhier.reductions.expansion.batch import Batch, joined, stacked
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.expansion.span import others, peel

_MOST_TERMS = 20_000_000  # about a second of multiplying out
_CANCELLED = 1e-13  # of its terms' sizes: a sum this small is rounding error


class System:
    """Every polynomial in the identity, unexpanded (`products`) and expanded (`batch`).

    Slices name the columns: `target` is `weight * objective`; `free` starts with what `t`
    multiplies; `gram` has one for each Gram entry; and `atoms @ mixing` gives the generators of
    the nonnegative scalars. `spanning` lists columns that span all but the target.
    """

    def __init__(self, identity: Identity, layout: Layout, memory: float) -> None:
        self.identity, self.layout = identity, layout
        names = layout.variables
        pieces = [*layout.pieces, identity.weight, identity.objective, identity.denominator]
        self.pieces = Batch.of([piece.terms for piece in pieces], names)
        weight = len(layout.pieces)
        self.forms = in_atoms(layout, np.unique(layout.scalars).tolist())
        mixing = self.forms.products(layout.scalars, 0, memory)
        self.mixing = mixing.values

        # A full family spans every monomial in its atoms. Of any other, the products that reach
        # beyond the spanned ones must stand for themselves.
        pattern = (mixing.residues != 0).tocsr()
        spanned = np.sort(peel(pattern)[0])
        beyond = np.unique(pattern[others(spanned, pattern.shape[0])].indices)
        free = joined(layout.free_generators, layout.free_monomials)
        groups = [
            np.array([[weight, weight + 1]]),
            stacked([np.array([[weight, weight + 2]]), free]),
            layout.gram_rows(),
            layout.scalars[beyond],
            mixing.monomials,
        ]
        ends = np.cumsum([len(group) for group in groups]).tolist()
        self.target, self.free, self.gram, _, self.atoms = map(slice, [0, *ends], ends)
        self.spanning = np.concatenate([np.arange(1, ends[3]), ends[3] + spanned])
        self.products = stacked(groups)
        self.batch = self.pieces.products(self.products, len(names), memory)
        self.values, self.residues = self.batch.without_zeros()

    @cached_property
    def scalar_columns(self) -> Matrix | None:
        """`atoms @ mixing` with cancelled terms removed, unless that is too much work."""
        atoms = self.values[:, self.atoms]
        if np.diff(atoms.indptr)[self.mixing.indices].sum() > _MOST_TERMS:
            return None
        columns = atoms @ self.mixing
        if np.diff(self.mixing.indptr).max(initial=0) <= 1:  # no sums, so nothing cancels
            return columns
        return columns.multiply(abs(columns) > _CANCELLED * (abs(atoms) @ abs(self.mixing))).tocsc()

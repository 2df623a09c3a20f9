"""The columns of a system in rational arithmetic, each multiplied out when it is asked for."""

from __future__ import annotations

from flint import fmpq

from certhier.algebra.products import term_by_term
from certhier.algebra.ring import as_fmpq
from certhier.core.conic import Indices
from certhier.reductions.expansion.batch import numbered
from certhier.reductions.expansion.system import System

Column = dict[tuple[int, ...], fmpq]  # by monomial, as its variables' numbers


class RationalSystem:
    def __init__(self, system: System) -> None:
        self._system, layout, identity = system, system.layout, system.identity
        pieces = [*layout.pieces, identity.weight, identity.objective, identity.denominator]
        self._pieces = [
            {m: as_fmpq(c) for m, c in terms.items()}
            for terms in numbered(pieces, layout.variables)
        ]
        self._expanded: dict[tuple[int, ...], Column] = {(): {(): fmpq(1)}}

    def monomials(self, rows: Indices) -> list[tuple[int, ...]]:
        """The keys that columns have for these rows of the system."""
        return [tuple(filter(None, row)) for row in self._system.batch.monomials[rows].tolist()]

    def column(self, product: list[int]) -> Column:
        """A row of `System.products`, or of `Layout.scalars`."""
        first = self._system.layout.first_factor
        monomial = tuple(k for k in product if 0 < k < first)
        terms = self._product(tuple(sorted(k for k in product if k >= first)))
        return {tuple(sorted(m + monomial)): c for m, c in terms.items()} if monomial else terms

    def _product(self, pieces: tuple[int, ...]) -> Column:
        if pieces not in self._expanded:
            earlier, last = self._product(pieces[:-1]), self._pieces[pieces[-1]]
            self._expanded[pieces] = term_by_term(last, earlier)
        return self._expanded[pieces]

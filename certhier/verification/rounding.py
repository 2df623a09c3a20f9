"""Make an identity hold exactly, where no box can absorb its residual (after Peyrl and Parrilo).

The multipliers are corrected until the coefficients agree in rational arithmetic. That keeps them
in their cones if they lay far enough inside.
"""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpq
from scipy import linalg, sparse

from certhier.algebra.linear_algebra import solution
from certhier.algebra.polynomial import Polynomial
from certhier.algebra.ring import as_fmpq, fraction
from certhier.core.conic import Floats
from certhier.reductions.expansion.batch import distinct, joined, stacked
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.expansion.rational import Column, RationalSystem
from certhier.reductions.expansion.system import System
from certhier.verification import cholesky, circuits
from certhier.verification.cholesky import Rationals, nearest
from certhier.verification.correction import Systems, corrector, pivots, projected
from certhier.verification.multipliers import Multipliers
from certhier.verification.summands import Summand, linear_summands, square_summand

_MOST_TERMS = 5_000_000  # about ten seconds of exact arithmetic
_MARGINS = 8  # of the Cholesky test, added to a diagonal entry whose residual the box absorbs
_SINGULAR = 1e-13  # of the diagonal: an eigenvalue this far below 0 may yet be 0 exactly
_KEPT_ROOM = 0.9  # of the distance from the boundary
_NOISE = 1e-8  # of a solution's size: a smaller distance is only where the solver stopped
_LAST_RESORT = 1e-9  # of its room, for an unknown that is to be corrected only if no other can be


@dataclass(frozen=True)
class Exact:
    """Rational multipliers in their cones. The left side at `t`, less the terms, is `residual`."""

    layout: Layout
    t: Fraction
    free: list[Fraction]
    scalars: list[Fraction]
    grams: list[Rationals]
    residual: Polynomial
    is_short: bool
    means: Sequence[circuits.Mean] = ()

    def summands(self) -> list[Summand]:
        layout, summands = self.layout, []
        for block, gram in enumerate(self.grams):
            basis, product = layout.basis(block), layout.generator(layout.block_generators[block])
            for places, vectors, scale in self._squares(block, gram):
                summands.append(square_summand(product, [basis[p] for p in places], vectors, scale))
        return summands + linear_summands(layout, self.free, self.scalars, self.means)

    def _squares(self, block: int, gram: Rationals) -> cholesky.Squares:
        """By exact elimination if the numbers are short or the matrix is nearly singular."""
        verified = cholesky.verified_factor(np.vectorize(nearest)(gram))
        squares = cholesky.squares_by_elimination(gram) if self.is_short or not verified else None
        if squares is None and verified:
            basis = self.layout.bases[self.layout.starts[block] :]
            pairs = joined(*(basis[k] for k in np.triu_indices(len(gram), 1)))
            return cholesky.squares_by_cholesky(gram, *verified, distinct(pairs)[1])
        return squares or []


def is_affordable(system: System) -> bool:
    scalars = system.scalar_columns
    return scalars is not None and system.values.nnz + scalars.nnz <= _MOST_TERMS


class Rounding:
    """Unknowns are the free multipliers, the Gram entries (doubled off the diagonal), the scalars.

    The residual must vanish on every monomial that has a `loose` variable; with `None`, on all.
    """

    def __init__(
        self, system: System, loose: Container[str] | None, keeps_room: bool = False
    ) -> None:
        self._keeps_room = keeps_room
        self.system, self.layout, layout = system, system.layout, system.layout
        linear = slice(system.free.start + 1, system.gram.stop)
        self._products = stacked([system.products[linear], layout.scalars])
        self._gram = slice(len(layout.free_monomials), linear.stop - linear.start)
        self._scalars = slice(self._gram.stop, None)
        is_loose = np.array([loose is None or name in loose for name in ("", *layout.variables)])
        self._vanishing = np.flatnonzero(is_loose[system.batch.monomials].any(axis=1))
        values = sparse.csr_array(system.values)[self._vanishing]
        scalars = sparse.csr_array(system.scalar_columns)[self._vanishing]
        self._matrix = sparse.hstack([values[:, linear], scalars], format="csc")
        self._left = values[:, : linear.start].toarray()
        self._rational = RationalSystem(system)

    def exact(
        self, multipliers: Multipliers, slack: float = 0.0, denominators: Sequence[int] = ()
    ) -> Exact | None:
        """Round to the first of `denominators` that stays in the cones, or else keep all digits.

        `slack` is shared among the diagonal entries whose residual the box absorbs.
        """
        t, share = multipliers.t, 0 if multipliers.is_ray else 1
        values, room = self._unknowns(multipliers, slack)
        if len(self._vanishing):
            goal = self._left @ [share, -t]
            values = projected(self._matrix, goal, values, room, self._scalars)
        if not (np.isfinite(values).all() and all(map(_may_be_psd, self._grams(values)))):
            return None
        is_absorbed = np.diff(self._matrix.indptr)[self._scalars] == 0
        means, values[self._scalars] = circuits.rebalanced(
            self.layout, multipliers.means, values[self._scalars], is_absorbed
        )
        room[self._scalars] = values[self._scalars]
        if self._keeps_room:  # the free numbers are shown, so the others take the corrections
            room[: self._gram.start] *= _LAST_RESORT
        systems = list(pivots(self._matrix, room))
        for q in (*self._promising(denominators, values, np.array([share, -t]), systems), None):
            numbers = [fmpq(round(v * q), q) if q else as_fmpq(v) for v in (t, *values.tolist())]
            bound, unknowns = numbers[0], numbers[1:]
            residual = self._corrected(share, bound, unknowns, systems)
            if residual is None or any(value < 0 for value in unknowns[self._scalars]):
                continue
            grams = self._grams(np.array(unknowns, dtype=object))
            if not all(map(_is_psd, grams, self._grams(np.array(list(map(nearest, unknowns)))))):
                continue
            free = list(map(fraction, unknowns[: self._gram.start]))
            scalars = list(map(fraction, unknowns[self._scalars]))
            shown = circuits.sufficient_means(self.layout, means, scalars)
            is_short = bool(q) and not self._keeps_room  # there only the free numbers are
            if shown is not None:
                return Exact(
                    self.layout, fraction(bound), free, scalars, grams, residual, is_short, shown
                )
        return None

    def _promising(
        self, denominators: Sequence[int], values: Floats, left: Floats, systems: Systems
    ) -> Iterator[int]:
        """The denominators that floats cannot rule out. `left` weighs the left side's columns."""
        correct = corrector(self._matrix, systems) if self._keeps_room and denominators else None
        for q in denominators:
            trial = np.round(values * q) / q
            if correct:
                trial = correct(trial, self._left @ np.round(left * q) / q)
                if not self._has_room(trial, values):
                    continue
            if all(map(_may_be_psd, self._grams(trial))):
                yield q

    def _has_room(self, trial: Floats, values: Floats) -> bool:
        """Whether `trial` keeps most of the distance from the boundary, in every direction."""
        noise = _NOISE * np.abs(values[self._gram.start :]).max(initial=0)
        excess = trial - _KEPT_ROOM * values
        are_inside = (_is_nearly_psd(gram, noise) for gram in self._grams(excess))
        return excess[self._scalars].min(initial=0) >= -noise and all(are_inside)

    def _unknowns(self, multipliers: Multipliers, slack: float) -> tuple[Floats, Floats]:
        """Their values, and about how far each can move."""
        layout, (block, i, j) = self.layout, self.layout.entries
        grams = [root @ root.T for root in multipliers.roots]
        entries = np.concatenate([[], *(g[np.triu_indices(len(g))] for g in grams)])
        diagonal = np.flatnonzero(i == j)
        absorbed = diagonal[np.diff(self._matrix.indptr)[self._gram][diagonal] == 0]
        entries[absorbed] *= 1 + _MARGINS * cholesky.margin(layout.orders[block[absorbed]])
        entries[absorbed] += slack / max(1, len(absorbed))
        sizes = np.sqrt(entries[diagonal])
        room = sizes[layout.starts[block] + i] * sizes[layout.starts[block] + j]
        values = np.concatenate([multipliers.free, entries * (2 - (i == j)), multipliers.scalars])
        anything = np.full(self._gram.start, np.abs(values).max(initial=0) or 1.0)
        return values, np.concatenate([anything, room, multipliers.scalars])

    def _grams(self, values: Floats) -> list[Floats]:
        _, i, j = self.layout.entries
        entries = values[self._gram] / (2 - (i == j))
        grams, start = [], 0
        for order in self.layout.orders.tolist():
            gram = np.empty((order, order), dtype=values.dtype)
            own = slice(start, start + math.comb(order + 1, 2))
            gram[i[own], j[own]] = gram[j[own], i[own]] = entries[own]
            grams.append(gram)
            start = own.stop
        return grams

    def _corrected(
        self, share: int, t: fmpq, values: list[fmpq], systems: Systems
    ) -> Polynomial | None:
        """Change `values` until the residual vanishes where it must, and return the rest of it."""
        system = self.system
        residual: Column = defaultdict(fmpq)

        def subtract(product: list[int], amount: fmpq) -> None:
            for monomial, c in self._rational.column(product).items() if amount else ():
                residual[monomial] -= amount * c

        rows, place = distinct(self._products)  # many Gram entries multiply the same product
        products, amounts = rows.tolist(), np.full(len(rows), fmpq(0))
        np.add.at(amounts, place, np.array(values, dtype=object))
        left = system.products[: system.free.start + 1].tolist()
        for product, amount in zip(left + products, [fmpq(-share), t, *amounts], strict=True):
            subtract(product, amount)
        vanishing = self._rational.monomials(self._vanishing)
        for rows, chosen in systems:
            monomials = [vanishing[row] for row in rows.tolist()]
            goal = [residual[m] for m in monomials]
            if any(goal):
                columns = [self._rational.column(products[place[k]]) for k in chosen.tolist()]
                changes = solution([[c.get(m, 0) for c in columns] for m in monomials], goal)
                if changes is None:
                    return None
                for k, change in zip(chosen.tolist(), changes, strict=True):
                    values[k] += change
                    subtract(products[place[k]], change)
        if any(residual[m] for m in vanishing):
            return None
        names = ("", *self.layout.variables)
        return Polynomial(
            {tuple(names[v] for v in m): fraction(c) for m, c in residual.items() if c}
        )


def _is_psd(gram: Rationals, rounded: Floats) -> bool:
    if cholesky.verified_factor(rounded):
        return True
    return _may_be_psd(rounded) and cholesky.squares_by_elimination(gram) is not None


def _may_be_psd(gram: Floats) -> bool:
    return _is_nearly_psd(gram, _SINGULAR * np.abs(gram.diagonal()).max())


def _is_nearly_psd(gram: Floats, slack: float) -> bool:
    """Whether Cholesky's method finds no eigenvalue below `-slack`. This proves nothing."""
    shift = max(slack, sys.float_info.min)  # so that the zero matrix passes
    return bool(linalg.lapack.dpotrf(gram + shift * np.eye(len(gram)))[1] == 0)

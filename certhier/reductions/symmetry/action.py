"""How a change of variables moves the unknowns of an identity.

Polynomials are told apart by their values at two random points modulo a prime, so that a product
is never multiplied out. Two that differ agree there with a chance of about (degree / 2e9)^2.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from certhier.core.conic import Indices
from certhier.reductions.expansion.batch import PRIME, Batch, distinct, joined
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.symmetry.matrices import scalarised
from certhier.reductions.symmetry.orbits import SignedPermutation


class Moved(NamedTuple):
    """The moves of a layout's nonnegative scalars, and of the elements of its `bases`."""

    scalars: SignedPermutation
    bases: SignedPermutation


class Action:
    """A change of variables is a `SignedPermutation` of the scalarised layout's `variables`."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout = scalarised(layout)
        count = len(layout.variables)
        self._pieces = Batch.of([piece.terms for piece in layout.pieces], layout.variables)
        self._points = np.random.default_rng(0).integers(1, PRIME, (count, 2))
        self._still = SignedPermutation.unsigned(np.arange(count))
        self._owner = np.repeat(np.arange(len(layout.orders)), layout.orders)
        self._free = joined(layout.free_generators, layout.free_monomials)
        self._before = self._piece_values(self._still)

    def preserves(self, change: SignedPermutation) -> bool:
        """Whether the right side of the identity can say the same after the change."""
        before, after = (_values(self._free, v) for v in (self._before, self._piece_values(change)))
        free = _looked_up(_up_to_sign(before), _up_to_sign(after))
        return bool(free.sign.all()) and self.on_cones(change) is not None

    def on_cones(self, change: SignedPermutation) -> Moved | None:
        """`None` unless every generator goes to a generator, and its basis to that one's basis."""
        layout, both = self.layout, (self._before, self._piece_values(change))
        scalars = _looked_up(*map(self._scalar_keys, both))
        elements = [_up_to_sign(_values(layout.bases, pieces)) for pieces in both]
        blocks = [_signed(_values(layout.block_generators, pieces)).key for pieces in both]
        for block, element in zip(blocks, elements, strict=True):
            np.add.at(block, self._owner, scrambled(element.key))
        if not scalars.sign.all() or (block_image := _paired(*blocks)) is None:
            return None
        before, after = elements
        owners = scrambled(np.arange(len(block_image)))
        image = _paired(
            before.key + owners[self._owner], after.key + owners[block_image][self._owner]
        )
        if image is None:
            return None
        tied = scalars.image[self._circuit_multipliers[0]]
        if len(np.unique(tied)) < len(tied):
            return None  # a SONC multiplier is stated twice, and circuits would not move one to one
        return Moved(scalars, SignedPermutation(image, after.sign * before.sign[image]))

    def on_monomials(
        self, changes: Sequence[SignedPermutation], monomials: Indices
    ) -> list[SignedPermutation]:
        before, *moved = (
            _up_to_sign(_values(monomials, self._coordinates(change)))
            for change in (self._still, *changes)
        )
        return [_looked_up(before, after) for after in moved]

    def repeats(self) -> Indices:
        """For each scalar, how many have its generator, which may be factored in several ways."""
        keys = self._scalar_keys(self._before).key
        _, place, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return counts[place]

    def _scalar_keys(self, pieces: Indices) -> _Keys:
        """A coefficient of a SONC multiplier is also known by its role and by all the others."""
        layout = self.layout
        keys = _signed(_values(layout.scalars, pieces))
        if layout.roles:
            places, multiplier = self._circuit_multipliers
            tagged = scrambled(keys.key[places]) + (layout.inner_signs[places] != 0)
            totals = np.zeros(len(places), dtype=np.uint64)
            np.add.at(totals, multiplier, scrambled(tagged))
            keys.key[places] = tagged + scrambled(totals)[multiplier]
        return keys

    @cached_property
    def _circuit_multipliers(self) -> tuple[Indices, Indices]:
        """The scalars that have a role, and the number of the multiplier that each belongs to."""
        scalars, roles = self.layout.scalars, self.layout.roles
        places = np.flatnonzero(np.isin(scalars[:, -1], list(roles)))
        terms = [roles[piece].term for piece in scalars[places, -1].tolist()]
        return places, distinct(np.column_stack([scalars[places, :-1], terms]).astype(int))[1]

    def _coordinates(self, change: SignedPermutation) -> Indices:
        return np.vstack([[1, 1], self._points[change.image] * change.sign[:, None] % PRIME])

    def _piece_values(self, change: SignedPermutation) -> Indices:
        residues = self._pieces.residues
        monomials = _values(self._pieces.monomials, self._coordinates(change))
        terms = residues.data[:, None] * monomials[residues.indices] % PRIME
        ones = np.ones(len(terms), dtype=np.int64)
        return sparse.csr_array((ones, np.arange(len(terms)), residues.indptr)) @ terms % PRIME


def on_entries(layout: Layout, bases: SignedPermutation) -> SignedPermutation:
    """The move of the Gram entries that follows from a move of the basis elements."""
    block, i, j = layout.entries
    left, right = layout.starts[block] + i, layout.starts[block] + j
    low, high = np.sort([bases.image[left], bases.image[right]], axis=0)
    diagonal = np.flatnonzero(i == j)  # each row of a triangle is listed from its diagonal on
    return SignedPermutation(diagonal[low] + high - low, bases.sign[left] * bases.sign[right])


def scrambled(numbers: Indices) -> Indices:
    """A hash of each number, whose sums tell multisets apart."""
    mixed = numbers.astype(np.uint64) + np.uint64(1)
    for _ in range(2):
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return mixed


class _Keys(NamedTuple):
    key: Indices
    sign: Indices


def _values(rows: Indices, pieces: Indices) -> Indices:
    values = pieces[rows[:, -1]]
    for column in rows.T[:-1]:
        values = values * pieces[column] % PRIME
    return values


def _signed(values: Indices) -> _Keys:
    return _Keys((values @ [PRIME, 1]).astype(np.uint64), np.ones(len(values), dtype=np.int64))


def _up_to_sign(values: Indices) -> _Keys:
    sign = np.where(2 * values[:, 0] > PRIME, -1, 1)
    return _Keys(_signed(values * sign[:, None] % PRIME).key, sign)


def _looked_up(before: _Keys, after: _Keys) -> SignedPermutation:
    """Each of `after` goes to the first of `before` that equals it."""
    order = np.argsort(before.key, kind="stable")
    image = order[np.searchsorted(before.key[order], after.key).clip(max=len(order) - 1)]
    found = before.key[image] == after.key
    return SignedPermutation(image, found * after.sign * before.sign[image])


def _paired(before: Indices, after: Indices) -> Indices | None:
    """A one-to-one match of equal keys, in which repeated ones keep their order."""
    image = np.empty(len(before), dtype=np.int64)
    image[np.argsort(after, kind="stable")] = np.argsort(before, kind="stable")
    return image if np.array_equal(before[image], after) else None

"""Signed permutations of numbered things, and their orbits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from certhier.core.conic import Indices, Matrix


class SignedPermutation(NamedTuple):
    """Thing `k` goes to `sign[k]` times thing `image[k]`. A sign of 0 says that it has no image."""

    image: Indices
    sign: Indices

    @classmethod
    def unsigned(cls, image: Indices) -> SignedPermutation:
        return cls(image, np.ones(len(image), dtype=np.int64))

    def then(self, other: SignedPermutation) -> SignedPermutation:
        return SignedPermutation(other.image[self.image], self.sign * other.sign[self.image])


@dataclass(frozen=True)
class Orbits:
    """An invariant vector has `sign[k]` times its orbit's value at `k`.

    A thing that can be moved to its own negative, or out of the list, must have the value 0: it has
    the sign 0 and is in no orbit. Orbits are numbered in the order of their `first` members.
    """

    label: Indices
    sign: Indices
    first: Indices

    @classmethod
    def of(cls, moves: Iterable[SignedPermutation], size: int) -> Orbits:
        # Node k stands for thing k and node size + k for its negative.
        edges = [np.zeros((2, 0), dtype=np.int64)]
        for image, sign in moves:
            moved = np.flatnonzero((image != np.arange(size)) | (sign != 1))
            target = np.where(sign[moved] == 0, moved, image[moved]) + size * (sign[moved] != 1)
            edges += [np.stack([moved, target]), np.stack([moved, target]) + size]
        sources, targets = np.concatenate(edges, axis=1) % max(1, 2 * size)
        links = sparse.csr_array((np.ones(len(sources), bool), (sources, targets)), (2 * size,) * 2)
        plus, minus = csgraph.connected_components(links, directed=False)[1].reshape(2, size)
        _, first, pair = np.unique(np.minimum(plus, minus), return_index=True, return_inverse=True)
        leader, alive = first[pair], plus != minus
        sign = np.where(plus == plus[leader], 1, -1) * alive
        first = np.unique(leader[alive])
        return cls(np.searchsorted(first, leader) * alive, sign, first)

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def sums(self) -> Matrix:
        """The matrix that adds up each orbit, with signs."""
        alive = np.flatnonzero(self.sign)
        shape = (len(self), len(self.sign))
        return sparse.csr_array((self.sign[alive], (self.label[alive], alive)), shape)

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.sums.indptr)

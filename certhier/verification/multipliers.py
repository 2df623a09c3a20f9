"""A solver's numbers, forced into their cones."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certhier.core.conic import Floats, Solution
from certhier.reductions.expansion.layout import Layout
from certhier.verification.circuits import Mean, forced_inside, means_of

_GRID_BITS = 48  # of a root's largest entry: fewer than a float has, so truncation is exact
_LARGEST = 1e150  # the product of two such entries is still a float


class Unverifiable(Exception):
    """No rigorous claim can be made from the answer. The message says why."""


class Unjustified(Unverifiable):
    """The fault lies in the identity, so no other solve of it can help."""


@dataclass(frozen=True)
class Multipliers:
    """Each Gram matrix is `root @ root.T`, so it is PSD whatever the solver returned.

    The entries of a root are multiples of one power of two, which keeps exact arithmetic cheap.
    `means` show that the scalars of circuits make nonnegative polynomials.
    """

    t: float
    free: Floats
    scalars: Floats
    roots: list[Floats]
    is_ray: bool
    means: Sequence[Mean] = ()

    @classmethod
    def of(cls, solution: Solution, layout: Layout) -> Multipliers:
        scalars = np.zeros(0) if solution.nonnegative is None else solution.nonnegative
        if solution.free is None:
            raise Unverifiable("the solver returned no solution")
        arrays = [solution.free, scalars, *solution.psd]
        shapes = [(len(layout.free_monomials) + 1,), (len(layout.scalars),)]
        if [a.shape for a in arrays] != shapes + [(n, n) for n in layout.orders.tolist()]:
            raise Unverifiable("the solution does not have the program's shape")
        if not (np.abs(np.concatenate([a.ravel() for a in arrays])) < _LARGEST).all():
            raise Unverifiable("the solution has entries that are not finite")
        roots = list(solution.psd)
        for blocks in blocks_by_order(layout).values():
            factors = _roots(np.stack([roots[b] for b in blocks]))
            for block, root in zip(blocks, factors, strict=True):
                roots[block] = root
        is_ray, t = solution.status == "unbounded", float(solution.free[0])
        # A ray is scaled to `t` near 1: by a power of four, so that its roots scale exactly.
        size = 4.0 ** round(math.log(t, 4)) if is_ray and t > 0 else 1.0
        free, scalars = solution.free[1:] / size, np.maximum(scalars, 0) / size
        means = means_of(layout, solution.exponential)
        scalars = forced_inside(layout, means, scalars)
        return cls(t / size, free, scalars, [root / size**0.5 for root in roots], is_ray, means)


def blocks_by_order(layout: Layout) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for block, order in enumerate(layout.orders.tolist()):
        groups[order].append(block)
    return groups


def grid(roots: Floats) -> Floats:
    """The spacing of the entries of each root."""
    largest = np.abs(roots).max(axis=(-2, -1), keepdims=True)
    return np.ldexp(1.0, np.frexp(largest)[1] - _GRID_BITS)


def _roots(matrices: Floats) -> Floats:
    matrices = (matrices + matrices.transpose(0, 2, 1)) / 2
    try:
        # Cholesky is accurate entry by entry, even where the diagonal spans many magnitudes.
        roots = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrices)
        roots = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    return np.trunc(roots / grid(roots)) * grid(roots)

"""The coordinates in which the method projects: `x = T x^` and `s^ = T s`.

Splitting is quick where `x^` and `s^` are alike in size, in every direction. So `T` follows the
iterates in three ways: the step scales everything, each cone has a weight, and a congruence
shrinks the few outlying eigenvalues of the main block's `s`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ..native.layout import Floats, Matrix
from .cones import Blocks, Cones
from .data import Data

SCALAR_WEIGHT = 0.25  # of a nonnegative variable's column, where a block's columns have 1
FLOOR = 0.01  # of the mean size: what a cone's `x` or `s` counts for when it is zero
WIDEST_BALANCE = 100.0  # the most by which the iterates move a weight, up or down
MOST_DEFLATED = 3  # eigenvalues. Each adds the block's order to a dense system
WEAKEST_SHRINKING = 0.5  # that repays its cost
STRONGEST_SHRINKING = 1e-3  # the Woodbury formula loses the square of this in accuracy


@dataclass(frozen=True)
class Deflation:
    """`X -> R X R` on one block, where `R = I + V (roots - 1) V'` and `V` is orthonormal."""

    block: Blocks
    vectors: Floats
    roots: Floats

    def apply(self, vector: Floats, power: float) -> None:
        """Use that power of `R`, in place."""
        order, diagonal = self.block.order, self.block.entry.diagonal()
        triangle = vector[self.block.span]
        triangle[diagonal] *= np.sqrt(2)  # now it is a multiple of `X`, as the BLAS packs it
        for v, change in zip(self.vectors.T, self.roots**power - 1, strict=True):
            image = linalg.blas.dspmv(order, change, triangle, v, lower=True)
            image += change * (v @ image) / 2 * v
            triangle = linalg.blas.dspr2(
                order, 1, v, image, triangle, lower=True, overwrite_ap=True
            )
        triangle[diagonal] /= np.sqrt(2)
        vector[self.block.span] = triangle

    def low_rank_form(self) -> tuple[Matrix, Floats]:
        """`U` and `inverse(H)`, such that `R R X R R - X` is `U H U'` on the packed block.

        `U'` gives the columns of `X V`. With `a = 1 - roots^2`, `H` multiplies the `k`-th of them
        by `a[k] (V a V' - 2 I)`.
        """
        order, shares = self.block.order, 1 - self.roots**2
        factors = np.where(np.eye(order, dtype=bool), 1, np.sqrt(0.5))
        values = (self.vectors.T[:, None, :] * factors).ravel()
        places = np.tile(self.block.entry.ravel(), len(shares))
        columns = sparse.csc_array((values, places, np.arange(0, len(values) + 1, order)))
        inverse = np.eye(order) + (self.vectors * shares / (2 - shares)) @ self.vectors.T
        return columns, np.kron(np.diag(-0.5 / shares), inverse)


@dataclass(frozen=True)
class Metric:
    """`T` is `sqrt(step)` times a weight for each cone, and the deflation if there is one."""

    cones: Cones
    step: float
    natural: Floats  # each cone's weight, going by its columns alone
    balance: Floats  # and the factor that the iterates add
    deflation: Deflation | None = None

    @cached_property
    def diagonal(self) -> Floats:
        return (np.sqrt(self.step) * self.natural * self.balance)[self.cones.piece]

    @classmethod
    def of_columns(cls, data: Data) -> Metric:
        """Gives the columns unit length, in rows where the blocks' entries have unit length."""
        cones, squares = data.cones, data.A**2
        in_blocks = squares[:, cones.nonnegative.stop :].sum(axis=1)
        rows = np.where(in_blocks > 0, in_blocks, squares.sum(axis=1))
        columns = cones.means(squares.T @ (1 / np.where(rows > 0, rows, 1)))
        natural = np.where(columns > 0, columns, 1) ** -0.5
        natural[cones.nonnegative] *= SCALAR_WEIGHT
        return cls(cones, 1.0, natural, np.ones_like(natural))

    def times(self, vector: Floats, power: int = 1) -> Floats:
        """That power of `T`, times a vector."""
        result = vector * (self.diagonal if power == 1 else self.diagonal**power)
        if self.deflation:
            self.deflation.apply(result, power)
        return result

    def adapted(self, x: Floats, s: Floats, step: float) -> Metric:
        """The metric for an iterate, with a new step."""
        cones, balance = self.cones, np.ones_like(self.natural)
        x_sizes, s_sizes = cones.sizes(x) / self.natural, cones.sizes(s) * self.natural
        for kind in cones.nonnegative, slice(cones.nonnegative.stop, None):
            balance[kind] = np.sqrt(_relative(x_sizes[kind]) / _relative(s_sizes[kind]))
        balance = np.clip(balance, 1 / WIDEST_BALANCE, WIDEST_BALANCE)
        plain = replace(self, step=step, balance=balance, deflation=None)
        if cones.main is None:
            return plain
        deflation = _deflation(cones.main, plain.times(x, -1), plain.times(s))
        return replace(plain, deflation=deflation)


def _relative(sizes: Floats) -> Floats:
    return sizes / sizes.mean() + FLOOR if sizes.any() else np.ones_like(sizes)


def _deflation(block: Blocks, x: Floats, s: Floats) -> Deflation | None:
    """Shrinks the largest eigenvalues of `s^` to the mean one of `x^`."""
    most = block.matrices(x)[0].trace() / block.order
    top = block.order - MOST_DEFLATED, block.order - 1
    values, vectors = linalg.eigh(block.matrices(s)[0], subset_by_index=top)
    outlying = WEAKEST_SHRINKING * values > most
    if not (most > 0 and outlying.any()):
        return None
    shrinking = np.maximum(most / values[outlying], STRONGEST_SHRINKING)
    return Deflation(block, vectors[:, outlying], np.sqrt(shrinking))

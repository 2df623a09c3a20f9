"""The Nesterov-Todd scaling: coordinates in which `x` and `s` are the same diagonal point.

For a block, `X = R diag(lambda) R'` and `R' S R = diag(lambda)`. Each step updates `R` from the
scaled matrices, which stay well conditioned however close `X` and `S` come to singular.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .layout import Floats, Layout, Stack, transposed
from .threads import eigenpairs, eigenvalues

FEW_ENTRIES = 500  # their eigenvalues take no longer than a test of whether they are needed


class Scaling:
    """`point` is lambda as a flat vector, `roots` the scalars' factors, `factors` each `R`."""

    def __init__(
        self, layout: Layout, point: Floats, roots: Floats, factors: dict[int, Floats]
    ) -> None:
        self.layout, self.point, self.roots, self._factors = layout, point, roots, factors
        self._means = np.ones(layout.size)
        self._geometric_means = np.ones(layout.size)
        for table in self._means, self._geometric_means:
            table[layout.nonnegative] = point[layout.nonnegative]
        for stack in layout.stacks:
            values = stack.diagonals(point)
            down, across = values[:, :, None], values[:, None, :]
            stack.of(self._means)[:] = (down + across) / 2
            stack.of(self._geometric_means)[:] = np.sqrt(down * across)

    @classmethod
    def at_identity(cls, layout: Layout, slack: float) -> Scaling:
        """The scaling where `x` is the identity, and `s` is `slack` times that."""
        root = slack**-0.25
        factors = {stack.span.start: root * stack.of(layout.identity) for stack in layout.stacks}
        roots = np.full(layout.scalars.stop, root**2)
        return cls(layout, np.sqrt(slack) * layout.identity, roots, factors)

    def factor(self, stack: Stack) -> Floats:
        return self._factors[stack.span.start]

    def primal(self, scaled: Floats) -> Floats:
        """From scaled coordinates to those of `x`."""
        x = np.empty_like(scaled)
        x[self.layout.scalars] = self.roots * scaled[self.layout.scalars]
        for stack in self.layout.stacks:
            factor = self.factor(stack)
            np.matmul(factor @ stack.of(scaled), transposed(factor), out=stack.of(x))
        return x

    def scaled_dual(self, s: Floats) -> Floats:
        """From the coordinates of `s` to scaled ones: the adjoint of `primal`."""
        scaled = np.empty_like(s)
        scaled[self.layout.scalars] = self.roots * s[self.layout.scalars]
        for stack in self.layout.stacks:
            factor = self.factor(stack)
            np.matmul(transposed(factor) @ stack.of(s), factor, out=stack.of(scaled))
        return self.layout.symmetrised(scaled)

    def product(self, u: Floats, v: Floats) -> Floats:
        """The Jordan product `(u v + v u) / 2`."""
        result = u * v
        result[self.layout.free] = 0
        for stack in self.layout.stacks:
            np.matmul(stack.of(u), stack.of(v), out=stack.of(result))
        return self.layout.symmetrised(result)

    def spectral_map(self, function: Callable[[Floats], Floats], vector: Floats) -> Floats:
        """Apply a function to the eigenvalues of a vector's conic part."""
        result = np.zeros(self.layout.size)
        result[self.layout.nonnegative] = function(vector[self.layout.nonnegative])
        for stack in self.layout.stacks:
            values, basis = eigenpairs(stack.of(vector))
            np.matmul(basis * function(values)[:, None], transposed(basis), out=stack.of(result))
        return self.layout.symmetrised(result)

    def divided(self, u: Floats) -> Floats:
        """The `v` whose Jordan product with lambda is `u`."""
        return u / self._means

    def fastest_fall(self, dx: Floats, ds: Floats) -> float:
        """The greatest relative rate at which either change lowers an eigenvalue of lambda."""
        changes = np.array([dx, ds]) / self._geometric_means
        lowest = (changes * self.layout.identity).min(initial=0)
        for stack in self.layout.stacks:
            both = changes[:, stack.span].reshape(2, -1, stack.order, stack.order)
            if both.size <= FEW_ENTRIES:
                lowest = min(lowest, np.linalg.eigvalsh(both).min())
                continue
            for matrices in both:
                if not _is_above(matrices, lowest):
                    lowest = min(lowest, eigenvalues(matrices).min())
        return -float(lowest)

    def moved(self, dx: Floats, ds: Floats) -> Scaling:
        """The scaling after a step. Raises `LinAlgError` if the step leaves the cones."""
        layout, linear = self.layout, self.layout.nonnegative
        x, s = self.point + dx, self.point + ds
        point, roots, factors = np.zeros(layout.size), self.roots.copy(), {}
        point[linear] = np.sqrt(x[linear] * s[linear])
        roots[linear] *= np.sqrt(x[linear] / s[linear])
        for stack in layout.stacks:
            lower = np.linalg.cholesky(stack.of(x))
            squares, vectors = eigenpairs(transposed(lower) @ stack.of(s) @ lower)
            if not squares.min() > 0:
                raise np.linalg.LinAlgError("the step left the cone")
            stack.diagonals(point)[:] = np.sqrt(squares)
            rotation = lower @ vectors * squares[:, None, :] ** -0.25
            factors[stack.span.start] = self.factor(stack) @ rotation
        return Scaling(layout, point, roots, factors)


def _is_above(matrices: Floats, value: float) -> bool:
    """Whether all eigenvalues exceed a value. This takes a fraction of the time to find them."""
    try:
        np.linalg.cholesky(matrices - value * np.eye(matrices.shape[-1]))
    except np.linalg.LinAlgError:
        return False
    return True

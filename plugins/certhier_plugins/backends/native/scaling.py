"""The Nesterov-Todd scaling: coordinates in which `x` and `s` are the same diagonal point.

For a block, `X = R diag(lambda) R'` and `R' S R = diag(lambda)`. Each step updates `R` from the
scaled matrices, which stay well conditioned however close `X` and `S` come to singular.

A free variable has no slack. It is given the weight of a variable that is far from its bound,
which is a proximal term: the error falls on the dual equations, and vanishes faster than they do.
"""

from __future__ import annotations

import numpy as np

from .layout import Floats, Layout, Stack, symmetrised, transposed

FREE_WEIGHT = 1e2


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
    def at_identity(cls, layout: Layout) -> Scaling:
        factors = {stack.span.start: stack.of(layout.identity) for stack in layout.stacks}
        return cls(layout, layout.identity, np.ones(layout.scalars.stop), factors)

    def factor(self, stack: Stack) -> Floats:
        return self._factors[stack.span.start]

    def weigh_free_variables(self, sizes: Floats, mu: float) -> None:
        self.roots[self.layout.free] = sizes * np.sqrt(FREE_WEIGHT / mu)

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
            stack.of(scaled)[:] = symmetrised(transposed(factor) @ stack.of(s) @ factor)
        return scaled

    def product(self, u: Floats, v: Floats) -> Floats:
        """The Jordan product `(u v + v u) / 2`."""
        result = u * v
        result[self.layout.free] = 0
        for stack in self.layout.stacks:
            stack.of(result)[:] = symmetrised(stack.of(u) @ stack.of(v))
        return result

    def divided(self, u: Floats) -> Floats:
        """The `v` whose Jordan product with lambda is `u`."""
        return u / self._means

    def relative_range(self, direction: Floats) -> tuple[float, float]:
        """The extreme eigenvalues of a direction relative to lambda, widened to include zero."""
        relative = direction / self._geometric_means
        spectra = [np.zeros(1), relative[self.layout.nonnegative]]
        spectra += [np.linalg.eigvalsh(stack.of(relative)).ravel() for stack in self.layout.stacks]
        values = np.concatenate(spectra)
        return float(values.min()), float(values.max())

    def moved(self, dx: Floats, ds: Floats) -> Scaling:
        """The scaling after a step. Raises `LinAlgError` if the step leaves the cones."""
        layout, linear = self.layout, self.layout.nonnegative
        x, s = self.point + dx, self.point + ds
        point, roots, factors = np.zeros(layout.size), self.roots.copy(), {}
        point[linear] = np.sqrt(x[linear] * s[linear])
        roots[linear] *= np.sqrt(x[linear] / s[linear])
        for stack in layout.stacks:
            lower = np.linalg.cholesky(stack.of(x))
            squares, vectors = np.linalg.eigh(transposed(lower) @ stack.of(s) @ lower)
            if not squares.min() > 0:
                raise np.linalg.LinAlgError("the step left the cone")
            stack.diagonals(point)[:] = np.sqrt(squares)
            rotation = lower @ vectors * squares[:, None, :] ** -0.25
            factors[stack.span.start] = self.factor(stack) @ rotation
        return Scaling(layout, point, roots, factors)

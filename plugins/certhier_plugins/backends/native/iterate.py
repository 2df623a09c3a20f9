"""A point of the homogeneous self-dual embedding, whose equations are

    A x = b tau,    A'y - s = c tau,    c'x - b'y = kappa.

In the limit either `tau > 0`, and `(x, y) / tau` is optimal, or `kappa > 0`, and there is a ray.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .data import Data
from .layout import Floats
from .scaling import Scaling


@dataclass(frozen=True)
class Direction:
    """Changes of an iterate, with `x` and `s` in scaled coordinates.

    The dual residual falls by the share `reduction` in a full step.
    """

    x: Floats
    y: Floats
    s: Floats
    tau: float
    kappa: float
    reduction: float


class Iterate:
    def __init__(
        self,
        data: Data,
        scaling: Scaling,
        free: Floats,
        y: Floats,
        s: Floats,
        tau: float,
        kappa: float,
    ) -> None:
        layout = data.layout
        self.data, self.scaling = data, scaling
        self.y, self.s, self.tau, self.kappa = y, s, tau, kappa
        self.x = scaling.primal(scaling.point)  # in the cones by construction
        self.x[layout.free] = free
        self.primal_residual = data.b * tau - data.times(self.x)
        self.dual_residual = data.adjoint(y) - data.c * tau - s
        self.complementarity = float(scaling.point @ scaling.point) + tau * kappa
        self.mu = self.complementarity / (layout.degree + 1)
        typical = max(tau, np.abs(self.x[layout.free.stop :]).max(initial=0))
        scaling.weigh_free_variables(np.maximum(np.abs(free), typical), self.mu)

    @classmethod
    def start(cls, data: Data) -> Iterate:
        layout = data.layout
        free, y = np.zeros(layout.free.stop), np.zeros(data.rows)
        return cls(data, Scaling.at_identity(layout), free, y, layout.identity, 1.0, 1.0)

    def longest_step(self, d: Direction) -> float:
        """How far one can go along `d` within the cones."""
        lowest = [self.scaling.relative_range(part)[0] for part in (d.x, d.s)]
        return -1 / min(*lowest, d.tau / self.tau, d.kappa / self.kappa, -1e-3)

    def moved(self, d: Direction, step: float) -> Iterate:
        data, free = self.data, self.data.layout.free
        ds = data.adjoint(d.y) - data.c * d.tau + d.reduction * self.dual_residual
        ds[free] = 0
        return Iterate(
            data,
            self.scaling.moved(step * d.x, step * d.s),
            self.x[free] + step * self.scaling.roots[free] * d.x[free],
            self.y + step * d.y,
            self.s + step * ds,
            self.tau + step * d.tau,
            self.kappa + step * d.kappa,
        )

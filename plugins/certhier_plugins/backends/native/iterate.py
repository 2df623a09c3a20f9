"""A point of the homogeneous self-dual embedding, whose equations are

    A x = b tau,    A'y - s = c tau,    c'x - b'y = kappa.

In the limit either `tau > 0`, and `(x, y) / tau` is optimal, or `kappa > 0`, and there is a ray.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .cost import has_many_free
from .data import Data
from .layout import Floats, largest
from .scaling import Scaling

FIRST_SLACK = 100.0  # see `start`
FREE_WEIGHT = 5.0  # see `_free_weights`
HARMLESS_WEIGHT = 1e6  # beside entries of about 1, it leaves ten digits for refinement to build on
SLOWEST_PACE = 1e-6  # of the size of `x`, so that a free variable at rest can move again


@dataclass(frozen=True)
class Aim:
    """What a full step is to do: cut the residuals by a share, and add to `x s` and `tau kappa`."""

    reduction: float
    products: Floats
    tau_kappa: float


@dataclass(frozen=True)
class Direction:
    """Changes of an iterate, `x` and `s` in scaled coordinates. The cones end at step `reach`."""

    aim: Aim
    x: Floats
    y: Floats
    s: Floats
    tau: float
    kappa: float
    reach: float


@dataclass
class Iterate:
    """The scaling holds the conic part of `x`. `pace` tells how far `free` has just moved."""

    data: Data
    scaling: Scaling
    free: Floats
    y: Floats
    s: Floats
    tau: float
    kappa: float
    pace: float
    least_weight: float

    def __post_init__(self) -> None:
        data, scaling = self.data, self.scaling
        self.x = scaling.primal(scaling.point)  # in the cones by construction
        self.x[data.layout.free] = self.free
        self.primal_residual = data.b * self.tau - data.times(self.x)
        self.dual_residual = data.adjoint(self.y) - data.c * self.tau - self.s
        self.complementarity = float(scaling.point @ scaling.point) + self.tau * self.kappa
        self.mu = self.complementarity / (data.layout.degree + 1)
        scaling.roots[data.layout.free] = np.sqrt(self._free_weights())

    def _free_weights(self) -> Floats:
        """A free variable has no slack, so it enters the Schur complement with a proximal weight.

        A step `dx` then misses its dual equation by `dx / weight`, and the gap by `x` times that.
        Each variable gets just enough weight to keep this below `mu`. More would drown the
        complement's small entries.
        """
        size = max(self.tau, largest(self.x[len(self.free) :]))
        own_sizes = np.minimum(self.tau + np.abs(self.free), size)
        pace = np.maximum(min(self.pace, size), SLOWEST_PACE * own_sizes)
        least = self.least_weight * min(1, size**2 / self.mu)
        return least + FREE_WEIGHT * own_sizes * pace / self.mu

    @classmethod
    def start(cls, data: Data, is_dense: bool) -> Iterate:
        """All residuals fall at the same rate, so the start decides which of them is ahead.

        A large slack puts the primal one ahead, which is what a verified bound pays for. But many
        free variables leave the dual set thin, and until the dual residual is as small as that,
        the path bends at one block after another. So such a sparse program starts level, with
        weights so large that the free variables' equations do not fall behind either.
        """
        layout = data.layout
        is_level = not is_dense and has_many_free(data.rows, layout.free.stop)
        slack, weight = (1.0, HARMLESS_WEIGHT) if is_level else (FIRST_SLACK, 0.0)
        scaling = Scaling.at_identity(layout, slack)
        free, y = np.zeros(layout.free.stop), np.zeros(data.rows)
        return cls(data, scaling, free, y, slack * layout.identity, 1.0, slack, 1.0, weight)

    def moved(self, d: Direction, step: float) -> Iterate:
        data, free = self.data, self.data.layout.free
        ds = data.adjoint(d.y) - data.c * d.tau + d.aim.reduction * self.dual_residual
        ds[free] = 0
        free_change = self.scaling.roots[free] * d.x[free]
        return Iterate(
            data,
            self.scaling.moved(step * d.x, step * d.s),
            self.free + step * free_change,
            self.y + step * d.y,
            self.s + step * ds,
            self.tau + step * d.tau,
            self.kappa + step * d.kappa,
            pace=largest(free_change - d.tau / self.tau * self.free),
            least_weight=self.least_weight,
        )

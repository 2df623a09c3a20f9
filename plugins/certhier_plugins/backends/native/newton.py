"""Newton directions at one iterate."""

from __future__ import annotations

import numpy as np

from .iterate import Direction, Iterate
from .layout import Floats
from .schur import DenseSchur, SparseSchur

MOST_REFINEMENTS = 12


class NewtonSystem:
    """The linearised embedding, factored once and solved for several right-hand sides.

    A direction is written as `theta` times the iterate itself, plus a rest that leaves `tau` alone.
    The rest then depends on `b` and `c` through the residuals only, so nothing large cancels.
    """

    def __init__(self, point: Iterate, schur: DenseSchur | SparseSchur) -> None:
        self.point, self._schur = point, schur
        self._data, self._scaling = point.data, point.scaling
        schur.factor(point.scaling)
        self._dual_residual = point.scaling.scaled_dual(point.dual_residual)
        floor = 1e-14 * np.linalg.norm(self._data.b) * point.tau
        self._accuracy = max(1e-3 * float(np.linalg.norm(point.primal_residual)), float(floor))
        self._nothing = np.zeros(self._data.rows)
        self._feasibility = self.project(-self._dual_residual, point.primal_residual)
        self._shrinking = self.project(point.scaling.point, self._nothing)

    def predictor(self) -> Direction:
        """The direction that aims at a solution in one step."""
        point, (x, y) = self.point, self._shrinking
        return self._assemble(1.0, -point.scaling.point, -point.tau * point.kappa, -x, -y)

    def direction(self, reduction: float, products: Floats, tau_kappa: float) -> Direction:
        """Cut the residuals by `reduction`, and change `x s` and `tau kappa` by these amounts."""
        total = self._scaling.divided(products)
        return self._assemble(reduction, total, tau_kappa, *self.project(total, self._nothing))

    def _assemble(
        self, reduction: float, total: Floats, tau_kappa: float, x: Floats, y: Floats
    ) -> Direction:
        """Complete the projection `(x, y)` of `total = dx + ds` to a direction."""
        point, lam = self.point, self._scaling.point
        (feasible_x, feasible_y), (shrink_x, shrink_y) = self._feasibility, self._shrinking
        x, y = x + reduction * feasible_x, y + reduction * feasible_y
        theta = (
            reduction * point.complementarity
            + lam @ total
            + tau_kappa
            + self._dual_residual @ x
            + point.primal_residual @ y
        ) / self._pivot()
        x += theta * (feasible_x - 2 * shrink_x + lam)
        y += theta * (feasible_y - 2 * shrink_y + point.y)
        s = total - x
        free = self._data.layout.free
        x[free] += theta * point.x[free] / self._scaling.roots[free]
        kappa = tau_kappa / point.tau - theta * point.kappa
        return Direction(x, y, s, theta * point.tau, kappa, reduction)

    def _pivot(self) -> float:
        rest = self._feasibility[0] - 2 * self._shrinking[0] + self._scaling.point
        return float(rest @ rest) + self.point.tau * self.point.kappa

    def project(self, start: Floats, target: Floats) -> tuple[Floats, Floats]:
        """The scaled `x = start - A'y` with `A x = target`, and that `y`.

        Conjugate gradients on the true operator, preconditioned by the factor, correct `x` itself.
        So the primal equations hold far more accurately than the Schur complement is known.
        """
        data, scaling = self._data, self._scaling
        x, y, search = start, self._nothing, self._nothing
        residual = data.times(scaling.primal(x)) - target
        best, least, previous = (x, y), np.inf, 1.0
        for _ in range(MOST_REFINEMENTS):
            preconditioned = self._schur.solve(residual)
            energy = residual @ preconditioned
            search = preconditioned + energy / previous * search
            change = scaling.scaled_dual(data.adjoint(search))
            curvature = change @ change
            if not (energy > 0 and curvature > 0):
                break
            step, previous = energy / curvature, energy
            x, y = x - step * change, y + step * search
            residual = residual - step * data.times(scaling.primal(change))
            size = np.sqrt(residual @ residual)
            if size < least:
                best, least = (x, y), size
            if size <= self._accuracy:
                break
        return best

"""Newton directions at one iterate."""

from __future__ import annotations

import numpy as np

from .cost import can_afford_qr
from .data import Data
from .iterate import Aim, Direction, Iterate
from .layout import Floats, length
from .orthogonal import OrthogonalSchur
from .schur import DenseSchur, Schur, schur_complement

MOST_REFINEMENTS = 10


class Linearisation:
    """Makes Newton systems with a Cholesky factor while that is accurate, and then with QR."""

    def __init__(self, data: Data, tolerance: float) -> None:
        # A primal residual this small is negligible, whatever the iterate has left.
        self._negligible = max(1e-4 * tolerance, 1e-15) * length(data.b)
        self._schur = schur_complement(data)
        affordable = can_afford_qr(data.rows, data.layout.size)
        self._fallback = OrthogonalSchur(data) if affordable else None
        self.is_dense = isinstance(self._schur, DenseSchur)

    def at(self, point: Iterate) -> NewtonSystem:
        system = NewtonSystem(point, self._schur, self._negligible)
        if system.is_accurate or self._fallback is None:
            return system
        self._schur, self._fallback = self._fallback, None
        return NewtonSystem(point, self._schur, self._negligible)


class NewtonSystem:
    """The linearised embedding, factored once and solved for several aims.

    `predictor` aims at a solution in one step. `is_accurate` speaks of the latest direction.

    A direction is written as `theta` times the iterate itself, plus a rest that leaves `tau` alone.
    The rest then depends on `b` and `c` through the residuals only, so nothing large cancels.
    """

    def __init__(self, point: Iterate, schur: Schur, negligible: float) -> None:
        self.point, self._schur = point, schur
        self._data, self._scaling = point.data, point.scaling
        schur.factor(point.scaling)
        lam, primal_residual = point.scaling.point, point.primal_residual
        self._dual_residual = point.scaling.scaled_dual(point.dual_residual)
        self._accuracy = max(3e-3 * length(primal_residual), negligible * point.tau)
        x, y, _ = self._project(-2 * lam - self._dual_residual, primal_residual)
        pivot = point.complementarity - self._dual_residual @ x - primal_residual @ y
        x += lam
        self._pivot = max(pivot, x @ x + point.tau * point.kappa)  # equal, but for rounding
        self._x_per_theta, self._y_per_theta = x, y + point.y
        self.predictor = self.direction(Aim(1.0, -(lam**2), -point.tau * point.kappa))

    def direction(self, aim: Aim) -> Direction:
        point, scaling, free = self.point, self._scaling, self._data.layout.free
        total = scaling.divided(aim.products)  # dx + ds
        start = total - aim.reduction * self._dual_residual
        x, y, error = self._project(start, aim.reduction * point.primal_residual)
        self.is_accurate = error <= 100 * self._accuracy
        gap_change = aim.reduction * point.complementarity + scaling.point @ total + aim.tau_kappa
        theta = (gap_change + self._dual_residual @ x + point.primal_residual @ y) / self._pivot
        x += theta * self._x_per_theta
        y += theta * self._y_per_theta
        s = total - x
        x[free] += theta * point.free / scaling.roots[free]
        kappa = aim.tau_kappa / point.tau - theta * point.kappa
        fastest_fall = max(scaling.fastest_fall(x, s), -theta, -kappa / point.kappa, 1e-3)
        return Direction(aim, x, y, s, theta * point.tau, kappa, reach=1 / fastest_fall)

    def _project(self, start: Floats, target: Floats) -> tuple[Floats, Floats, float]:
        """The scaled `x = start - A'y` with `A x = target`, that `y`, and the error left.

        The factor only preconditions a minimal-residual method that corrects `x` itself. So the
        primal equations hold far more accurately than the Schur complement is known.
        """
        data, scaling = self._data, self._scaling
        x, y = start.copy(), np.zeros(data.rows)
        residual = data.times(scaling.primal(x)) - target
        size = length(residual)
        earlier: list[tuple[Floats, Floats, Floats]] = []
        for _ in range(MOST_REFINEMENTS):
            dy = self._schur.solve(residual)
            dx = scaling.scaled_dual(data.adjoint(dy))
            image = data.times(scaling.primal(dx))
            for old_dx, old_dy, old_image in earlier:
                share = (image @ old_image) / (old_image @ old_image)
                dx, dy, image = dx - share * old_dx, dy - share * old_dy, image - share * old_image
            if not (weight := image @ image) > 0:
                break
            step = (residual @ image) / weight
            x -= step * dx
            y += step * dy
            residual -= step * image
            previous, size = size, length(residual)
            if size <= self._accuracy or (size > 0.7 * previous and len(earlier) > 1):
                break
            earlier.append((dx, dy, image))
        return x, y, size

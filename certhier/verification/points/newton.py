"""Newton's method onto a problem's constraints, with residuals that are computed exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certhier.algebra.polynomial import Polynomial
from certhier.core.conic import Floats
from certhier.verification.points.functions import Functions, Rationals, right_inverse
from certhier.verification.points.krawczyk import Linearisation

Mask = np.ndarray

# Lengths are in units: a variable's size, or its usual size if that is larger.
CONVERGED = 1e-36  # a regular point is this close after two or three steps
_FARTHEST = 0.1  # a longer way leads out of the point's surroundings
_MOST_STEPS, _PATIENCE = 80, 5  # in all, and in a row without halving the distance


@dataclass(frozen=True)
class System:
    """Polynomials in `names` that must be zero where `is_equality`, and nonnegative elsewhere.

    A row counts as met within the distance `forgiven`, if that is given.
    """

    polynomials: Sequence[Polynomial]
    names: Sequence[str]
    is_equality: Mask
    functions: Functions
    forgiven: Floats | None = None

    @cached_property
    def is_strict(self) -> Mask:
        """The rows of which nothing is forgiven."""
        return np.ones_like(self.is_equality) if self.forgiven is None else self.forgiven == 0

    def holds(self, point: Rationals) -> bool:
        return not self.violated(self.functions.values.exactly(point)).any()

    def violated(self, values: Rationals) -> Mask:
        """The rows that do not hold exactly."""
        return np.where(self.is_equality, values.numerators != 0, values.numerators < 0)

    def unmet(self, at: Linearisation) -> Mask:
        """The rows that are violated, and not forgiven."""
        if self.forgiven is None:
            return self.violated(at.values)
        return self.violated(at.values) & (self.is_strict | (np.abs(at.distances) > self.forgiven))

    def distance(self, at: Linearisation) -> float:
        """To first order, how far away the most distant row is that is unmet."""
        distances = np.abs(at.distances[self.unmet(at)])
        return float(np.nan_to_num(distances, nan=math.inf, posinf=math.inf).max(initial=0))

    def projected(self, point: Rationals, units: Floats) -> Linearisation:
        """The best iterate of the Gauss-Newton method on the rows that have been unmet."""
        best = at = Linearisation(self.functions, point.on_grid(), units)
        equalities = active = self.is_equality & self.is_strict
        least, idle = math.inf, 0
        last = travelled = np.zeros(len(units))
        for _ in range(_MOST_STEPS):
            distance = self.distance(at)
            idle = 0 if distance < least / 2 else idle + 1
            if distance < least:
                best, least = at, distance
            if not CONVERGED < distance < _FARTHEST or idle > _PATIENCE:
                break
            if idle == _PATIENCE - 2:  # rows that were gathered on the way may now stand in it
                active = equalities
            active = active | self.unmet(at)
            rows = np.flatnonzero(active & (at.lengths > 0))
            step = -right_inverse(at.matrix(rows))(at.distances[rows])
            step, last = step * _acceleration(step, last), step
            travelled = travelled + step
            if not np.abs(travelled).max() < _FARTHEST:
                break
            at = Linearisation(self.functions, at.point.moved(step * units), units)
        return best


def _acceleration(step: Floats, last: Floats) -> float:
    """Towards a root of multiplicity m, the steps are parallel and shrink by the ratio 1 - 1/m.

    One step that is m times as long does the work of all. This sees multiplicities from 2 to 100.
    """
    new, old = float(np.linalg.norm(step)), float(np.linalg.norm(last))
    is_steady = 0.3 * old < new < 0.99 * old and step @ last > 0.999 * new * old
    return old / (old - new) if is_steady else 1.0

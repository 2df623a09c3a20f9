"""A safe bound from any multipliers of a linear program's rows (Neumaier and Shcherbina)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from certhier.core.conic import Floats
from certhier.verification.linear.outward import EPSILON, corners, down, flushed, up
from certhier.verification.linear.rows import ROUNDINGS, Rows


@dataclass(frozen=True)
class SafeBound:
    """`cost . z >= value` wherever the rows hold in the box.

    With `y >= 0` on inequalities, `c.z = y.(A z) + r.z >= r.z`, where `r = c - A'y`. Each entry of
    `A` and `c` has been rounded at most ROUNDINGS times, and an entry of `r` that sums `n` products
    takes `n + 1` more. So the computed `r` is within

        e = (ROUNDINGS + n + 2) * EPSILON * (|c| + |A|'|y|)

    of the true one; EPSILON is twice the unit roundoff, which covers the rounding of `e` and of
    `r +- e`. With `m[j]` the least of the four products of `r[j] +- e[j]` and the ends of `z[j]`,

        value = sum(m) - (columns + 2) * EPSILON * sum(|m|).
    """

    value: float
    y: Floats
    least: Floats  # r - e
    most: Floats  # r + e

    @classmethod
    def of(cls, cost: Floats, rows: Rows, duals: Floats, low: Floats, high: Floats) -> SafeBound:
        y = flushed(np.where(rows.is_equality, duals, np.maximum(duals, 0.0))) * rows.valid
        terms, count = rows.value * y[rows.row], len(cost)
        r = cost - np.bincount(rows.column, terms, count)
        size = np.abs(cost) + np.bincount(rows.column, np.abs(terms), count)
        e = (ROUNDINGS + np.bincount(rows.column, terms != 0, count) + 2) * EPSILON * size
        m = corners(r - e, r + e, low, high).min(axis=0)
        value = float(m.sum() - (count + 2) * EPSILON * np.abs(m).sum())
        return cls(value if math.isfinite(value) else -math.inf, y, r - e, r + e)

    def tightened(self, cutoff: float, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The box of the points where `cost . z <= cutoff`, by reduced costs.

        Where `r[j] > 0`, `cost . z >= value + r[j] * (z[j] - low[j])`; and likewise from above.
        """
        room = up(np.array(cutoff - self.value))
        rise = np.where(self.least > 0, up(low + up(room / self.least)), np.inf)
        fall = np.where(self.most < 0, down(high - up(room / -self.most)), -np.inf)
        return np.maximum(low, fall), np.minimum(high, rise)

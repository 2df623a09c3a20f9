"""What a solve will cost, from the shape of the program alone."""

from __future__ import annotations

from certhier import Cost, Shape


def estimate(shape: Shape) -> Cost:
    entries = min(shape.schur_entries * 3, shape.rows**2)
    return Cost(0.01 + 20 * (entries**1.5 / 1e11 + 1e-8 * shape.entries), 24.0 * entries)

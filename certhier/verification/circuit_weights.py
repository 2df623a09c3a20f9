"""Rational weights that make one exponent a mean of others, from weights that nearly do."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from certhier.algebra.linear_algebra import Echelon
from certhier.core.conic import Floats, Indices

_NEGLIGIBLE = 1e-11  # a weight this small adds nothing, and could not take the exact correction
_BALANCED = 1e-15  # of the longest step: what floats can reach
_MOST_STEPS = 40  # of Newton's method; it needs many only to drive weights to zero


def exact_weights(steps: Indices, weights: Floats, grid: int) -> tuple[Indices, list[fmpq]]:
    """Columns of `steps`, and positive weights with the sum 1 that combine them to zero; or none.

    The largest independent weights are solved for, and the others are multiples of `1 / grid`.
    """
    weights = _balanced(steps, np.maximum(weights, 0))
    kept = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    if not len(kept):
        return kept, []
    table = np.vstack([np.ones(len(kept), dtype=int), steps[:, kept]]).astype(object)
    basic = Echelon(table.tolist()).pivots
    counts = np.round(weights[kept] * grid).astype(np.int64).astype(object)
    counts[basic] = 0
    goal = -table @ counts
    goal[0] += grid
    solved = Echelon(np.column_stack([table[:, basic], goal]).tolist())
    counts[basic] = solved.weights(len(basic))[: len(basic)]
    if len(solved.pivots) > len(basic) or min(counts) < 0:
        return kept[:0], []
    return kept[counts != 0], [fmpq(count) / grid for count in counts if count]


def _balanced(steps: Indices, weights: Floats) -> Floats:
    """Newton's method for the nearest weights in relative entropy, which keeps them positive."""
    for _ in range(_MOST_STEPS):
        weights = np.where(weights > _NEGLIGIBLE * weights.sum(), weights, 0)
        weights /= weights.sum() or 1
        if np.abs(steps @ weights).max() <= _BALANCED * np.abs(steps).max():
            break
        roots = np.sqrt(weights)
        change = np.linalg.lstsq(steps.T * roots[:, None], roots, rcond=None)[0] @ steps
        weights *= np.exp(-np.clip(change, -2, 2))
    return weights

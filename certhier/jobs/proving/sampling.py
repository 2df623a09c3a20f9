"""Many points that meet a claim's conditions in floats, and more where something is least.

Moves multiply, since claims from books are often tight where a variable tends to its bound. The
sampler of `jobs.programs` adds, on a grid, since its points must become exact ones in a proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from certhier.algebra.arrays import values_on
from certhier.algebra.polynomial import term_sizes
from certhier.core.conic import Floats
from certhier.jobs.proving.tower import Tower

Points = dict[str, Floats]  # the coordinates of all the points, by variable

_COUNT, _KEPT = 600, 20  # points in a draw, and those that more are drawn around
_SIZES = (1e-6, 1e-3, 1, 1, 1, 1, 2)  # claims from books are tight where values are 0 or equal
_SPREADS = (0.01, 0.1, 0.5, 2.0)  # of a logarithm
_SWEEPS, _STEP, _FEASIBLE = 25, 1e-6, 1e-12  # of Newton's method on the conditions
_WORK_PER_DRAW = 0.02


class Sampler:
    """A variable is its lower bound, or else 0, plus an offset. Moves multiply the offsets."""

    def __init__(self, tower: Tower) -> None:
        known = tower.known
        self._tower, self._random = tower, np.random.default_rng(0)
        self._lows = {v: known.original.box[v][0] for v in known.box if v not in tower.definitions}
        self._origin = np.c_[
            [float(low) if low > -math.inf else 0.0 for low in self._lows.values()]
        ]
        facts = (known.facts[n] for n in known.stated() if n != known.negation)
        self._conditions = [fact for fact in facts if tower.fraction(fact.polynomial)[0]]

    def draw(self) -> Points:
        if not self._lows:  # the claim is about numbers alone
            return {}
        random, shape = self._random, (len(self._lows), _COUNT)
        is_free = np.c_[[low == -math.inf for low in self._lows.values()]]
        signs = np.where(is_free, random.choice([-1, 1], shape), 1)
        return self._around(signs * random.choice(_SIZES, shape) * random.lognormal(size=_COUNT))

    def towards_the_least(self, function: Callable[[Points], Floats], points: Points) -> Points:
        """These points, and new ones around those where the function is least."""
        for _ in range(3 if points else 0):
            with np.errstate(all="ignore"):
                best = np.argsort(function(points))[:_KEPT]
            offsets = np.array([points[v][best] for v in self._lows]) - self._origin
            more = self._around(np.repeat(offsets, _COUNT // _KEPT // 4, axis=1))
            points = {v: np.append(x, more.get(v, [])) for v, x in points.items()}
        return points

    def _around(self, offsets: Floats) -> Points:
        """Random points near these, moved onto the conditions. Empty if none gets there."""
        self._tower.run.budget.charge(_WORK_PER_DRAW)
        spread = self._random.choice(_SPREADS, offsets.shape[1])
        offsets = offsets * np.exp(spread * self._random.normal(size=offsets.shape))
        with np.errstate(all="ignore"):
            for _ in range(_SWEEPS):
                misses = self._misses(offsets)
                worst = np.nan_to_num(np.abs(misses)).argmax(axis=0), range(offsets.shape[1])
                miss = misses[worst]
                if not (np.abs(miss) > _FEASIBLE).any():
                    break
                nudged = (offsets * np.c_[1 + _STEP * unit] for unit in np.eye(len(offsets)))
                slopes = np.array([self._misses(x)[worst] - miss for x in nudged]) / _STEP
                step = np.nan_to_num(miss * slopes / (slopes**2).sum(axis=0))
                offsets = offsets * np.exp(-np.clip(step, -2, 2))
            is_met = (np.abs(self._misses(offsets)) <= _FEASIBLE).all(axis=0)
            points = self._completed(offsets[:, is_met])
        is_defined = np.isfinite(list(points.values())).all(axis=0)
        return {v: x[is_defined] for v, x in points.items()} if is_defined.any() else {}

    def _misses(self, offsets: Floats) -> Floats:
        """By how much each condition fails, beside the size of its terms."""
        points, rows = self._completed(offsets), [np.zeros(offsets.shape[1])]
        sizes = {v: np.abs(x) for v, x in points.items()}
        for fact in self._conditions:
            p = fact.polynomial
            size = values_on(term_sizes(p), sizes)
            miss = np.arctanh(np.clip(values_on(p, points) / size, -1 + 1e-15, 1 - 1e-15))
            rows.append(miss if fact.is_equality else np.minimum(miss, 0))
        return np.array(rows)

    def _completed(self, offsets: Floats) -> Points:
        points = dict(zip(self._lows, offsets + self._origin, strict=True))
        for name, d in self._tower.definitions.items():
            ratio = values_on(d.numerator, points) / values_on(d.denominator, points)
            points[name] = ratio ** (1 / d.root)
        return points

"""Random points that meet the conditions of a "for all", and more where a function is low."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.arrays import values_on
from certhier.algebra.polynomial import Polynomial, replaced, variable
from certhier.core.conic import Floats
from certhier.jobs.programs.obligation import functions_of
from certhier.model.positivity import ForAll
from certhier.model.problem import Problem
from certhier.reductions.scaling import Frame
from certhier.verification.points.refutation import refutes

_DRAWN, _KEPT = 400, 30  # points in a draw, and the lowest ones, around which the next is drawn
_SIMPLE = (0, 0, 1, -1, 0.5, -0.5, 2, -2, 4)  # these are often on the edge of a set
_SIZES = (1.2, 1.2, 1.2, 1.2, 0.1, 1e-3, 10, 100)
# Of the draws around the lowest points, relative to their size.
_SPREADS = (0.3, 0.1, 0.03, 0.01, 0.002)
_GRID = 2**26  # multiples of its inverse are short fractions
_STEP, _SWEEPS, _NOISE = 1e-7, 8, 1e-9  # of Newton's method on the equalities


class Sampler:
    """A point is a row of floats, in the `frame`. The `vector` of a matrix claim is part of it."""

    def __init__(self, rule: ForAll, vector: Sequence[str], frame: Frame) -> None:
        self.vector, self._names = vector, (*rule.variables, *vector)
        self._frame, self._random = frame, np.random.default_rng(0)
        self._region = region = Problem(-1, rule.where, variables=self._names)
        self._functions = set(map(variable, functions_of(rule)))
        self._strict = rule.strict
        self._equalities = list(map(frame.inward, region.equalities))
        self._matrices: list[Any] = [[[frame.inward(g)]] for g in region.inequalities]
        self._matrices += [frame.inward_matrix(m).rows for m in region.matrix_inequalities]
        ends = [frame.interval(name, region.box[name]) for name in self._names]
        self._box = np.array(ends, float).reshape(-1, 2).T
        self._lowest = np.zeros((0, len(self._names)))

    def values(self, p: Polynomial, points: Floats) -> Floats:
        mesh = dict(zip(self._names, points.T, strict=True))
        return np.broadcast_to(values_on(p, mesh), len(points))

    def low_points(self, function: Callable[[Floats], Floats]) -> Floats:
        """The lowest that are found, and as many from all over the set."""
        if not self._names:
            return np.zeros((1, 0))
        random, shape = self._random, (_DRAWN, len(self._names))
        drawn = random.uniform(-1, 1, shape) * random.choice(_SIZES, (_DRAWN, 1))
        points = self._inside(np.vstack([random.choice(_SIMPLE, shape), drawn, self._lowest]))
        simple = points[np.isin(points, _SIMPLE).all(axis=1)]
        scattered = [random.permutation(each)[: _KEPT // 2] for each in (simple, points)]
        for spread in _SPREADS if len(points) else ():
            kept = points[np.argsort(function(points))[:_KEPT]]
            near = random.choice(kept, _DRAWN)
            near += spread * np.abs(near).max(axis=1, keepdims=True) * random.normal(size=shape)
            points = np.vstack([kept, self._inside(near)])
        self._lowest = points[np.argsort(function(points))[:_KEPT]]
        return np.unique(np.vstack([self._lowest, *scattered]), axis=0)

    def exact(self, floats: Floats) -> dict[str, Fraction] | None:
        """A point nearby in the user's variables, if it is in the set and no root is irrational."""
        region, point = self._region, {}
        for name, x in zip(self._names, floats.tolist(), strict=True):
            (shift, unit), (low, high) = self._frame.axes.get(name, (0, 1)), region.box[name]
            value = shift + unit * Fraction(round(x * _GRID), _GRID)
            if value > 0 and variable(name).sqrt() in self._functions:
                value = Fraction(math.sqrt(value)).limit_denominator(_GRID) ** 2
            point[name] = min(max(value, low), high)
        movable = set(point)
        for h in (h for h in region.equalities if not h.calls):
            for name in sorted(movable) if h(point) else ():
                line = replaced(h, {v: x for v, x in point.items() if v != name})
                if line.degree == 1:
                    point[name] = -line.constant / line.terms[(name,)]
                    break
            movable -= set(h.variables)
        values = (f(point) for f in self._functions)
        if any(x != x for x in values) or any(replaced(f, point).calls for f in self._functions):
            return None
        return point if refutes(region, point, self._strict) else None

    def _inside(self, points: Floats) -> Floats:
        """Move the points into the box and onto the equalities, and keep the feasible ones."""
        points = np.clip(np.round(points * _GRID) / _GRID, *self._box)
        for h in self._equalities * _SWEEPS:
            value, steps = self.values(h, points), _STEP * np.eye(points.shape[1])
            slopes = np.array([self.values(h, points + step) - value for step in steps]) / _STEP
            points = points - np.nan_to_num(slopes * value / (slopes**2).sum(axis=0)).T
        for h in self._equalities:
            points = points[np.abs(self.values(h, points)) <= _NOISE]
        for rows in self._matrices:
            entries = np.array([[self.values(p, points) for p in row] for row in rows])
            points = points[np.linalg.eigvalsh(np.nan_to_num(entries.T, nan=-1.0))[:, 0] >= 0]
        return np.unique(points, axis=0)

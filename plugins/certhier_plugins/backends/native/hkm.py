"""Mehrotra's method with the HKM direction, for programs whose blocks are thin.

There the blocks cost far more than the Schur complement, and this direction needs no eigenvectors
and only two products of dense matrices. With `W` the inverse of `s`, and `sym` the symmetric part,

    ds = A'dy - shift I,        dx = centre W - x - sym(W (ds x + extra)),        A (x + dx) = b.

The predictor has no `centre` and no `extra`. The corrector has `sigma mu`, and the predictor's
`ds dx`. So `dy` solves

    A sym(W (A'dy) x) = A (centre W + sym(W (shift x - extra))) - b + B z,        B'(y + dy) = c,

with `B` and `c` for the free variables, and `z` their new values. The method is not embedded, so
it proves nothing infeasible, and it is less accurate where there is no interior.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from certhier import Settings, Solution

from .cholesky import DenseMatrix
from .data import Data
from .layout import Floats, length
from .progress import Progress
from .schur_dense import ColumnShare
from .thin import Interior, ThinBlock

CENTRING_POWER = 2  # of the share of `mu` that the predictor would leave
SHORT_STEP_SHARE, FULL_STEP_SHARE = 0.9, 0.98  # of the way to the boundary
MOST_ITERATIONS = 50  # twice what a program with an interior takes
CUT, MOST_CUTS = 0.8, 10  # for a step that leaves the cones after all


class Point:
    """`x` and `s = A'y - c + shift I`, inside the cones."""

    tau, kappa = 1.0, 0.0

    def __init__(self, data: Data, x: Interior, y: Floats, s: Interior, shift: float) -> None:
        self.data, self.primal, self.y, self.slack, self.shift = data, x, y, s, shift
        self.x = x.vector
        self.primal_residual = data.b - data.times(self.x)
        self.dual_residual = data.adjoint(y) - data.c - s.vector
        self.complementarity = float(self.x @ s.vector)

    @classmethod
    def start(cls, data: Data) -> Point:
        layout, shift = data.layout, 1 + length(data.c)
        s = shift * layout.identity - data.c
        s[layout.free] = 0
        x = Interior(layout, layout.identity)
        return cls(data, x, np.zeros(data.rows), Interior(layout, s), shift)


@dataclass(frozen=True)
class Step:
    """Changes of a point, and how fast they bring either side to the boundary."""

    x: Floats
    y: Floats
    s: Floats
    x_fall: float
    s_fall: float


class Newton:
    """The linearised equations, factored at one point after another."""

    def __init__(self, data: Data, blocks: list[ThinBlock]) -> None:
        self._data, self._blocks = data, blocks
        self._matrix = DenseMatrix(data.rows)
        self._columns = [ColumnShare(columns) for columns in data.columns]
        self._free = data.free_columns()

    def factor(self, point: Point) -> None:
        layout = self._data.layout
        self._point, self.inverse = point, point.slack.inverse()
        self._matrix.factor(self._assemble)
        moves = [self._matrix.solve(column) for column in self._free]
        self._moves = np.reshape(moves, self._free.shape)
        self._pull = -self._data.b
        if point.shift:
            self._pull += point.shift * self._rows_of(self.product(layout.identity, point.x))

    def _assemble(self) -> None:
        layout, x = self._data.layout, self._point.x
        roots = np.sqrt(x[layout.scalars] * self.inverse[layout.scalars])
        # Any weight on the free columns only moves `z`. It fills the rows that have no others.
        diagonals = [vector @ layout.identity / layout.degree for vector in (x, self.inverse)]
        roots[layout.free] = self._free_root = np.sqrt(np.prod(diagonals))
        for columns in self._columns:
            columns.add_to(self._matrix, roots)
        for block, *pair in self._by_block(x, self.inverse):
            self._matrix.array += block.share(*pair)

    def product(self, ds: Floats, x: Floats) -> Floats:
        """`ds x`, block by block."""
        layout, result = self._data.layout, np.empty_like(x)
        result[layout.scalars] = ds[layout.scalars] * x[layout.scalars]
        for block, thin, other, out in self._by_block(ds, x, result):
            out[:] = block.times(thin, other)
        return result

    def _weighted(self, product: Floats) -> Floats:
        """`sym(W product)`."""
        scalars, result = self._data.layout.scalars, np.empty_like(product)
        result[scalars] = self.inverse[scalars] * product[scalars]
        for _, w, other, out in self._by_block(self.inverse, product, result):
            whole = w @ other
            np.add(whole, whole.T, out=out)
            out /= 2
        return result

    def _rows_of(self, product: Floats) -> Floats:
        """`A sym(W product)`, from only the entries that it reads."""
        scalars, on_scalars = self._data.layout.scalars, np.zeros(len(product))
        on_scalars[scalars] = self.inverse[scalars] * product[scalars]
        triples = self._by_block(self.inverse, product)
        return self._data.times(on_scalars) + sum(block.rows_of(*pair) for block, *pair in triples)

    def _by_block(self, *vectors: Floats) -> Iterator[tuple[Any, ...]]:
        return zip(self._blocks, *map(self._data.layout.matrices, vectors), strict=True)

    def step(self, centre: float = 0.0, extra: Floats | None = None) -> Step:
        data, point, free = self._data, self._point, self._data.layout.free
        dx, right = -point.x, self._pull
        if extra is not None:
            dx += centre * self.inverse
            right = right + centre * data.times(self.inverse) - self._rows_of(extra)
        dy = self._matrix.solve(right)
        missing = -point.dual_residual[free]
        z = np.linalg.solve(self._free @ self._moves.T, missing - self._free @ dy)
        dy += z @ self._moves
        ds = data.adjoint(dy)
        if point.shift:
            ds -= point.shift * data.layout.identity
        ds[free] = 0
        product = self.product(ds, point.x)
        dx -= self._weighted(product if extra is None else product + extra)
        dx[free] += z - self._free_root**2 * missing
        return Step(dx, dy, ds, point.primal.fastest_fall(dx), point.slack.fastest_fall(ds))


def solve(data: Data, blocks: list[ThinBlock], settings: Settings, iterations: int) -> Solution:
    newton, progress = Newton(data, blocks), Progress(settings, min(iterations, MOST_ITERATIONS))
    return progress.follow(Point.start(data), lambda point: next_point(point, newton))


def next_point(point: Point, newton: Newton) -> Point:
    data, x, s = point.data, point.x, point.slack.vector
    newton.factor(point)
    affine = newton.step()
    primal, dual = 1 / max(1, affine.x_fall), 1 / max(1, affine.s_fall)
    left = point.complementarity + primal * (affine.x @ s) + dual * (x @ affine.s)
    left += primal * dual * (affine.x @ affine.s)
    sigma = min(1, max(0, left / point.complementarity)) ** CENTRING_POWER
    mu = point.complementarity / data.layout.degree
    step = newton.step(sigma * mu, newton.product(affine.s, affine.x))
    share = SHORT_STEP_SHARE + (FULL_STEP_SHARE - SHORT_STEP_SHARE) * min(primal, dual)
    new_x, _ = _moved(point.primal, step.x, share / max(share, step.x_fall))
    new_s, taken = _moved(point.slack, step.s, share / max(share, step.s_fall))
    return Point(data, new_x, point.y + taken * step.y, new_s, (1 - taken) * point.shift)


def _moved(start: Interior, change: Floats, step: float) -> tuple[Interior, float]:
    for _ in range(MOST_CUTS):
        try:
            return Interior(start.layout, start.vector + step * change), step
        except np.linalg.LinAlgError:
            step *= CUT
    raise np.linalg.LinAlgError("no step stays in the cones")

"""Products of constraints on demand: column generation over a program's nonnegative variables.

A product that is left out has the multiplier 0, so each round's solution is one of the whole
program, and gives a bound. Its dual is the whole program's too, and its value the level's, once the
moments violate none of the products left out.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from certhier.core.conic import Columns, ConicProgram, Indices, Shape, Solution

# What planning expects: the time of so many solves, with products in this share of the number of
# rows. BoxQPs take about five rounds, of which the last have twice as many products.
SOLVES, _USUAL_SHARE = 10, 0.25

ROUGH = 1e-4  # the tolerance of a round that only has to show which products are missing
_CLEARLY = ROUGH  # of the largest moment: a violation that a rough solve does not explain
_FEW = 0.1  # of the products in use: with fewer so violated, the next round may be the last
_VIOLATION = 10  # times the solver's tolerance, of the largest moment: less is the solver's noise
_FIRST_BATCH = 8  # new products in a round, for each row of the Gram matrices
_GROWTH = 0.6  # or this share of those in use, if that is more
_IDLE = 1e-2  # a product whose multiplier is below this share of its slack does nothing
_MOST_SHARE = 0.55  # of the rows: with more in use and many missing, one whole solve is quicker
_MOST_ROUNDS = 30  # after which all products are used


def usual_shape(shape: Shape) -> Shape:
    """The shape of a typical round's program."""
    count = min(shape.nonnegative, math.ceil(_USUAL_SHARE * shape.rows))
    on_products = max(0, shape.entries - 2 * shape.rows)  # each row has a pair of Gram entries
    spared = on_products * (shape.nonnegative - count) // max(1, shape.nonnegative)
    return replace(shape, nonnegative=count, entries=shape.entries - spared)


class Pricing:
    """`program` has the products in use. `advance` changes them, given a restored solution.

    While it `is_rough`, many products are still missing, and a solve to `ROUGH` tells which.
    """

    def __init__(self, whole: ConicProgram, tolerance: float, whole_fits: bool) -> None:
        self._whole, self._tolerance, self._rounds = whole, tolerance, 0
        self._columns = sparse.csc_array(whole.nonnegative.plain())
        self.is_rough = True
        self._most = _MOST_SHARE * whole.rows if whole_fits else math.inf
        self._dropped = np.zeros(len(whole.nonnegative), dtype=bool)
        self._use(self._concave())

    def restore(self, solution: Solution) -> Solution:
        if solution.free is None:
            return solution
        values = np.zeros(len(self._used))
        values[self._used] = 0 if solution.nonnegative is None else solution.nonnegative
        return replace(solution, nonnegative=values)

    def advance(self, solution: Solution) -> bool:
        """Add the most violated products and drop idle ones. False if the solution is final."""
        if self._used.all() or solution.status in ("unbounded", "limit"):
            return False
        self._rounds += 1
        dual, values = solution.dual, solution.nonnegative
        if dual is None or values is None or not np.isfinite(dual).all():
            self._use(np.ones_like(self._used))  # too few to match the objective, most likely
            return True
        slack = dual @ self._columns - self._whole.nonnegative.objective
        slack /= np.abs(dual).max() or 1
        violated = np.flatnonzero((slack < -_VIOLATION * self._tolerance) & ~self._used)
        if not (len(violated) or self.is_rough):
            return False
        # Near a vertex, a rough solve violates a little many of the products that vanish there.
        self.is_rough &= (slack[violated] < -_CLEARLY).sum() > _FEW * self._used.sum()
        if self._rounds >= _MOST_ROUNDS or (self.is_rough and self._used.sum() >= self._most):
            self._use(np.ones_like(self._used))
            return True
        # Each is dropped only once, so that the rounds cannot cycle.
        idle = self._used & ~self._dropped & (values < _IDLE * slack * values.max(initial=0))
        idle &= self.is_rough
        self._dropped |= idle
        used = self._used & ~idle
        orders = sum(block.order for block in self._whole.blocks)
        batch = max(_FIRST_BATCH * orders, _GROWTH * used.sum())
        batch = math.ceil(min(batch, self._most - used.sum()) if self.is_rough else batch)
        used[violated[np.argsort(slack[violated], kind="stable")[:batch]]] = True
        self._use(used)
        return True

    def _use(self, used: Indices) -> None:
        self._used = used
        self.is_rough &= not used.all()
        chosen = Columns(self._columns[:, used], self._whole.nonnegative.objective[used])
        self.program = self._whole if used.all() else replace(self._whole, nonnegative=chosen)

    def _concave(self) -> Indices:
        """The products that can cancel a square, like `x (1 - x)`. They bound the moments."""
        squares = np.zeros(self._whole.rows)
        for block in (block.sparse() for block in self._whole.blocks):
            diagonal = block.i == block.j
            squares[block.rows[diagonal]] = block.values[diagonal] > 0
        squares[self._whole.free.plain()[:, :1].nonzero()[0]] = 0  # `t` does that for its own rows
        return squares @ (self._columns < 0) > 0

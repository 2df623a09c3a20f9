"""Where to divide a node in two: reliability branching (Achterberg, Koch and Martin)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from certhier.core.conic import Floats
from certhier.jobs import tuning
from certhier.jobs.tree.linear import LinearBounds
from certhier.jobs.tree.node import Node
from certhier.verification.linear.columns import Factoring
from certhier.verification.linear.outward import flushed

Bound = Callable[[Node], None]

WHOLE = 1e-6  # a value this near to an integer counts as one
_NEAR_ZERO = 1e-6  # a factor this small counts as vanishing
_LEAST_GAIN = 1e-4  # of the gap, so that one side's gain counts where the other has none
_LEAST_VIOLATION = 1e-3  # of the greatest, so that no wide variable is passed over for ever
_NARROWEST, _FARTHEST = 1e-11, 1e15  # floats can do nothing with a narrower or farther interval


class Branching:
    """A variable's pseudocosts are the share of the gap that splitting it has closed on each side.

    They are per unit of its `amount`: the distance to the next integer, or else its violation.
    """

    def __init__(self, linear: LinearBounds, trials: int) -> None:
        self.linear, self.columns, self.trials = linear, linear.columns, trials
        self._is_whole = self.columns.is_whole[self.columns.variables]
        self._gains, self._amounts = np.zeros((2, 2, len(self._is_whole)))
        self._counts = np.zeros(len(self._is_whole))

    def children(self, node: Node, bound: Bound) -> list[Node]:
        """Both are bounded. There are none if the node cannot be divided."""
        if factoring := self._violated_factoring(node):
            children = list(map(node.child, self.linear.cover.factor(node.region, factoring)))
            for child in children:
                bound(child)
            return children
        amounts = self._amounts_at(node)
        usual = (self._gains.sum(axis=1) + _LEAST_GAIN) / (self._amounts.sum(axis=1) + _LEAST_GAIN)
        costs = np.where(self._amounts > 0, self._gains / self._amounts, usual[:, None])
        scores = ((costs + _LEAST_GAIN) * amounts).prod(axis=0)
        order = [k for k in np.argsort(-scores)[: self.trials].tolist() if scores[k] > 0]
        tried = [k for k in order[1:] if self._counts[k] < tuning.RELIABLE]
        gap, budget = self.linear.gap(node), self.linear.run.budget
        stop = budget.spent + tuning.SHORTEST_TURN
        best: tuple[float, list[Node]] = -1.0, []
        for k in order[:1] + tried:
            children = self._split(node, k)
            for child in children:
                bound(child)
            gains = np.array([_gain(node.floor, child.floor, gap) for child in children])
            self._gains[:, k] += gains
            self._amounts[:, k] += amounts[:, k]
            self._counts[k] += 1
            score = (gains + _LEAST_GAIN * amounts[:, k]).prod()
            best = max(best, (score, children), key=lambda trial: trial[0])
            if gains.max() >= 1 or budget.spent > stop or budget.is_late:
                break
        return best[1]

    def _amounts_at(self, node: Node) -> Floats:
        variables = self.columns.variables
        low, high = node.region.low[variables], node.region.high[variables]
        size = np.abs(np.clip(0.0, low, high))
        is_open = (high - low > _NARROWEST * np.maximum(size, _NARROWEST)) & (size < _FARTHEST)
        if node.floor == -math.inf and (endless := np.isinf(high - low)).any():
            is_free = np.isinf(low) & np.isinf(high)
            amount = is_free if is_free.any() else endless / (1 + size) * (size < _FARTHEST).all()
            return np.tile(amount * (0.1 + self.linear.is_nonlinear), (2, 1))
        if node.z is not None:
            x = np.clip(node.z[variables], low, high)
            down = x - np.floor(x)
            fractional = self._is_whole & is_open & (down > WHOLE) & (down < 1 - WHOLE)
            if fractional.any():
                return np.array([down, 1 - down]) * fractional
        shares = self.linear.shares(node) * (is_open & (self._is_whole | self.linear.is_nonlinear))
        wrong = np.nan_to_num(0.0 if node.violation is None else node.violation) * (shares > 0)
        amount = wrong / (wrong.max(initial=0) or 1.0) + _LEAST_VIOLATION * shares
        return np.tile(np.sqrt(amount), (2, 1)) / 2

    def _split(self, node: Node, k: int) -> list[Node]:
        region, column = node.region, k + 1
        guess = math.nan if node.z is None else node.z[column]
        at = _split_point(region.low[column], region.high[column], guess, self._is_whole[k])
        return list(map(node.child, self.linear.cover.split(region, column, at)))

    def _violated_factoring(self, node: Node) -> Factoring | None:
        """The equality whose factors are both farthest from zero."""
        worst, found = _NEAR_ZERO, None
        for factoring in self.columns.factorings:
            if node.region.zeros.keys().isdisjoint(factoring.columns):
                if node.z is None or node.floor == -math.inf:
                    return factoring
                if (distance := min(abs(node.z[j]) for j in factoring.columns)) > worst:
                    worst, found = distance, factoring
        return found


def _gain(before: float, after: float, gap: float) -> float:
    return 0.0 if after == before else min((after - before) / gap, 1.0)


def _split_point(low: float, high: float, guess: float, is_whole: bool) -> float:
    """Near the guess, but away from the ends; an open end is approached in growing steps."""
    if is_whole and low < guess < high and WHOLE < guess % 1 < 1 - WHOLE:
        return math.floor(guess) + 0.5
    if math.isfinite(width := high - low):
        guess = low + width / 2 if math.isnan(guess) else guess
        at = min(max(guess, low + tuning.SPLIT_MARGIN * width), high - tuning.SPLIT_MARGIN * width)
    elif math.isinf(low) and math.isinf(high):
        at = 0.0
    else:
        end = low if math.isfinite(low) else high
        reach = 2 * max(1.0, abs(end), min(0.0 if math.isnan(guess) else abs(guess - end), 1e6))
        at = end + reach if math.isfinite(low) else end - reach
    return math.floor(at) + 0.5 if is_whole else float(flushed(np.array(at)))

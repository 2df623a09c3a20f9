"""Local searches for a feasible point: a few at the outset, and more while the gap stays open."""

from __future__ import annotations

import math

from certhier.jobs.minimising.root import Root
from certhier.jobs.minimising.strategy import Strategy

_STARTS = 16  # in a turn, if its time allows
_FIRST_STARTS = 3  # a relaxation is about to show better places to start from
_FIRST_TURN, _DIVING_TURN = 0.05, 0.2  # seconds
_LONGEST_TURN = 0.1  # of the time left
_PATIENCE = 4  # turns in a row that find nothing better


class Multistart(Strategy):
    share = 0.25

    def __init__(self, root: Root) -> None:
        super().__init__(root)
        self._failures = 0

    def price(self) -> float:
        if self._failures >= _PATIENCE:
            return math.inf
        root = self.root
        can_wait = root.derivation.integers and root.bracket.search.best_value < math.inf
        least = _DIVING_TURN if can_wait else _FIRST_TURN
        return min(max(least, self.spent / 2), _LONGEST_TURN * root.run.remaining)

    def take_turn(self) -> None:
        root, bracket = self.root, self.root.bracket
        with root.run.stage("search"):
            before = bracket.search.best_value
            bracket.search.explore(_STARTS if self.spent else _FIRST_STARTS, self.price())
        if bracket.search.is_running_away():
            bracket.seek_curve()
        self._failures = 0 if bracket.search.best_value < before else self._failures + 1
        if not self._failures:
            root.announce("looking for a better point")

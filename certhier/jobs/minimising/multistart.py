"""Local searches for a feasible point: a few at the outset, and more while the gap stays open."""

from __future__ import annotations

import math

from certhier.jobs import tuning
from certhier.jobs.minimising.root import Root
from certhier.jobs.turns import Strategy

_FIRST_STARTS = 3  # a relaxation is about to show better places to start from
_STARTS = 16  # in a later turn, if its work allows


class Multistart(Strategy):
    def __init__(self, root: Root) -> None:
        self.root = root
        self._turns = self._failures = 0

    def next_work(self) -> float:
        if self._failures > tuning.PATIENCE:
            return math.inf
        return min(max(tuning.SHORTEST_TURN / 2, self.spent / 2), tuning.LONGEST_TURN)

    def share(self) -> float:
        return tuning.NEGLECTED

    def take_turn(self) -> None:
        root, bracket = self.root, self.root.bracket
        with root.run.stage("search"):
            before = bracket.search.best_value
            bracket.search.explore(_STARTS if self._turns else _FIRST_STARTS, self.next_work())
        self._turns += 1
        if bracket.search.is_running_away():
            bracket.seek_curve()
        self._failures = 0 if bracket.search.best_value < before else self._failures + 1
        if not self._failures:
            root.announce("looking for a better point")

"""Look for a box, without which every level must be rounded exactly and no tree can finish."""

from __future__ import annotations

import math

from certhier.jobs.minimising.enclosure import enclose
from certhier.jobs.minimising.strategy import Strategy

# With no more open ends than this, one level is tried first: it costs as much as a single end.
_FEW_ENDS = 40
_PRICE = 0.1  # seconds: after the tree's first turn, and before the ladder's
_SECONDS_PER_TERM = 2e-4
_SHARE = 1 / 8  # of the time left


class Enclosure(Strategy):
    def price(self) -> float:
        root = self.root
        waits = root.open_ends <= _FEW_ENDS and not root.levels_tried
        if root.is_enclosed or (waits and root.has_levels):
            return math.inf
        return _SECONDS_PER_TERM * root.terms + (_PRICE / 4 if root.levels_tried else _PRICE)

    def take_turn(self) -> None:
        root, run = self.root, self.root.run
        run.say("bounding the variables")
        root.cut_off()
        try:
            enclose(root.derivation, run.aside(run.remaining * _SHARE), persist=True)
        finally:
            root.has_sought_box = True
        root.cut_off()

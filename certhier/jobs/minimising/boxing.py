"""Look for a box, without which every level must be rounded exactly and no tree can finish."""

from __future__ import annotations

import math

from certhier.jobs import tuning
from certhier.jobs.minimising.enclosure import enclose
from certhier.jobs.minimising.root import Root
from certhier.jobs.turns import Strategy


class Boxing(Strategy):
    def __init__(self, root: Root) -> None:
        self.root = root

    def next_work(self) -> float:
        """It comes after the tree's first turn, and after one level if that comes soon."""
        root = self.root
        if root.is_enclosed or (root.is_small and root.has_levels and not root.levels_tried):
            return math.inf
        return root.work_of_linear_root

    def take_turn(self) -> None:
        root, run = self.root, self.root.run
        run.say("bounding the variables")
        root.cut_off()
        try:
            enclose(root.derivation, run.side_task(tuning.SIDE_TASK), persist=True)
        finally:
            root.has_sought_box = True
        root.cut_off()

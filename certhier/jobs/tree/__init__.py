"""Branch and bound: one tree, whose nodes are bounded by linear programs and perhaps by a level.

This package decides what to do. `verification/linear/cover.py` holds the regions and their bounds.
"""

from __future__ import annotations

import heapq
import itertools
import math
from typing import Any

import numpy as np

from certhier.algebra.intervals import is_bounded
from certhier.core.tolerances import scale_of
from certhier.jobs import tuning
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.tree.branching import Branching
from certhier.jobs.tree.conic import bound_by_level
from certhier.jobs.tree.linear import LinearBounds
from certhier.jobs.tree.node import Node
from certhier.jobs.tree.points import Suggestions
from certhier.reductions.presolve.derivation import Derivation
from certhier.verification.linear.cover import Cover
from certhier.verification.linear.recorder import Recorder

_CUTOFF = 0.01  # of the gap that is allowed: points must be better than the best by this much
_SHRUNK = 0.8  # the root is shrunk again if some width fell to this share


class Tree:
    """Best bound first, with plunges. `count` is the number of boxes that have been bounded.

    A node is closed once its bound is `_enough`. The root is open until its box stops shrinking.
    """

    def __init__(
        self, derivation: Derivation, bracket: Bracket, level: Strengthened | None = None
    ) -> None:
        self.level, self.bracket, self.run = level, bracket, bracket.run
        self.count = 0
        self.cover = (Recorder if self.run.job.prove else Cover)(derivation)
        self._shrinking = tuning.SIDE_TASK * self.run.budget.left  # the work allowed for that
        self.linear = LinearBounds(self.cover, self.run)
        self._branching = Branching(self.linear, 1 if level else tuning.TRIALS)
        self._root = self.linear.root()
        self._open: list[tuple[float, int, Node]] = [(-math.inf, 0, self._root)]
        self._order = itertools.count(-1, -1)  # of equals, the latest goes first
        self._least_closed = self._enough = self._best = math.inf
        self._is_stuck = False
        self._work = 0.0
        self._suggestions = Suggestions(self.cover, bracket)

    @property
    def floor(self) -> float:
        """The value of the cover's `best_bound`, without a pass over all of its regions."""
        least = min(self._open[0][0] if self._open else math.inf, self._least_closed)
        return self.cover.lattice.raised(min(least, self.cover.cutoff))

    @property
    def is_finished(self) -> bool:
        return self._is_stuck or not self._open or self.bracket.is_closed(self.floor)

    @property
    def unbounded(self) -> list[str]:
        """The variables whose open ends at the root are in the way."""
        box = self.cover.root.box(self.cover.columns.names)
        matters = self.linear.is_nonlinear | (self.floor == -math.inf) | self._is_stuck
        return [name for name in itertools.compress(box, matters) if not is_bounded(box[name])]

    @property
    def sizes(self) -> dict[str, Any]:
        """Those of a node's linear program, counted as for an identity."""
        free = sum(row.is_equality for row in self.cover.columns.rows)
        counts = {"nonnegative": self.cover.template.tangents.stop - free, "free": free}
        return {"rows": self.cover.columns.count, "psd_blocks": [], **counts}

    def grow(self, work: float) -> None:
        budget = self.run.budget
        stop, node = budget.spent + work, None
        with np.errstate(all="ignore"):
            while node or not (self.is_finished or budget.spent >= stop or budget.is_late):
                start = budget.spent
                may_plunge = start < stop and not budget.is_late
                node = self._expand(node or heapq.heappop(self._open)[2], may_plunge)
                self._work += budget.spent - start

    def _expand(self, node: Node, may_plunge: bool) -> Node | None:
        """Put the node's children in its place. One that should go next is returned instead."""
        self._follow_incumbent()
        if node.floor >= self._enough:
            self._file(node)
            return None
        children = sorted(self._children(node), key=lambda child: child.floor)
        if not children:
            self._suggestions.insist(node)
            self._close(node)
            self._is_stuck = not self._open or node.floor <= self._open[0][0]
        for child in children:
            self._suggest(child)
        plunge = children.pop(0) if children and may_plunge and self._is_near(children[0]) else None
        for child in children:
            self._file(child)
        return plunge

    def _children(self, node: Node) -> list[Node]:
        """They are bounded. The root is its own child, for as long as it shrinks."""
        if not self.count:
            if not self._shrink_root():
                self._bound(node)
            return [node]
        if node.region.depth >= self.cover.deepest:
            return []
        if children := self._branching.children(node, self._bound):
            self.cover.replace(node.region, [child.region for child in children])
        return children

    def _file(self, node: Node) -> None:
        if node.floor >= self._enough:
            self._close(node)
        else:
            heapq.heappush(self._open, (node.floor, next(self._order), node))

    def _close(self, node: Node) -> None:
        self.cover.close(node.region)
        self._least_closed = min(self._least_closed, node.floor)

    def _is_near(self, node: Node) -> bool:
        if node.floor >= self._enough or self.level or not self._open:
            return False
        least, cutoff = self._open[0][0], self.cover.cutoff
        return cutoff == math.inf or node.floor <= least + tuning.PLUNGE * (cutoff - least)

    def _follow_incumbent(self) -> None:
        search, cover = self.bracket.search, self.cover
        if search.best_value < self._best and (point := search.best_point()):
            best = self._best = search.best_value
            allowed = self.run.job.gap * scale_of(best)
            cover.cut_off(min(best - _CUTOFF * allowed, cover.lattice.short_of(best)))
            self.linear.best = cover.columns.at(np.array([point[v] for v in cover.columns.names]))
            self._enough = best - (1 - _CUTOFF) * allowed
        self._enough = min(self._enough, cover.cutoff)

    def _shrink_root(self) -> bool:
        """One round of bounding the root and shrinking its box. True if another should follow."""
        linear, root, region = self.linear, self._root, self.cover.root
        linear.bound(root, self._enough)
        self._suggest(root)
        self._follow_incumbent()
        if root.floor >= self._enough or not linear.is_nonlinear.any():
            return False
        before = region.high - region.low
        linear.shrink(root, self._shrinking / 4)
        has_shrunk = region.high - region.low < _SHRUNK * before
        return has_shrunk[self.cover.columns.variables].any() and self._work < self._shrinking

    def _bound(self, node: Node) -> None:
        self.count += 1
        self.linear.bound(node, self._enough)
        if self.level and node.floor < self._enough and not self.run.budget.is_late:
            bound_by_level(node, self.level, self.cover, self.bracket)

    def _suggest(self, node: Node) -> None:
        self._suggestions.offer(node, node.floor < self._enough, self._work)

"""Branch and bound: one tree, whose nodes are bounded by linear programs and perhaps by a level."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from typing import Any

import numpy as np

from certhier.algebra.intervals import is_bounded
from certhier.core.tolerances import scale_of
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.tree.branching import Branching
from certhier.jobs.tree.conic import bound_by_level
from certhier.jobs.tree.linear import LinearBounds
from certhier.jobs.tree.node import Node
from certhier.jobs.tree.points import Suggestions
from certhier.reductions.presolve.derivation import Derivation
from certhier.verification.dual_bound import DualBound
from certhier.verification.linear.lattice import Lattice

_DEEPEST, _DEEPEST_PROOF = 2000, 120  # proofs nest, and must stay within Python's recursion limit
_TRIALS = 8  # variables that may be tried out at a linear node
_CUTOFF = 0.01  # of the gap that is allowed: points must be better than the best by this much
_PLUNGE = 0.3  # of the gap: a child whose bound is within this of the least goes next
_SHRINK_SHARE = 0.03  # of the time left, for one round
_SHRINK_ROUNDS, _SHRUNK = 12, 0.8  # the root is shrunk again if some width fell to this share


class Tree:
    """Best bound first, with plunges. `count` is the number of boxes that have been bounded.

    A node is closed once its bound is `_enough`. The root is open until its box stops shrinking.
    """

    def __init__(
        self, derivation: Derivation, bracket: Bracket, level: Strengthened | None = None
    ) -> None:
        self.level, self.bracket, self.run = level, bracket, bracket.run
        self.count = 0
        derivation = derivation.copy()
        self.linear = LinearBounds(derivation, self.run)
        self._branching = Branching(self.linear, 1 if level else _TRIALS)
        self._lattice = Lattice() if self.linear.prove else Lattice.of(derivation)
        self._root = self.linear.root(derivation)
        self._open: list[tuple[float, int, Node]] = [(-math.inf, 0, self._root)]
        self._order = itertools.count(-1, -1)  # of equals, the latest goes first
        self._least_closed = self._enough = self._best = math.inf
        self._is_stuck = False
        self._seconds, self._shrinks = 0.0, 0
        self._suggestions = Suggestions(self.linear, bracket)

    @property
    def floor(self) -> float:
        least = min(self._open[0][0] if self._open else math.inf, self._least_closed)
        return self._lattice.raised(min(least, self.linear.cutoff))

    @property
    def is_finished(self) -> bool:
        return self._is_stuck or not self._open or self.bracket.is_closed(self.floor)

    @property
    def unbounded(self) -> list[str]:
        """The variables whose open ends at the root are in the way."""
        box, is_lost = self._root.box(self.linear.columns.names), self.floor == -math.inf
        matter = zip(box, self.linear.is_nonlinear | is_lost | self._is_stuck, strict=True)
        return [name for name, matters in matter if matters and not is_bounded(box[name])]

    @property
    def sizes(self) -> dict[str, Any]:
        """Those of a node's linear program, counted as for an identity."""
        free = sum(row.is_equality for row in self.linear.columns.rows)
        counts = {"nonnegative": self.linear.template.tangents.stop - free, "free": free}
        return {"rows": self.linear.columns.count, "psd_blocks": [], **counts}

    def best_bound(self) -> DualBound:
        return self._root.proved() if self.linear.prove else DualBound(self.floor)

    def grow(self, seconds: float) -> None:
        """If this raises, a node has been lost, and the tree must not be used again."""
        stop = min(time.monotonic() + seconds, self.run.deadline)
        with np.errstate(all="ignore"):
            while not self.is_finished and (start := time.monotonic()) < stop:
                node: Node | None = heapq.heappop(self._open)[2]
                while node is not None:
                    node = self._expand(node, may_plunge=time.monotonic() < stop)
                self._seconds += time.monotonic() - start

    def _expand(self, node: Node, may_plunge: bool) -> Node | None:
        """Put the node's children in its place, but for one that should go next."""
        self._follow_incumbent()
        if node.floor >= self._enough:
            self._file(node)
            return None
        if not self.count:
            if not self._shrink_root():
                self._bound(node)
            children = [node]
        else:
            deep = node.depth >= (_DEEPEST_PROOF if self.linear.prove else _DEEPEST)
            children = [] if deep else self._branching.children(node, self._bound)
            node.children = children if self.linear.prove else []
        if not children:
            self._suggestions.insist(node)
            self._least_closed = min(self._least_closed, node.floor)
            self._is_stuck = not self._open or node.floor <= self._open[0][0]
        children = sorted(children, key=lambda child: child.floor)
        for child in children:
            self._search(child)
        plunge = children.pop(0) if children and may_plunge and self._is_near(children[0]) else None
        for child in children:
            self._file(child)
        return plunge

    def _file(self, node: Node) -> None:
        if node.floor >= self._enough:
            self._least_closed = min(self._least_closed, node.floor)
        else:
            heapq.heappush(self._open, (node.floor, next(self._order), node))

    def _is_near(self, node: Node) -> bool:
        if node.floor >= self._enough or self.level or not self._open:
            return False
        least, cutoff = self._open[0][0], self.linear.cutoff
        return cutoff == math.inf or node.floor <= least + _PLUNGE * (cutoff - least)

    def _follow_incumbent(self) -> None:
        search, linear = self.bracket.search, self.linear
        if search.best_value < self._best and (point := search.best_point()):
            best = self._best = search.best_value
            allowed = self.run.job.gap * scale_of(best)
            cutoff = min(best - _CUTOFF * allowed, self._lattice.short_of(best), linear.cutoff)
            linear.cut_off(cutoff, np.array([point[name] for name in linear.columns.names]))
            self._enough = best - (1 - _CUTOFF) * allowed
        self._enough = min(self._enough, linear.cutoff)

    def _shrink_root(self) -> bool:
        """One round of bounding the root and shrinking its box. True if another should follow."""
        linear, root, variables = self.linear, self._root, self.linear.columns.variables
        linear.bound(root, self._enough)
        self._search(root)
        self._follow_incumbent()
        self._shrinks += 1
        if root.floor >= self._enough or not linear.is_nonlinear.any():
            return False
        before = (root.high - root.low)[variables]
        linear.shrink(root, side := self.run.aside(self.run.remaining * _SHRINK_SHARE))
        has_shrunk = ((root.high - root.low)[variables] < _SHRUNK * before).any()
        return has_shrunk and side.remaining > 0 and self._shrinks < _SHRINK_ROUNDS

    def _bound(self, node: Node) -> None:
        self.count += 1
        self.linear.bound(node, self._enough)
        if self.level and node.floor < self._enough and self.run.remaining > 0:
            bound_by_level(node, self.level, self.linear.columns, self.bracket)

    def _search(self, node: Node) -> None:
        self._suggestions.offer(node, node.floor < self._enough, self._seconds)

"""Hand the nodes' points to the search for feasible ones, within a share of the tree's work."""

from __future__ import annotations

import math

import numpy as np

from certhier.core.conic import Floats
from certhier.jobs import tuning
from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.tree.branching import WHOLE
from certhier.jobs.tree.node import Node
from certhier.verification.linear.cover import Cover

_DIVE_EVERY = 8  # points: a dive costs as much as many nodes
_FEASIBLE = 1e-6  # of a row's terms


class Suggestions:
    def __init__(self, cover: Cover, bracket: Bracket) -> None:
        self.cover, self.bracket = cover, bracket
        self._count = 0
        self._spent = self._in_vain = 0.0

    def offer(self, node: Node, is_open: bool, work: float) -> None:
        """A point that looks feasible and better goes first. `work` is the tree's so far."""
        if node.z is None or node.floor >= self.cover.cutoff:
            return
        columns, search = self.cover.columns, self.bracket.search
        x, is_whole = node.z[columns.variables], columns.is_whole[columns.variables]
        nearest = np.where(is_whole, np.round(x), x)
        is_sure = np.abs(nearest - x).max(initial=0) < WHOLE and self._looks_better(nearest)
        if not (is_sure or is_open):
            return
        if (self._in_vain if is_sure else self._spent) > tuning.LOCAL_SOLVES * work:
            return
        point, box = self._point(node), node.region.box(columns.names)
        before, start = search.best_value, search.budget.spent
        self._count += 1
        is_early = work < tuning.TREE_FIRST and before < math.inf
        with self.bracket.run.stage("search"):
            if is_sure or is_early or self._count % _DIVE_EVERY:
                search.suggest(point, box, again=is_sure)
            else:
                search.refine(point, box=box)
        self._spent += search.budget.spent - start
        if is_sure and search.best_value >= before:
            self._in_vain += search.budget.spent - start

    def insist(self, node: Node) -> None:
        """The last chance for a node that cannot be divided, and so ends the tree."""
        if node.z is not None:
            box = node.region.box(self.cover.columns.names)
            with self.bracket.run.stage("search"):
                self.bracket.search.suggest(self._point(node), box, again=True)

    def _point(self, node: Node) -> Point:
        assert node.z is not None
        columns = self.cover.columns
        x = node.z[columns.variables].tolist()
        return node.region.derivation.complete(dict(zip(columns.names, x, strict=True)))

    def _looks_better(self, x: Floats) -> bool:
        rows, z = self.cover.facts, self.cover.columns.at(x)
        terms, count = rows.value * z[rows.column], len(rows.valid)
        values = np.bincount(rows.row, terms, count)
        violations = np.where(rows.is_equality, np.abs(values), -values)
        allowed = _FEASIBLE * np.bincount(rows.row, np.abs(terms), count)
        allowed[-1] = 0.0  # the cutoff
        return not (rows.valid & (violations > allowed)).any()

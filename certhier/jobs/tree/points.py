"""Hand the nodes' points to the search for feasible ones, within a share of the tree's time."""

from __future__ import annotations

import math
import time

import numpy as np

from certhier.core.conic import Floats
from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.tree.branching import WHOLE
from certhier.jobs.tree.linear import LinearBounds
from certhier.jobs.tree.node import Node

_SHARE = 0.15  # for local solves that are not known to pay
_BEFORE_DIVES, _DIVE_EVERY = 0.5, 8  # seconds and points: a dive costs as much as many nodes
_FEASIBLE = 1e-6  # of a row's terms


class Suggestions:
    def __init__(self, linear: LinearBounds, bracket: Bracket) -> None:
        self.linear, self.bracket = linear, bracket
        self._count = 0
        self._spent = self._in_vain = 0.0

    def offer(self, node: Node, is_open: bool, age: float) -> None:
        """A point that looks feasible and better goes first. `age` is the tree's, in seconds."""
        if node.z is None or node.floor >= self.linear.cutoff:
            return
        columns, start = self.linear.columns, time.monotonic()
        x, is_whole = node.z[columns.variables], columns.is_whole[columns.variables]
        nearest = np.where(is_whole, np.round(x), x)
        is_sure = np.abs(nearest - x).max(initial=0) < WHOLE and self._looks_better(nearest)
        spent = self._in_vain if is_sure else self._spent if is_open else math.inf
        if spent > _SHARE * age:
            return
        search, point, box = self.bracket.search, self._point(node), node.box(columns.names)
        self._count, before = self._count + 1, search.best_value
        is_early = age < _BEFORE_DIVES and before < math.inf
        with self.bracket.run.stage("search"):
            if is_sure or is_early or self._count % _DIVE_EVERY:
                search.suggest(point, box, again=is_sure)
            else:
                search.refine(point, box=box)
        self._spent += (seconds := time.monotonic() - start)
        self._in_vain += seconds * (is_sure and search.best_value >= before)

    def insist(self, node: Node) -> None:
        """The last chance for a node that cannot be divided, and so ends the tree."""
        if node.z is not None:
            box = node.box(self.linear.columns.names)
            with self.bracket.run.stage("search"):
                self.bracket.search.suggest(self._point(node), box, again=True)

    def _point(self, node: Node) -> Point:
        assert node.z is not None
        columns = self.linear.columns
        x = node.z[columns.variables].tolist()
        return node.derivation.complete(dict(zip(columns.names, x, strict=True)))

    def _looks_better(self, x: Floats) -> bool:
        rows, z = self.linear.facts, self.linear.columns.at(x)
        terms, count = rows.value * z[rows.column], len(rows.valid)
        values = np.bincount(rows.row, terms, count)
        violations = np.where(rows.is_equality, np.abs(values), -values)
        allowed = _FEASIBLE * np.bincount(rows.row, np.abs(terms), count)
        allowed[-1] = 0.0  # the cutoff
        return not (rows.valid & (violations > allowed)).any()

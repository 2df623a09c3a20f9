"""Climb the ladder at the root, with each level strengthened by products of bounds."""

from __future__ import annotations

import math

from certhier.core.interfaces import Certificate
from certhier.jobs import tuning
from certhier.jobs.ladder import Ladder
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.minimising.root import Root
from certhier.jobs.minimising.rounds import refined
from certhier.jobs.turns import Strategy
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.level import Relaxation


class Levels(Strategy):
    """It starts from the bottom again once more of the variables have bounds."""

    def __init__(self, root: Root) -> None:
        self.root = root
        self._ladder: Ladder[Relaxation] | None = None
        self._open_ends: int | None = None

    def next_work(self) -> float:
        if self._open_ends is None:
            return 0.0 if self.root.is_small else tuning.TREE_FIRST
        if self._open_ends != self.root.open_ends:
            return 0.0
        return self._ladder.next_work if self._ladder else math.inf

    def share(self) -> float:
        root = self.root
        if root.unreduced.integers and root.unreduced.objective.degree <= 1:
            return tuning.USUAL  # the gap is mostly the integers' own
        # The first level often does what no tree could, and with no box few trees finish.
        is_needed = not root.levels_tried or (root.is_small and root.open_ends)
        return tuning.FAVOURED if is_needed else tuning.USUAL

    def take_turn(self) -> None:
        root = self.root
        if self._open_ends != root.open_ends:
            self._start()
            if not root.is_small:
                return
        if self._ladder and root.has_levels and (taken := self._ladder.take()):
            rung, built = taken
            solved = root.solve(self._level(rung.certificate), built)
            outcome, after = solved.outcome, None
            if solved.framed:
                after = refined(rung.certificate, solved.framed, outcome, root.bracket, rung.round)
            self._ladder.climb(rung, outcome.status, outcome.bound, after)
        root.has_levels = self.next_work() < math.inf

    def _level(self, certificate: Certificate) -> Strengthened:
        return Strengthened(certificate, commutes=not self.root.run.is_in_operators)

    def _start(self) -> None:
        root = self.root
        root.cut_off()
        self._open_ends, self._ladder = root.open_ends, None
        if not root.derivation.empty:
            problem = Framed(root.derivation, Frame({}), on_box=True).problem
            self._ladder = Ladder(
                problem, lambda level: root.relaxation(self._level(level)), root.run, root.work_of
            )
            self._ladder.refines = True
        root.has_levels = self.next_work() < math.inf

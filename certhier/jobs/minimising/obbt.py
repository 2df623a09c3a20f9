"""Optimisation-based bound tightening: minimise and maximise each variable over a relaxation."""

from __future__ import annotations

import math
from collections.abc import Iterable

from certhier.algebra.intervals import Interval, is_bounded
from certhier.jobs import tuning
from certhier.jobs.heuristics import extraction
from certhier.jobs.minimising.enclosure import tighten
from certhier.jobs.minimising.root import Root, SolvedLevel
from certhier.jobs.turns import Strategy
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.simplification import nonlinear_uses, simplify
from certhier.relaxation.level import Builder
from certhier.relaxation.run import Run

_NOTICEABLE = 0.95  # of a width: a round in which none falls to this has done nothing
_TOUCHING = 0.02  # of a width


class OBBT(Strategy):
    """Shrink the box against the incumbent, and solve again on it."""

    def __init__(self, root: Root) -> None:
        self.root = root
        self._gained = False
        self._in_vain: list[object] = []

    def next_work(self) -> float:
        last = self.root.best_for_many_solves()
        if last is None or self._circumstances(last) in self._in_vain:
            return math.inf
        return len(nonlinear_uses(self.root.derivation)) * last.work or math.inf

    def share(self) -> float:
        last = self.root.best_for_many_solves()
        if self._gained and not self.root.levels_trail:
            return tuning.FAVOURED
        is_strong = last and last.is_complete and (self.root.is_small or not self.root.levels_trail)
        return tuning.USUAL if is_strong else tuning.NEGLECTED

    def take_turn(self) -> None:
        root, derivation, last = self.root, self.root.derivation, self.root.best_for_many_solves()
        assert last is not None
        root.run.say("tightening the box")
        root.bracket.cut_off(derivation)
        side = root.run.side_task(1 / 2)
        shrunk = shrink(derivation, nonlinear_uses(derivation), last.level.identity, side)
        simplify(derivation)
        root.note_tightening()
        self._gained = shrunk and not derivation.empty and root.gains(last, root.solve(last.level))
        if not self._gained:
            self._in_vain.append(self._circumstances(last))

    def _circumstances(self, solved: SolvedLevel) -> object:
        return solved.level.certificate, f"{self.root.bracket.search.best_value:.5g}"


def shrink(derivation: Derivation, names: Iterable[str], identity: Builder, run: Run) -> bool:
    """One round. True if the box shrank noticeably."""
    before = dict(derivation.box)
    waiting = [(name, sign) for name in names for sign in (1, -1)]
    failures = 0
    while waiting and failures < tuning.PATIENCE and not (derivation.empty or run.budget.is_spent):
        outcome = tighten(derivation, *waiting.pop(0), identity, run)
        failures = 0 if outcome else failures + 1
        if outcome and outcome.moments:
            # An end that this solution touches cannot move.
            point = extraction.mean(outcome.moments)
            waiting = [
                (v, sign) for v, sign in waiting if not _touches(point[v], derivation.box[v], sign)
            ]
    widths = (
        (derivation.box[v][1] - derivation.box[v][0], high - low)
        for v, (low, high) in before.items()
    )
    return derivation.empty or any(new < _NOTICEABLE * old for new, old in widths)


def _touches(value: float, ends: Interval, sign: int) -> bool:
    return is_bounded(ends) and abs(value - ends[sign < 0]) < _TOUCHING * (ends[1] - ends[0])

"""Optimisation-based bound tightening: minimise and maximise each variable over a relaxation."""

from __future__ import annotations

import math
from collections.abc import Iterable

from certhier.algebra.intervals import Interval, is_bounded
from certhier.jobs.heuristics import extraction
from certhier.jobs.minimising.enclosure import tighten
from certhier.jobs.minimising.root import SolvedLevel
from certhier.jobs.minimising.strategy import Strategy
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.simplification import nonlinear_uses, simplify
from certhier.relaxation.level import Builder
from certhier.relaxation.run import Run

_MOST_FAILURES = 3  # in a row
_NOTICEABLE = 0.95  # of a width: a round in which none falls to this has done nothing
# Its share of the time: after a round that paid, with few variables, and where the level is weak.
_GAINING, _SMALL_SHARE, _TRAILING = 10.0, 3.0, 0.2
_OPEN_WIDTH = 1e-3  # stands in for that of an interval with an open end
_TOUCHING = 0.02  # of a width


class OBBT(Strategy):
    """Shrink the box against the incumbent, and solve again on it."""

    _gained = False

    def price(self) -> float:
        last = self.root.workhorse()
        if last is None or self._circumstances(last) in self.exhausted:
            return math.inf
        self.share = self._share(last)
        return len(nonlinear_uses(self.root.derivation)) * last.seconds or math.inf

    def take_turn(self) -> None:
        root, derivation, last = self.root, self.root.derivation, self.root.workhorse()
        assert last is not None
        root.run.say("tightening the box")
        root.bracket.cut_off(derivation)
        side = root.run.aside(root.run.remaining / 2)
        shrunk = shrink(derivation, nonlinear_uses(derivation), last.level.identity, side)
        simplify(derivation)
        root.note_tightening()
        self._gained = shrunk and not derivation.empty and root.gains(last, root.solve(last.level))
        if not self._gained:
            self.exhausted.append(self._circumstances(last))

    def _share(self, last: SolvedLevel) -> float:
        if self._gained:
            return _GAINING
        if last.is_complete and self.root.is_small:
            return _SMALL_SHARE
        return 1.0 if last.is_complete and not self.root.levels_trail else _TRAILING

    def _circumstances(self, solved: SolvedLevel) -> object:
        return solved.level.certificate, f"{self.root.bracket.search.best_value:.5g}"


def shrink(derivation: Derivation, names: Iterable[str], identity: Builder, run: Run) -> bool:
    """One round. True if the box shrank noticeably."""
    before = dict(derivation.box)
    waiting = [(name, sign) for name in names for sign in (1, -1)]
    failures = 0
    while waiting and failures < _MOST_FAILURES and not derivation.empty and run.remaining > 0:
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
    width = ends[1] - ends[0] if is_bounded(ends) else _OPEN_WIDTH
    return abs(value - ends[sign < 0]) < _TOUCHING * width

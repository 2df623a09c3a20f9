"""The levels that the installed certificates offer, handed out cheapest first."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

from certhier.core.identity import Free
from certhier.core.interfaces import Certificate
from certhier.core.registry import installed
from certhier.core.tolerances import scale_of
from certhier.jobs.minimising.rlt import Strengthened
from certhier.jobs.minimising.root import Root
from certhier.jobs.minimising.strategy import Strategy
from certhier.jobs.minimising.watchdog import within
from certhier.model.problem import Problem
from certhier.reductions.scaling import Framed, choose_frame
from certhier.relaxation.level import Relaxation
from certhier.relaxation.outcome import Outcome

_SECONDS_PER_UNKNOWN = 2e-5
_SETUP, _SECONDS_PER_TERM = 1.0, 5e-4  # lets the tree go first, which often suffices
_PRICING, _PRICING_PER_TERM = 0.2, 1e-4  # seconds, in which a level must state its identity
_SOLVING_PER_STATING = 50  # or else it is priced at so many times the time that it took
_UNDERPRICED, _PETTY = 1.5, 0.02  # a level waits if it is this much dearer, and by these seconds
_MEASURABLE = 0.2  # seconds: a shorter solve says nothing of how good the estimates are
_BEHIND = 4.0  # a hierarchy waits this many times longer while another's bound is ahead
# A hierarchy is left after this many levels in a row that gave nothing new.
_PATIENCE = 3
# The first level often does what no tree could, so it must not wait too long.
_FIRST_SHARE, _FIRST_SHARE_OF_INTEGERS = 8.0, 3.0
_TRAILING = 0.5  # once the tree has passed several levels
_AFFORDABLE = 0.1  # of the time left: if the cheapest level takes more, none is counted on
_SMALL_SHARE = 2.0  # with few variables, the next level is cheap and often exact
_SHARE_OF_LINEAR_INTEGERS = 0.7  # under a linear objective, the gap is mostly the integers' own
_NOISE = 1e-7  # a bound that rises by less is nothing new


@dataclass(eq=False)
class Rung:
    """`seconds` is a floor until the relaxation has been built. The rest is from lower rungs."""

    level: Strengthened
    higher: Iterator[Certificate]
    seconds: float
    slowness: float = 1.0
    failures: int = 0
    best: float = -math.inf

    @property
    def price(self) -> float:
        return self.seconds * self.slowness


class Ladder(Strategy):
    """Solve the cheapest level that has not been tried."""

    _problem: Problem
    _open_ends: int | None = None  # when it last began; it begins again once there are fewer

    def __init__(self, root: Root) -> None:
        super().__init__(root)
        self._rungs: list[Rung] = []
        self._shapes: set[tuple[object, ...]] = set()
        self._too_large = 0  # levels that could not be built: the first one is still to come

    def price(self) -> float:
        self.share = self._share()
        if self._open_ends != self.root.open_ends:
            is_due = self.root.is_small or self._open_ends is not None
            return 0.0 if is_due else _SETUP + _SECONDS_PER_TERM * self.root.terms
        return self._next().price if self._rungs else math.inf

    def take_turn(self) -> None:
        if self._open_ends != self.root.open_ends:
            self._set_up()
            if not (self.root.is_small and self._rungs):
                return
        rung = self._next()
        expected, built = rung.seconds, self.root.relaxation(rung.level)
        if isinstance(built, Relaxation):
            rung.seconds = self.root.price(built)
            if rung.seconds > _UNDERPRICED * expected + _PETTY:
                return  # it waits its turn at its real price
        self._rungs.remove(rung)
        if self._is_repeat(built):
            self._queue(replace(rung, failures=rung.failures + 1))
        else:
            self._too_large += isinstance(built, Outcome) and built.status == "limit"
            solved = self.root.solve(rung.level, built)
            self._climbed(rung, solved.outcome, solved.seconds)

    def _next(self) -> Rung:
        """The cheapest, where a hierarchy that has fallen behind another counts as dearer."""
        lead = max(rung.best for rung in self._rungs)
        left = (rung for rung in self._rungs if rung.price < self.root.run.remaining)
        return min(
            list(left) or self._rungs,
            key=lambda rung: rung.price * (_BEHIND if -math.inf < rung.best < lead else 1),
        )

    def _share(self) -> float:
        root = self.root
        if root.unreduced.integers and root.unreduced.objective.degree <= 1:
            return _SHARE_OF_LINEAR_INTEGERS
        if root.levels_tried == self._too_large:
            return _FIRST_SHARE_OF_INTEGERS if root.unreduced.integers else _FIRST_SHARE
        if root.is_small:
            return _SMALL_SHARE
        return _TRAILING if root.levels_trail and root.levels_tried > 1 else 1.0

    def _set_up(self) -> None:
        self.root.cut_off()
        self._open_ends, self._rungs, self._shapes = self.root.open_ends, [], set()
        if (derivation := self.root.derivation).empty:
            return
        self._problem = Framed(derivation, choose_frame(derivation, "none"), on_box=True).problem
        for plugin in installed().classes(Certificate):
            levels = levels_of(plugin, self._problem)
            if self.root.run.remaining > 0 and (first := next(levels, None)):
                self._rungs.append(Rung(Strengthened(first), levels, self._floor(first)))
        self.root.has_levels = self.price() < _AFFORDABLE * self.root.run.remaining

    def _is_repeat(self, relaxation: Relaxation | Outcome) -> bool:
        """Low levels of different hierarchies often coincide once they are strengthened."""
        if isinstance(relaxation, Outcome):
            return False
        shape = relaxation.expansion.shape
        identity = relaxation.expansion.system.identity
        left = identity.weight.degree, identity.denominator.degree
        key = shape.rows, tuple(shape.psd_blocks), shape.nonnegative, shape.free, left
        seen = key in self._shapes
        self._shapes.add(key)
        return seen

    def _climbed(self, rung: Rung, outcome: Outcome, seconds: float) -> None:
        helped = outcome.bound - _NOISE * scale_of(outcome.bound) > rung.best
        rung.failures, rung.best = 0 if helped else rung.failures + 1, max(rung.best, outcome.bound)
        if seconds > _MEASURABLE:
            rung.slowness = seconds / max(rung.seconds, _MEASURABLE / 2)
        if outcome.status not in ("limit", "skipped", "error"):
            self._queue(rung)

    def _queue(self, below: Rung) -> None:
        if below.failures < _PATIENCE and (certificate := next(below.higher, None)):
            seconds = max(below.seconds, self._floor(certificate))
            self._rungs.append(replace(below, level=Strengthened(certificate), seconds=seconds))

    def _floor(self, certificate: Certificate) -> float:
        """The least seconds that the level could take, by the unknowns in its identity."""
        start = time.process_time()
        allowed = _PRICING + _PRICING_PER_TERM * self.root.terms
        try:
            identity = within(allowed, lambda: certificate.identity(self._problem))
        except Exception:  # too large, or broken: building it will say which
            identity = None
        if identity is None:
            return _SOLVING_PER_STATING * (time.process_time() - start)
        sizes = (
            (len(t.cone.basis), isinstance(t.cone, Free), len(t.products)) for t in identity.terms
        )
        return _SECONDS_PER_UNKNOWN * sum(
            k * (n if free else n * (n + 1) // 2) for n, free, k in sizes
        )


def levels_of(plugin: type[Certificate], problem: Problem) -> Iterator[Certificate]:
    try:
        yield from plugin.ladder(problem)
    except Exception as error:
        warnings.warn(f"the ladder of {plugin.name!r} failed: {error}", stacklevel=2)

"""The one ladder: the levels that the installed certificates offer, cheapest first.

Minimising, proving and programs all climb it. Each says how to build a level, solves what it is
handed, and tells the ladder how that went.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from certhier.core.identity import Free
from certhier.core.interfaces import Certificate, is_adaptive
from certhier.core.registry import installed
from certhier.core.tolerances import scale_of
from certhier.jobs import tuning
from certhier.model.problem import Problem
from certhier.relaxation.level import Relaxation
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run

Built = TypeVar("Built", bound=Relaxation)

_WORK_PER_UNKNOWN = 2e-5  # to build and solve a level, at the least
_WORK_PER_TERM = 1e-4  # to state its identity
_LONGEST_SPEC = 80


@dataclass(frozen=True, eq=False)
class Rung:
    """A hierarchy's next level, and those that are `higher`.

    `work` is that of the level below, then a guess from the size of the identity once it
    `is_sized`, and last an estimate from the built level. `best` and `failures` are from below.
    `round` is above 1 for a level that was refined from the solution of the one before.
    """

    certificate: Certificate
    higher: Iterator[Certificate]
    work: float
    best: float = -math.inf
    failures: int = 0
    round: int = 1
    is_sized: bool = False


class Ladder(Generic[Built]):
    """The hierarchies are asked for their levels on `problem`, and `build` makes one.

    A hierarchy is left after `patience` levels in a row that gave nothing new. If the climber
    `refines`, an adaptive level is worth solving even where it repeats another.
    """

    def __init__(
        self,
        problem: Problem,
        build: Callable[[Certificate], Built | Outcome],
        run: Run,
        work_of: Callable[[Built], float] = lambda level: level.work,
    ) -> None:
        self.patience, self.refines = tuning.PATIENCE, False
        self._problem, self._build, self._work_of, self._run = problem, build, work_of, run
        self._rungs: list[Rung] = []
        self._taken_at = 0.0
        self._shapes: set[tuple[object, ...]] = set()
        for plugin in installed().classes(Certificate):
            levels = _levels_of(plugin, problem)
            if not run.budget.is_late and (first := next(levels, None)):
                self._rungs.append(Rung(first, levels, 0.0))

    @property
    def next_work(self) -> float:
        return min((rung.work for rung in self._rungs), default=math.inf)

    def take(self) -> tuple[Rung, Built | Outcome] | None:
        """Build the cheapest level. None if it was only sized, is a repeat, or must wait."""
        rung = min(self._rungs, key=lambda rung: (rung.work, is_adaptive(rung.certificate)))
        self._rungs.remove(rung)
        if not rung.is_sized:
            work = max(rung.work, self._least_work(rung.certificate))
            self._rungs.append(replace(rung, work=work, is_sized=True))
            return None
        self._taken_at = self._run.budget.spent
        level = self._build(rung.certificate)
        if isinstance(level, Outcome):
            return rung, level
        work = self._work_of(level)
        if work > 2 * rung.work + tuning.SHORTEST_TURN:
            self._rungs.append(replace(rung, work=work))
            return None
        rung = replace(rung, work=work)
        # Low levels of different hierarchies often coincide.
        shape = _shape(level)
        if shape in self._shapes and not (self.refines and is_adaptive(rung.certificate)):
            self.climb(rung, "bound")
            return None
        self._shapes.add(shape)
        return rung, level

    def climb(
        self, rung: Rung, status: str, value: float = -math.inf, refined: Certificate | None = None
    ) -> None:
        """Offer the `refined` level, or else the one above this. A larger `value` is better."""
        helped = value - self._run.tolerances.polish * scale_of(value) > rung.best
        failures = 0 if helped else rung.failures + 1
        if status in ("limit", "skipped", "error") or failures >= self.patience:
            return
        if certificate := refined or next(rung.higher, None):
            spent = self._run.budget.spent - self._taken_at
            work = max(rung.work, spent)
            best, number = max(rung.best, value), rung.round + 1 if refined else 1
            self._rungs.append(Rung(certificate, rung.higher, work, best, failures, number))

    def _least_work(self, certificate: Certificate) -> float:
        """By the number of unknowns in the level's identity, without expanding it."""
        try:
            terms = certificate.identity(self._problem).terms
        except Exception:  # too large, or broken: building it will say which
            return tuning.SHORTEST_TURN
        self._run.budget.charge(_WORK_PER_TERM * len(terms))
        unknowns = 0
        for term in terms:
            size = len(term.cone.basis)
            each = size if isinstance(term.cone, Free) else size * (size + 1) // 2
            unknowns += each * len(term.products)
        return _WORK_PER_UNKNOWN * unknowns


def entry(
    certificate: str | None, status: str, seconds: float, notes: Sequence[str] = (), **values: Any
) -> dict[str, Any]:
    """One step, as a result's `ladder` lists it."""
    spec = certificate and abridged(certificate)
    step = {"certificate": spec, "strengthening": list(notes), "status": status}
    return step | {"bound": None} | values | {"seconds": seconds}


def abridged(spec: str) -> str:
    """A later round may hold whole bases among its options."""
    return spec if len(spec) <= _LONGEST_SPEC else spec[:_LONGEST_SPEC] + "..."


def shown(step: dict[str, Any]) -> str:
    """The same, as a line of progress."""
    key = "relaxation_value" if step["status"] == "unverified" else "best_value"
    value = step.get(key, step["bound"])
    outcome = step["status"] if value is None else f"{value:.8g}"
    notes = "; ".join(step["strengthening"])
    return f"{step['certificate']:<24}{outcome:>16}{step['seconds']:>8.2f} s  {notes}".rstrip()


def _levels_of(plugin: type[Certificate], problem: Problem) -> Iterator[Certificate]:
    try:
        if plugin.takes_operators or not problem.operators:
            yield from plugin.ladder(problem)
    except Exception as error:
        warnings.warn(f"the ladder of {plugin.name!r} failed: {error}", stacklevel=2)


def _shape(level: Relaxation) -> tuple[object, ...]:
    shape, identity = level.expansion.shape, level.expansion.system.identity
    left = identity.weight.degree, identity.denominator.degree
    return shape.rows, tuple(shape.psd_blocks), shape.nonnegative, shape.free, left

"""Several strategies share one budget by taking turns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from certhier.jobs import tuning
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run


class Strategy(ABC):
    """One way to make progress, in steps. `spent` is the work that it has had."""

    spent = 0.0

    @abstractmethod
    def next_work(self) -> float:
        """The work that its next turn should take; infinite if it has nothing to do."""

    def share(self) -> float:
        """Its claim on the work, beside the others'."""
        return tuning.USUAL

    @abstractmethod
    def take_turn(self) -> None: ...


def take_turns(strategies: Iterable[Strategy], run: Run, is_over: Callable[[], bool]) -> None:
    """Keep each strategy's work in proportion to its share, until none has anything to do."""
    active = list(strategies)
    while not (run.budget.is_spent or is_over()) and take_a_turn(active, run):
        pass


def take_a_turn(active: list[Strategy], run: Run) -> Strategy | None:
    """Of the strategy that is furthest behind its share. One that fails is removed."""
    budget = run.budget
    work = {strategy: strategy.next_work() for strategy in active}
    affordable = [s for s in active if work[s] < tuning.OPTIMISM * budget.left]
    if not affordable:
        if any(map(math.isfinite, work.values())):
            budget.note_shortage()
        return None
    chosen = min(affordable, key=lambda s: (s.spent + work[s]) / s.share())
    before = budget.spent
    try:
        chosen.take_turn()
    except Exception as error:  # the other strategies, and what has been found, are still good
        run.retries.append(f"without {type(chosen).__name__}: {Outcome.failed(error).message}")
        active.remove(chosen)
    chosen.spent += budget.spent - before
    return chosen

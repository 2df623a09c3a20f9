"""What a run does with the outcomes of a solve that is still going on."""

from __future__ import annotations

import math
from dataclasses import dataclass

from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.reductions.presolve.derivation import Derivation
from certhier.relaxation.outcome import Outcome

NEXT_LOOK = 1.6  # about the growth of the iterations until a backend next offers its iterate


@dataclass(frozen=True)
class Interim:
    """A relaxation's `Watcher`: it keeps and reports each bound, and stops at a closed gap.

    It also stops a solve whose next outcome would come after `most_iterations`.
    """

    bracket: Bracket
    derivation: Derivation
    most_iterations: float = math.inf

    def point(self) -> Point | None:
        search = self.bracket.search
        if not search.best_point():
            with self.bracket.run.stage("search"):
                search.explore(2)
        return search.best_point()

    def accepts(self, outcome: Outcome) -> bool:
        bracket = self.bracket
        is_last = NEXT_LOOK * outcome.iterations > self.most_iterations
        if outcome.status != "bound":
            return is_last
        bracket.record(self.derivation, outcome)
        so_far = answer(bracket, final=False)
        if so_far.bound is not None:
            bracket.run.say(f"verified bound {so_far.bound:.8g}", so_far=so_far)
        return is_last or bracket.is_closed()

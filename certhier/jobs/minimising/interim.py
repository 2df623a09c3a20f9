"""What a run does with the outcomes of a solve that is still going on."""

from __future__ import annotations

from dataclasses import dataclass

from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.reductions.presolve.derivation import Derivation
from certhier.relaxation.outcome import Outcome


@dataclass(frozen=True)
class Interim:
    """A relaxation's `Watcher`: it keeps and reports each bound, and stops at a closed gap."""

    bracket: Bracket
    derivation: Derivation

    def point(self) -> Point | None:
        search = self.bracket.search
        if not search.best_point():
            with self.bracket.run.stage("search"):
                search.explore(2)
        return search.best_point()

    def accepts(self, outcome: Outcome) -> bool:
        bracket = self.bracket
        if outcome.status != "bound":
            return False
        bracket.record(self.derivation, outcome)
        so_far = answer(bracket, final=False)
        if so_far.bound is not None:
            bracket.run.say(f"verified bound {so_far.bound:.8g}", so_far=so_far)
        return bracket.is_closed()

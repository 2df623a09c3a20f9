"""The automatic mode: find a good point, then work on the bound until the gap closes."""

from __future__ import annotations

import time

from certhier.jobs.minimising.boxing import Enclosure
from certhier.jobs.minimising.branch_and_bound import BranchAndBound
from certhier.jobs.minimising.ladder import Ladder
from certhier.jobs.minimising.multistart import Multistart
from certhier.jobs.minimising.obbt import OBBT
from certhier.jobs.minimising.root import Root
from certhier.jobs.minimising.strategy import Strategy
from certhier.jobs.minimising.triangle_cuts import TriangleCuts
from certhier.reductions.presolve import presolve
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run

_QUICK_TREE = 1000  # products: with integers, a smaller problem's tree finds a point sooner
_OPTIMISM = 1.5  # prices are rough, and a solve that is cut short still gives a bound


def climb(run: Run) -> Result:
    root = Root(presolve(run.problem), run)
    if not root.derivation.empty:
        search = Multistart(root)
        root.announce("looking for a feasible point")
        if not root.derivation.integers or root.products > _QUICK_TREE:
            _give_turn(search)
        root.announce("bounding")
        kinds = Enclosure, Ladder, BranchAndBound, TriangleCuts, OBBT
        _take_turns(root, [*(kind(root) for kind in kinds), search])
        with run.stage("search"):
            root.bracket.search.add_ties()
    return root.answer()


def _take_turns(root: Root, strategies: list[Strategy]) -> None:
    """The next turn goes to the strategy that will then have had the least of its share of time."""
    while not root.is_over:
        prices = {strategy: strategy.price() for strategy in strategies}
        possible = [s for s in strategies if prices[s] < _OPTIMISM * root.run.remaining]
        if not possible:
            return
        chosen = min(possible, key=lambda s: (s.spent + prices[s]) / s.share)
        if not _give_turn(chosen):
            strategies.remove(chosen)


def _give_turn(strategy: Strategy) -> bool:
    """False if it failed. The other strategies, and the bound so far, are still good."""
    start = time.monotonic()
    try:
        strategy.take_turn()
    except Exception as error:
        cause = Outcome.failed(error).message
        strategy.root.run.retries.append(f"without {type(strategy).__name__}: {cause}")
        return False
    strategy.spent += time.monotonic() - start
    return True

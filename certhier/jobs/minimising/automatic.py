"""The automatic mode: find a good point, then work on the bound until the gap closes."""

from __future__ import annotations

from certhier.jobs import tuning
from certhier.jobs.minimising.boxing import Boxing
from certhier.jobs.minimising.branch_and_bound import BranchAndBound
from certhier.jobs.minimising.levels import Levels
from certhier.jobs.minimising.multistart import Multistart
from certhier.jobs.minimising.obbt import OBBT
from certhier.jobs.minimising.root import Root
from certhier.jobs.minimising.triangle_cuts import TriangleCuts
from certhier.jobs.turns import take_turns
from certhier.relaxation import chain
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run


def minimise(run: Run) -> Result:
    root = Root(chain.presolved(run.problem, run), run)
    if run.is_in_operators:  # they have no points, and no box to cut up
        take_turns([Levels(root)], run, lambda: root.is_over)
    elif not root.derivation.empty:
        search = Multistart(root)
        root.announce("looking for a feasible point")
        if not root.derivation.integers or root.work_of_linear_root > tuning.LONGEST_TURN:
            search.take_turn()  # or else the tree's first nodes find a point sooner
        root.announce("bounding")
        kinds = Boxing, Levels, BranchAndBound, TriangleCuts, OBBT
        take_turns([*(kind(root) for kind in kinds), search], run, lambda: root.is_over)
    return root.answer()

"""When to grow the tree, and with which relaxation at its nodes."""

from __future__ import annotations

import math
from typing import Any

from certhier.algebra.intervals import is_bounded
from certhier.core.tolerances import scale_of
from certhier.jobs import tuning
from certhier.jobs.minimising.root import Root, SolvedLevel
from certhier.jobs.tree import Tree
from certhier.jobs.turns import Strategy

_LINEAR = "linear relaxations"
_LINEAR_LABELS: dict[str, Any] = {"certificate": None, "equator": None, "backend": "highs"}


class BranchAndBound(Strategy):
    """Grow a tree of smaller boxes, for longer each turn. `_at_nodes` is the level at its nodes."""

    def __init__(self, root: Root) -> None:
        self.root = root
        self._tree: Tree | None = None
        self._at_nodes: SolvedLevel | None = None
        self._is_rising = True
        # Plugins that the user named are to do the work, so every node then has a level.
        self._is_prescribed = bool(root.run.job.backend or root.run.job.equator)

    def next_work(self) -> float:
        tree, better = self._tree, self._better_level()
        if better:
            return max(tuning.SHORTEST_TURN, 3 * better.work)  # the root and its two children
        if tree is None:
            first = min(self.root.work_of_linear_root, self.root.run.budget.left / 2)
            return math.inf if self._is_prescribed else first
        if tree.is_finished and not self._has_better_box():
            return math.inf
        turn = min(max(tuning.SHORTEST_TURN, self.spent / 2), tuning.LONGEST_TURN)
        return min(turn, self.root.run.budget.left)

    def share(self) -> float:
        root, tree = self.root, self._tree
        if tree is None:  # a dear linear program rarely beats a level, but for its integers
            is_dear = root.work_of_linear_root > tuning.TREE_FIRST and not root.derivation.integers
            leads = not (is_dear and root.strongest())
        else:
            leads = -math.inf < tree.floor >= root.bracket.bound.value
        if not (leads or self._at_nodes or self._better_level()):
            return tuning.NEGLECTED
        # With integers a bound moves in jumps, so its pace says little.
        return tuning.FAVOURED if self._is_rising or root.derivation.integers else tuning.USUAL

    def take_turn(self) -> None:
        root, budget, start = self.root, self.root.run.budget, self.root.run.elapsed
        work = min(max(self.next_work(), tuning.SHORTEST_TURN), tuning.LONGEST_TURN)
        tree = self._planted()
        root.run.say("branching")
        before, spent = tree.floor, budget.spent
        tree.grow(work / 4)
        if tree.floor > -math.inf or self.spent:  # or else levels should soon look for a box
            tree.grow(work * 3 / 4)
        # The bound is rising if it would close the gap in time, at this pace.
        gain, gap = tree.floor - before, root.goal(tree.floor) - before
        self._is_rising = gain * budget.left > gap * (budget.spent - spent)

        bound = tree.cover.best_bound()
        note = f"branching into {tree.count} boxes" if tree.count > 1 else "no branching"
        if solved := self._at_nodes:
            labels = solved.outcome.labels | root.labels(solved.level, note)
        else:
            labels = _LINEAR_LABELS | {"strengthening": [_LINEAR, note], "sizes": tree.sizes}
        root.bracket.adopt(bound, **labels)
        if root.bracket.search.is_running_away():
            root.bracket.seek_curve()
        status = {math.inf: "infeasible", -math.inf: "inaccurate"}.get(bound.value, "bound")
        root.log(labels["certificate"] or _LINEAR, status, bound.value, start, [note])

    def _planted(self) -> Tree:
        """The tree so far, or a new one if there is a better start."""
        root = self.root
        if better := self._better_level():
            self._tree, self._at_nodes = Tree(root.derivation, root.bracket, better.level), better
        elif self._tree and self._has_better_box():
            level = self._at_nodes.level if self._at_nodes else None
            self._tree = Tree(root.derivation, root.bracket, level)
        elif self._tree is None:
            self._tree = Tree(root.unreduced, root.bracket)
        return self._tree

    def _has_better_box(self) -> bool:
        """Whether levels have bounded variables that the tree's root could not."""
        tree, box = self._tree, self.root.derivation.box
        return tree is not None and any(v in box and is_bounded(box[v]) for v in tree.unbounded)

    def _better_level(self) -> SolvedLevel | None:
        """A tree is worth starting again once a single relaxation has caught up with it."""
        best, tree, used = self.root.best_for_many_solves(), self._tree, self._at_nodes
        if best is None or best is used:
            return None
        if tree is None:
            return best if self._is_prescribed else None
        if tree.is_finished and (used or not self._has_better_box()):
            return best if best.level != tree.level else None
        bound = best.outcome.bound
        is_ahead = bound - self.root.run.tolerances.polish * scale_of(bound) > tree.floor
        if used:
            return best if is_ahead or best.is_complete > used.is_complete else None
        head_start = tuning.HEAD_START * best.work if self._is_rising else best.work
        has_had_time = self.spent > min(head_start, self.root.run.budget.left)
        return best if has_had_time and is_ahead and best.is_complete else None

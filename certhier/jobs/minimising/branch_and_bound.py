"""When to grow the tree, and with which relaxation at its nodes."""

from __future__ import annotations

import math
import time
from typing import Any

from certhier.algebra.intervals import is_bounded
from certhier.core.tolerances import scale_of
from certhier.jobs.minimising.root import Root, SolvedLevel
from certhier.jobs.minimising.strategy import Strategy
from certhier.jobs.tree import Tree

_GLANCE, _FIRST_TURN, _LONGEST_TURN = 0.05, 0.2, 2.0  # seconds
_SECONDS_PER_TERM, _SECONDS_PER_CROWDED_PRODUCT = 2e-4, 1e-4
_DEAR = 0.8  # seconds, for the first turn
_SHORTEST_LEVEL_TURN, _LEVELS_IN_A_TURN = 0.5, 3  # seconds and solves, with a level at each node
_INCOMPLETE = 5  # times dearer, for a level that leaves out terms and so may never close a node
_AHEAD = 1e-6  # a relative lead that is more than the solver's noise
# Its share of the time: while the best bound is its own and rising, its own, and another's.
_RISING, _LEADING, _TRAILING = 6.0, 2.0, 0.3
_SLOWING = 3.0  # a bound counts as rising if it would close in time at a pace this much slower
# Linear nodes give way to a level that is still ahead when they have had this many times its time.
_HEAD_START = 15
_FAR_AHEAD = 0.1  # or at once, if they have slowed and it leaves only this share of their gap
_LINEAR = "linear relaxations"
_LINEAR_LABELS: dict[str, Any] = {"certificate": None, "equator": None, "backend": "highs"}


class BranchAndBound(Strategy):
    """Grow a tree of smaller boxes, for longer each turn. `_seed` is the level at its nodes."""

    def __init__(self, root: Root) -> None:
        super().__init__(root)
        self._tree: Tree | None = None
        self._seed: SolvedLevel | None = None
        self._is_rising = True
        # Plugins that the user named are to do the work, so every node then has a level.
        self._is_prescribed = bool(root.run.job.backend or root.run.job.equator)

    def price(self) -> float:
        tree, better = self._tree, self._better_level()
        self.share = self._share(has_level=bool(better or self._seed))
        if seed := better or self._seed:
            if tree and tree.is_finished and not better:
                return math.inf
            turn = max(_SHORTEST_LEVEL_TURN, _LEVELS_IN_A_TURN * seed.seconds)
            return turn if seed.is_complete else _INCOMPLETE * turn
        if tree is None:
            return math.inf if self._is_prescribed else self._first_price()
        turn = min(max(_FIRST_TURN, self.spent / 2), _LONGEST_TURN, self.root.run.remaining)
        return math.inf if tree.is_finished and not self._has_better_box() else turn

    def take_turn(self) -> None:
        root, start = self.root, time.monotonic()
        seconds = min(max(self.price(), _FIRST_TURN), _LONGEST_TURN)
        if better := self._better_level():
            self._tree, self._seed = Tree(root.derivation, root.bracket, better.level), better
        elif self._has_better_box():
            self._tree = Tree(root.derivation, root.bracket)
        tree = self._tree = self._tree or Tree(root.unreduced, root.bracket)
        root.run.say("branching")
        before = tree.floor
        tree.grow(_GLANCE)
        if before == -math.inf and root.derivation.integers:  # its first turn may count as rising
            before = tree.floor
        if not self.spent and tree.floor == -math.inf:  # levels should soon look for a box
            seconds = 2 * (time.monotonic() - start)
        tree.grow(seconds - _GLANCE)
        gap = root.goal(tree.floor) - before
        pace = (tree.floor - before) / max(time.monotonic() - start, _GLANCE)
        self._is_rising = before > -math.inf and pace * root.run.remaining > _SLOWING * gap
        bound = tree.best_bound()
        note = f"branching into {tree.count} boxes" if tree.count > 1 else "no branching"
        if seed := self._seed:
            labels = seed.outcome.labels | root.labels(seed.level, note)
        else:
            labels = _LINEAR_LABELS | {"strengthening": [_LINEAR, note], "sizes": tree.sizes}
        root.bracket.adopt(bound, **labels)
        if root.bracket.search.is_running_away():
            root.bracket.seek_curve()
        status = {math.inf: "infeasible", -math.inf: "inaccurate"}.get(bound.value, "bound")
        root.log(labels["certificate"] or _LINEAR, status, bound.value, start, [note])

    def _share(self, has_level: bool) -> float:
        root, tree = self.root, self._tree
        if tree is None:  # a dear linear program rarely beats a level, but for its integers
            is_dear = self._first_price() > _DEAR and not root.derivation.integers
            leads = not (is_dear and root.strongest())
        else:
            leads = -math.inf < tree.floor >= root.bracket.bound.value
        if not (leads or has_level):
            return _TRAILING
        # With integers a bound moves in jumps, and a level that is behind rarely catches up.
        is_rising = self._is_rising or (root.derivation.integers and root.levels_tried)
        return _RISING if is_rising else _LEADING

    def _first_price(self) -> float:
        """The simplex method slows down with the number of products that share a variable."""
        root = self.root
        crowding = root.products**2 / max(1, len(root.unreduced.box))
        seconds = _SECONDS_PER_TERM * root.terms + _SECONDS_PER_CROWDED_PRODUCT * crowding
        return min(_FIRST_TURN / 2 + seconds, root.run.remaining / 2)

    def _has_better_box(self) -> bool:
        """Whether levels have bounded variables that the tree's root could not."""
        tree, box = self._tree, self.root.derivation.box
        return tree is not None and any(v in box and is_bounded(box[v]) for v in tree.unbounded)

    def _better_level(self) -> SolvedLevel | None:
        """A tree is worth starting again once a single relaxation has caught up with it."""
        last, tree, seed = self.root.workhorse(), self._tree, self._seed
        if last is None or last is seed:
            return None
        if tree is None:
            return last if self._is_prescribed else None
        if tree.is_finished and (seed or not self._has_better_box()):
            return last if last.level != tree.level else None
        if seed:
            is_better = (
                last.is_complete and not seed.is_complete
            ) or last.outcome.bound >= tree.floor
            return last if is_better else None
        best = self.root.bracket.search.best_value
        is_far_ahead = best - last.outcome.bound < _FAR_AHEAD * (best - tree.floor) < math.inf
        head_start = 0 if is_far_ahead and not self._is_rising else _HEAD_START * last.seconds
        has_had_time = self.spent > min(head_start, self.root.run.remaining)
        is_ahead = last.outcome.bound - _AHEAD * scale_of(last.outcome.bound) > tree.floor
        return last if has_had_time and is_ahead and last.is_complete else None

"""Separate the triangle inequalities (Padberg; Burer and Letchford) that the moments violate.

With each variable mapped to [-1, 1], a triangle cut is `1 ± xy ± xz ± yz >= 0` with an even number
of minus signs. It is a product of three bounds, plus that product's mirror image.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from certhier.algebra.intervals import is_bounded
from certhier.jobs import tuning
from certhier.jobs.minimising.rlt import Strengthened, Triple
from certhier.jobs.minimising.root import Root
from certhier.jobs.turns import Strategy
from certhier.relaxation.moments import Moments

_MOST_VARIABLES = 150  # all triples are listed
_NARROWEST = 1e-6  # the moments of a narrower interval are noise
_FEWEST_NEW, _MOMENTS_PER_CUT = 100, 5  # a round's cuts may add a fifth to the level's size
_VIOLATED, _TIGHT = -1e-3, 1e-2  # the slack at which a cut is added, and is kept


class TriangleCuts(Strategy):
    def __init__(self, root: Root) -> None:
        self.root = root
        self.exhausted: list[Strengthened] = []

    def share(self) -> float:
        return tuning.FAVOURED

    def next_work(self) -> float:
        last = self.root.strongest()
        return math.inf if last is None or last.level in self.exhausted else 2 * last.work

    def take_turn(self) -> None:
        root, last = self.root, self.root.strongest()
        assert last is not None
        self.exhausted.append(last.level)
        if last.outcome.moments is not None:
            most = max(_FEWEST_NEW, len(last.outcome.moments.known) // _MOMENTS_PER_CUT)
            triples = separate(last.outcome.moments, last.level.triples, most)
            level = replace(last.level, triples=triples)
            if level not in self.exhausted and not root.gains(last, root.solve(level)):
                self.exhausted.append(level)


def separate(moments: Moments, current: frozenset[Triple], most: int) -> frozenset[Triple]:
    """The current triples that are still tight, and the `most` that the moments violate worst."""
    box = moments.problem.box
    names = sorted(
        name for name in box if is_bounded(box[name]) and box[name][1] - box[name][0] > _NARROWEST
    )
    if not 3 <= len(names) <= _MOST_VARIABLES:
        return current
    low, high = np.array([box[name] for name in names], float).T
    middle, half = (low + high) / 2, (high - low) / 2
    first = np.array([moments.known.get((name,), np.nan) for name in names])
    second = np.array(
        [[moments.known.get((min(a, b), max(a, b)), np.nan) for b in names] for a in names]
    )
    y = (second - np.outer(first, middle) - np.outer(middle, first - middle)) / np.outer(half, half)
    i, j, k = np.array(list(itertools.combinations(range(len(names)), 3))).T
    ends = [(0, 0), (0, 1), (1, 0), (1, 1)]
    slack = np.stack(
        [1 + (-1) ** b * y[i, j] + (-1) ** c * y[i, k] + (-1) ** (b + c) * y[j, k] for b, c in ends]
    )

    def triples(places: np.ndarray) -> set[Triple]:
        found = zip(*np.unravel_index(places, slack.shape), strict=True)
        return {
            ((names[i[t]], 0), (names[j[t]], ends[e][0]), (names[k[t]], ends[e][1]))
            for e, t in found
        }

    violated = np.flatnonzero(slack < _VIOLATED)
    if not len(violated):
        return current
    worst = violated[np.argsort(slack.ravel()[violated])[:most]]
    return frozenset(triples(worst) | (triples(np.flatnonzero(np.abs(slack) < _TIGHT)) & current))

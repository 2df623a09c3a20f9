"""The best points so far: each is verified on the original problem, and twins are merged."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certhier.core.conic import Floats
from certhier.jobs.heuristics.local import LocalSolver
from certhier.verification.points.feasibility import Feasibility, Witness

_MOST_POINTS = 200
# Values tie within this share of the size of the objective's terms, or of max(1, |value|) if less.
_TIE = 1e-7
_NOISE = 1e-13  # of the terms' size, in a value that was computed in floats
# Points this close, on each variable's scale, are one. Up to the second distance they may be.
_SAME, _NEAR = 1e-6, 0.2
# A point this far from the constraints, in scaled variables, is not worth verifying.
_HOPELESS = 1e-4


@dataclass(frozen=True, eq=False)
class Incumbent:
    """`value` is in the minimising sense, and `size` is that of the objective's terms at `x`."""

    x: Floats
    value: float
    size: float
    witness: Witness


class Incumbents:
    """`points` has the best first."""

    def __init__(self, solver: LocalSolver, gap: float) -> None:
        self.solver, self.model, self._gap = solver, solver.model, gap
        self.points: list[Incumbent] = []
        self._refused: set[bytes] = set()

    @cached_property
    def _feasibility(self) -> Feasibility:
        usual = dict(zip(self.model.names, self.model.usual.tolist(), strict=False))
        return Feasibility(self.model.derivation.original, usual, self._gap)

    def ties(self) -> list[Incumbent]:
        best = self.points[:1]
        return [p for p in self.points if p.value <= best[0].value + self._tie(best[0], p.size)]

    def discard_below(self, bound: float) -> None:
        """A point beyond a true bound is not feasible, so only those that were shown to be stay."""
        self.points = [
            p for p in self.points if p.witness.is_shown or p.value >= bound - self._tie(p, 0)
        ]

    def offer(self, x: Floats) -> None:
        """Keep the point if it could matter, and a feasible one lies next to it."""
        value, size = self.model.objective(x)
        if not size < 1e300 or x.tobytes() in self._refused or self._is_needless(x, value, size):
            return
        if not self.solver.is_nearly_feasible(x, _HOPELESS):
            return
        self.solver.charge(60, len(x))
        witness = self._feasibility.witness(self.model.outward(x))
        if witness is None:
            self._refused.add(x.tobytes())
            return
        value = self.model.derivation.sign * witness.value + 0.0
        new = Incumbent(self.model.inward(witness.point), value, size, witness)
        twins = [p for p in self.points if self._is_twin(p, new.x, value)]
        kept = [p for p in self.points if p not in twins] + [min([*twins, new], key=self._rank)]
        self.points = sorted(kept, key=self._rank)[:_MOST_POINTS]

    def _is_needless(self, x: Floats, value: float, size: float) -> bool:
        """Whether a verified point is clearly better, or is this one's twin and about as good."""
        shown = [p for p in self.points if p.witness.is_shown]
        if shown and value - _NOISE * size > shown[0].value + self._tie(shown[0], size):
            return True
        petty = 100 * _NOISE * min(size, max(1.0, abs(value)))
        return any(p.value <= value + petty and self._is_twin(p, x, value) for p in shown)

    def _rank(self, point: Incumbent) -> float:
        return point.value + (0 if point.witness.is_shown else self._tie(point, 0))

    def _tie(self, point: Incumbent, size: float) -> float:
        """How far another value, with terms of this size, may lie from the point's and tie."""
        scale = min(max(point.size, size, _NOISE * self.model.size), max(1.0, abs(point.value)))
        return _TIE * scale + 2 * math.ulp(point.value)

    def _is_twin(self, point: Incumbent, y: Floats, value: float) -> bool:
        """Whether two points are one: very close, or with no ridge between them, as under x^4."""
        model, count = self.model, len(self.model.names)
        if (point.x != y)[model.whole].any():
            return False
        x, y = point.x[:count], y[:count]
        unit = np.minimum(model.usual[:count], np.maximum(1.0, np.abs(x)))
        distance = (np.abs(x - y) / unit).max(initial=0)
        if distance <= _SAME:
            return True
        if (np.abs(x - y) >= _NEAR * unit + 10 * _SAME * np.abs(x)).any():
            return False
        middle = self.solver.project(model.started((x + y) / 2), *model.fixing(point.x))
        between = (np.abs(middle[:count] - (x + y) / 2) / unit).max() < distance / 4
        height, size = model.objective(middle)
        level = max(point.value, value) + min(_NOISE * (size + abs(height)), self._tie(point, size))
        if not (between and self.solver.is_nearly_feasible(middle)):
            return False
        if level < height <= level + _NOISE * size:  # the terms cancel, and floats cannot tell
            witness = self._feasibility.witness(model.outward(middle))
            height = model.derivation.sign * witness.value if witness else height
        return bool(height <= level)

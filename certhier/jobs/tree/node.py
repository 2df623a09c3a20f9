"""A part of the feasible set, and what is known about it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certhier.core.conic import Floats
from certhier.reductions.presolve.derivation import Derivation
from certhier.verification.dual_bound import DualBound


@dataclass(eq=False)
class Node:
    """`low` and `high` bound the columns. The `derivation` follows them only for a proof.

    `floor` is the best bound known, its own or from above. `zeros` has the column of each factor
    that vanishes here, with the number of that fact. The rest is from its relaxation: a point `z`
    by columns, each variable's `blame` for what is wrong there, and a start for the next simplex.
    """

    derivation: Derivation
    low: Floats
    high: Floats
    touch: Floats
    floor: float = -math.inf
    depth: int = 0
    zeros: dict[int, int] = field(default_factory=dict)
    z: Floats | None = None
    blame: Floats | None = None
    basis: Any = None
    bound: DualBound = field(default_factory=DualBound)
    children: list[Node] = field(default_factory=list)

    def child(self, derivation: Derivation) -> Node:
        child = Node(derivation, self.low.copy(), self.high.copy(), self.touch, self.floor)
        child.depth, child.zeros = self.depth + 1, self.zeros
        child.z, child.basis = self.z, self.basis
        return child

    def raise_to(self, bound: DualBound) -> None:
        if bound.value > self.bound.value:
            self.bound, self.floor = bound, max(self.floor, bound.value)

    def box(self, names: list[str]) -> dict[str, tuple[Any, Any]]:
        ends = zip(names, self.low[1:].tolist(), self.high[1:].tolist(), strict=False)
        return {name: (_exact(low), _exact(high)) for name, low, high in ends}

    def proved(self) -> DualBound:
        """The better of the node's own bound and the one that its children make together."""
        cases = [child.proved() for child in self.children]
        if (value := min((case.value for case in cases), default=-math.inf)) <= self.bound.value:
            return self.bound
        return DualBound(value, self.derivation.by_cases([case.steps for case in cases]))


def _exact(end: float) -> Fraction | float:
    return Fraction(end) if math.isfinite(end) else end

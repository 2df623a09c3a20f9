"""A node of the tree: a region, and what its relaxation suggests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from certhier.core.conic import Floats
from certhier.verification.linear.cover import Region


@dataclass(eq=False)
class Node:
    """All but the `region` are hints, on which no bound rests.

    `z` is the relaxation's point, by columns, and `violation` is each variable's share in what is
    wrong there. Tangents `touch` the powers, and `basis` is a start for the next simplex.
    """

    region: Region
    touch: Floats
    z: Floats | None = None
    basis: Any = None
    violation: Floats | None = None

    @property
    def floor(self) -> float:
        return self.region.floor

    def child(self, region: Region) -> Node:
        return Node(region, self.touch, self.z, self.basis)

"""One circuit for each orbit of a layout's circuits, and the way back to them all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from certhier.core.conic import Floats
from certhier.reductions.expansion.circuits import Circuit
from certhier.reductions.symmetry.orbits import Orbits, SignedPermutation


class CircuitOrbits:
    """`kept` are the first circuits of the orbits, on the orbits of the scalars.

    An exponential cone is a pair of a circuit and one of its outer scalars, and moves as they do.
    """

    def __init__(
        self, circuits: Sequence[Circuit], moves: Sequence[SignedPermutation], scalars: Orbits
    ) -> None:
        count = len(scalars.label)
        owner = np.zeros(count, dtype=np.int64)
        for number, circuit in enumerate(circuits):
            owner[circuit.inner] = number
        inner = np.array([circuit.inner[0] for circuit in circuits], dtype=np.int64)
        circuit_of = np.repeat(np.arange(len(circuits)), [len(c.outer) for c in circuits])
        outer = np.concatenate([inner[:0], *(circuit.outer for circuit in circuits)])
        order = np.argsort(pairs := circuit_of * count + outer)
        images = (owner[image[inner]][circuit_of] * count + image[outer] for image, _ in moves)
        self._cones = Orbits.of(
            (SignedPermutation.unsigned(order[np.searchsorted(pairs[order], i)]) for i in images),
            len(pairs),
        )
        first = np.unique(circuit_of[self._cones.first])
        self._kept_cones = np.flatnonzero(np.isin(circuit_of, first))
        self.kept = [
            replace(c, inner=np.unique(scalars.label[c.inner]), outer=scalars.label[c.outer])
            for c in (circuits[number] for number in first)
        ]

    def averaged(self, triples: Floats | None) -> Floats | None:
        if triples is None or np.shape(triples) != (len(self._kept_cones), 3):
            return None
        sums = self._cones.sums
        return sums.T @ (sums[:, self._kept_cones] @ triples / self._cones.sizes[:, None])

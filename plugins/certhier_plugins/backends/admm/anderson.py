"""Anderson's acceleration of a fixed-point iteration `z -> z + g(z)`."""

from __future__ import annotations

import numpy as np

from ..native.layout import Floats, length

MEMORY = 15  # steps. Each costs two vectors, and with 5 the bounds come markedly later
REGULARISATION = 1e-8  # of the least-squares problem, relative to the changes in `g`
DRIFT_REGULARISATION = 1e-12  # relative to the moves: with no fixed point, `g` hardly changes
WORST_GROWTH = 2.0  # of the residual, beyond which an extrapolation is taken back


class Anderson:
    """Goes to the mixture of the last plain steps whose residuals mix to the least."""

    def __init__(self, size: int) -> None:
        self._moves, self._changes = np.empty((2, MEMORY, size))
        self._gram, self._overlaps = np.zeros((MEMORY, MEMORY)), np.zeros(MEMORY)
        self._drifts = np.zeros(MEMORY)
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def next(self, z: Floats, g: Floats) -> Floats:
        plain, last = z + g, self._last
        self._last = plain, g
        if last is None:
            return plain
        last_plain, last_g = last
        if self._count and not length(g) <= WORST_GROWTH * length(last_g):
            self.forget()
            return last_plain
        new, self._count = self._count % MEMORY, self._count + 1
        move = np.subtract(plain, last_plain, out=self._moves[new])
        change = np.subtract(g, last_g, out=self._changes[new])
        kept = slice(min(self._count, MEMORY))
        products = self._changes[kept] @ change
        self._gram[new, kept] = self._gram[kept, new] = products
        self._overlaps[kept] += products  # `changes @ g`, without a second pass over them
        self._overlaps[new], self._drifts[new] = change @ g, move @ move
        gram = self._gram[kept, kept]
        ridge = REGULARISATION * gram.trace() + DRIFT_REGULARISATION * self._drifts[kept].sum()
        if not ridge > 0:
            return plain
        shares = np.linalg.solve(gram + ridge * np.eye(len(gram)), self._overlaps[kept])
        return plain - shares @ self._moves[kept]

"""A matrix inequality as equalities: M(x) is positive semidefinite when M(x) = L L' for some L."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from certhier.algebra.polynomial import Polynomial, variable
from certhier.core.conic import Floats
from certhier.verification.points.functions import Terms

Rows = Sequence[Sequence[Polynomial]]


class MatrixFactors:
    """The entries of each lower triangular L are new variables, which follow `variables`."""

    def __init__(self, matrices: Sequence[Rows], variables: Sequence[str]) -> None:
        self.names: list[str] = []
        self.equalities: list[Polynomial] = []
        self._entries = [Terms.of([*itertools.chain(*rows)], variables) for rows in matrices]
        for number, rows in enumerate(matrices):
            # No variable of a problem has a space in its name.
            name = {(i, j): f"L {number} {i} {j}" for i in range(len(rows)) for j in range(i + 1)}
            self.names += name.values()
            self.equalities += [
                rows[i][j] - sum(variable(name[i, k]) * variable(name[j, k]) for k in range(j + 1))
                for i, j in name
            ]

    def extended(self, x: Floats, floor: float = 0.0) -> Floats:
        """`x` and its factors, with no eigenvalue below `floor` times the largest."""
        parts = [x]
        for entries in self._entries:
            order = round(len(entries.denominators) ** 0.5)
            matrix = np.nan_to_num(entries(x)).reshape(order, order)
            sizes = np.sqrt(np.abs(matrix.diagonal()))
            sizes = np.where(sizes > 0, sizes, 1.0)
            values, vectors = np.linalg.eigh(np.clip(matrix / sizes / sizes[:, None], -1e9, 1e9))
            root = vectors * np.sqrt(np.maximum(values, floor * np.abs(values).max()))
            factor = sizes[:, None] * np.linalg.qr(root.T).R.T
            parts.append(factor[np.tril_indices(order)])
        return np.concatenate(parts)

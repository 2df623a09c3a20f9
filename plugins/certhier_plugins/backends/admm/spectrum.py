"""The negative part of a large symmetric matrix that changes little from one call to the next.

That part is a moment matrix, of low rank. So most calls need no decomposition of the whole: they
take the Ritz pairs `(t, v)` of the subspace that held the lowest eigenvalues last time, and correct
each to first order along the other eigenpairs `(l, q)` of that time:

    v  ->  v - sum of q (q'M v) / (l - t).

A Cholesky factorisation of what is left then shows that no negative eigenvalue was missed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..native.layout import Floats

SINGLE_PRECISION = 1e-5  # of the norm: beside a residual this large, its rounding does no harm
ERROR_SHARE = 0.1  # of the residual: an error that costs the method no iterations
SPARE_SHARE, FEWEST_SPARE = 0.04, 10  # of the order: positive eigenvalues that may yet change sign
WIDEST_SHARE = 0.5  # of the order: a wider subspace saves nothing


class NegativePart:
    """Projects minus a matrix on the PSD cone, in the last eigenbasis while that is accurate."""

    def __init__(self) -> None:
        self._basis: Eigenbasis | None = None

    def __call__(self, matrix: Floats, residual: float) -> Floats:
        """With no `residual` to hide an error behind, the projection is exact."""
        if residual > SINGLE_PRECISION * np.linalg.norm(matrix):
            matrix = matrix.astype(np.float32)
        if self._basis and residual:
            part = self._basis.negative_part(matrix, ERROR_SHARE * residual)
            if part is not None:
                return part
        values, vectors = _eigenpairs(matrix)
        self._basis = Eigenbasis.of(values, vectors)
        return _assembled(*_negative(values, vectors))


@dataclass(frozen=True)
class Eigenbasis:
    """`low` has the eigenvectors of the negative eigenvalues and some spare ones."""

    low: Floats
    high: Floats
    high_values: Floats

    @classmethod
    def of(cls, values: Floats, vectors: Floats) -> Eigenbasis | None:
        width = np.sum(values < 0) + max(FEWEST_SPARE, int(SPARE_SHARE * len(values)))
        if width > WIDEST_SHARE * len(values):
            return None
        return cls(vectors[:, :width], vectors[:, width:], values[width:])

    def negative_part(self, matrix: Floats, error: float) -> Floats | None:
        """That of a nearby matrix, unless it would be off by more than `error`."""
        low, high = (part.astype(matrix.dtype, copy=False) for part in (self.low, self.high))
        image = matrix @ low
        values, rotation = _negative(*_eigenpairs(low.T @ image))
        gaps = self.high_values[:, None].astype(matrix.dtype) - values
        vectors = low @ rotation - high @ (high.T @ (image @ rotation) / gaps)
        vectors /= np.linalg.norm(vectors, axis=0)
        angles = np.linalg.norm(matrix @ vectors - vectors * values, axis=0) / gaps[0]
        if not np.linalg.norm(angles * values) <= error:
            return None
        part = _assembled(values, vectors)
        return None if _has_eigenvalue_below(matrix + part, -error) else part


def _eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    try:
        return linalg.eigh(matrix.T, check_finite=False, driver="evd")
    except np.linalg.LinAlgError:  # it can fail on a cluster of eigenvalues
        return linalg.eigh(matrix.T, check_finite=False, driver="ev")


def _has_eigenvalue_below(matrix: Floats, least: float) -> bool:
    """Overwrites the matrix."""
    matrix[np.diag_indices_from(matrix)] -= least
    cholesky = linalg.get_lapack_funcs("potrf", [matrix])
    return bool(cholesky(matrix.T, lower=True, clean=False, overwrite_a=True)[1])


def _assembled(values: Floats, vectors: Floats) -> Floats:
    factor = vectors * np.sqrt(-values)
    return factor @ factor.T


def _negative(values: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    return values[values < 0], vectors[:, values < 0]

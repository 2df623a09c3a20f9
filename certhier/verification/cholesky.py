"""Show that a rational matrix is positive semidefinite, and write it as a sum of squares."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat
from numpy.typing import NDArray

from certhier.algebra.linear_algebra import ldl
from certhier.algebra.ring import fraction
from certhier.core.conic import Floats

Rationals = NDArray[np.object_]  # of fmpq
Squares = list[tuple[list[int], list[list[int]], Fraction]]  # places in the basis, vectors, scale

_ROUNDOFF = 2.0**-53
_GRID_BITS = 60  # R has entries of at most 1, so that on this grid they fit in 64 bits
# Exact elimination gives long numbers, and a proof must still be quick to check.
_LARGEST_ELIMINATION, _LONGEST_NUMBER = 45, 3000
_SMALLEST_DIAGONAL = 1e-200  # so that underflow cannot matter


def nearest(value: fmpq) -> float:
    return int(value.p) / int(value.q)


def margin(order: int) -> float:
    """The shift `c` that covers every rounding error of `verified_factor` (after Rump).

    Let A be the matrix, scaled by powers of two to a diagonal in (1/4, 1], and u the roundoff. If
    Cholesky's method completes on A - c I and gives R, then A = R'R + c I + E, and an entry of E
    is at most u from rounding A, u from subtracting c, (n + 1) u from the factorisation (Higham,
    theorem 10.3), and n u / 64 from putting R on a grid. With c = 2 n (n + 4) u, the remainder
    c I + E is therefore diagonally dominant.
    """
    return 2 * order * (order + 4) * _ROUNDOFF


def verified_factor(floats: Floats) -> tuple[Floats, NDArray[np.int32]] | None:
    """R and the exponents of the scaling, if each matrix that rounds to `floats` is definite."""
    order = len(floats)
    if not (np.isfinite(floats).all() and (floats.diagonal() > _SMALLEST_DIAGONAL).all()):
        return None
    exponents = (np.frexp(floats.diagonal())[1] + 1) // 2
    scaled = np.ldexp(floats, -exponents[:, None] - exponents)
    try:
        root = np.linalg.cholesky(scaled - margin(order) * np.eye(order)).T
    except np.linalg.LinAlgError:
        return None
    return (root, exponents) if np.isfinite(root).all() else None


def squares_by_cholesky(gram: Rationals, root: Floats, exponents: NDArray[np.int32]) -> Squares:
    """The rows of R, and then the dominant remainder as squares of one or two terms."""
    order, lowest = len(gram), int(exponents.min())
    units = np.array([1 << (k - lowest) for k in exponents.tolist()], dtype=object)
    vectors = np.round(np.ldexp(root, _GRID_BITS)).astype(np.int64).astype(object) * units
    scale, rows = fmpq(4) ** (lowest - _GRID_BITS), fmpz_mat(vectors.tolist())
    rest = fmpq_mat(gram.tolist()) - fmpq_mat(rows.transpose() * rows) * scale
    rest = np.array(rest.tolist(), dtype=object) / np.outer(units, units)
    spare = 2 * rest.diagonal() - np.abs(rest).sum(axis=1)
    squares: Squares = [(list(range(order)), vectors.tolist(), fraction(scale))]
    squares += [([i], [[units[i]]], fraction(spare[i])) for i in range(order)]
    for i, j in zip(*np.nonzero(np.triu(rest != 0, 1)), strict=True):
        sign = 1 if rest[i, j] > 0 else -1
        squares.append(([i, j], [[units[i], sign * units[j]]], fraction(abs(rest[i, j]))))
    return squares


def squares_by_elimination(gram: Rationals) -> Squares | None:
    """Exact LDL', which copes with a singular matrix, and keeps short numbers short."""
    if len(gram) > _LARGEST_ELIMINATION:
        return None
    pairs, rest = ldl(gram.tolist(), most_bits=_LONGEST_NUMBER)
    if rest or any(pivot < 0 for pivot, _ in pairs):
        return None
    squares: Squares = []
    for pivot, vector in pairs:
        common = math.lcm(*(int(value.q) for value in vector))
        integers = [int(value * common) for value in vector]
        squares.append((list(range(len(gram))), [integers], fraction(pivot) / common**2))
    return squares

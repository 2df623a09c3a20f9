"""Show that a rational matrix is positive semidefinite, and write it as a sum of squares."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpz_mat
from numpy.typing import NDArray

from certhier.algebra.linear_algebra import ldl
from certhier.algebra.ring import fraction
from certhier.core.conic import Floats, Indices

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


def squares_by_cholesky(
    gram: Rationals, root: Floats, exponents: NDArray[np.int32], products: Indices
) -> Squares:
    """The rows of R, and then the dominant remainder as squares of one or two terms.

    `products` numbers the polynomial that each entry above the diagonal multiplies. Entries with
    the same one share a square, unless that costs the dominance.
    """
    order, lowest = len(gram), int(exponents.min())
    units = np.array([1 << (k - lowest) for k in exponents.tolist()], dtype=object)
    vectors = np.round(np.ldexp(root, _GRID_BITS)).astype(np.int64).astype(object) * units
    scale, rows = fmpq(4) ** (lowest - _GRID_BITS), fmpz_mat(vectors.tolist())
    rest = gram - np.array((rows.transpose() * rows).tolist(), dtype=object) * scale
    left, right = np.triu_indices(order, 1)
    by_size = np.argsort(-exponents[left] - exponents[right], kind="stable")
    left, right = left[by_size], right[by_size]
    for groups in (products[by_size], by_size):
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        i, j, entries = left[first], right[first], np.zeros(len(first), dtype=object)
        np.add.at(entries, group, rest[left, right])
        sizes, spare = np.abs(entries) / (units[i] * units[j]), rest.diagonal() / units**2
        np.subtract.at(spare, np.append(i, j), np.append(sizes, sizes))
        if min(spare) >= 0:
            break
    squares: Squares = [(list(range(order)), vectors.tolist(), fraction(scale))]
    squares += [([k], [[units[k]]], fraction(spare[k])) for k in range(order)]
    for a, b, entry, size in zip(i.tolist(), j.tolist(), entries, sizes, strict=True):
        squares.append(([a, b], [[units[a], units[b] if entry > 0 else -units[b]]], fraction(size)))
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

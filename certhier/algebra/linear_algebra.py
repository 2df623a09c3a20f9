"""Exact linear algebra. A matrix is given as a list of rows, of integers or FLINT's rationals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat

Rows = Sequence[Sequence[Any]]


class Echelon:
    """The reduced row echelon form, over the rationals or modulo a prime.

    `pivots` are the first independent columns. Their number is the rank.
    """

    def __init__(self, rows: Rows, prime: int | None = None) -> None:
        matrix: Any = nmod_mat(rows, prime) if prime else fmpq_mat(rows)
        self._reduced, rank = matrix.rref()
        self.pivots: list[int] = []
        for column in range(matrix.ncols()):
            row = len(self.pivots)
            if row < rank and self._reduced[row, column] != 0:
                self.pivots.append(column)

    def weights(self, column: int) -> list[fmpq]:
        """The multiples of the pivot columns that add up to this column."""
        return [self._reduced[row, column] for row in range(len(self.pivots))]


def solution(square: Rows, goal: Sequence[Any]) -> list[fmpq] | None:
    """The `x` with `square @ x == goal`, or `None` if the matrix is singular."""
    try:
        return fmpq_mat(square).solve(fmpq_mat(len(goal), 1, goal)).entries()
    except ZeroDivisionError:
        return None


def integer_product(left: Rows, right: Rows) -> list[list[int]]:
    return [list(map(int, row)) for row in (fmpz_mat(left) * fmpz_mat(right)).tolist()]


def ldl(
    symmetric: Rows, leading: int | None = None, most_bits: int | None = None
) -> tuple[list[tuple[fmpq, list[fmpq]]], fmpq_mat]:
    """Pairs `(d, v)` and a matrix `rest`, with `symmetric == rest + sum of d * v v'`.

    Each step takes the diagonal entry of the largest size among the `leading` ones (by default,
    all), until these are 0. So the matrix is positive semidefinite just if every `d` is positive
    and nothing is left. It stops early, before a `v` whose denominator has over `most_bits`.
    """
    rest, order = fmpq_mat(symmetric), len(symmetric)
    pairs = []
    for _ in range(order):
        k = max(range(leading or order), key=lambda i: abs(rest[i, i]))
        pivot = rest[k, k]
        if not pivot:
            break
        vector = fmpq_mat(1, order, [rest[k, j] / pivot for j in range(order)])
        if most_bits and vector.numer_denom()[1].bit_length() > most_bits:
            break
        rest -= (vector.transpose() * pivot) * vector
        pairs.append((pivot, vector.entries()))
    return pairs, rest

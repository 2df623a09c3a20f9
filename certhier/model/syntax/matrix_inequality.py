"""The constraint that a symmetric matrix of polynomials is positive semidefinite."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

from certhier.algebra.arguments import read_polynomial
from certhier.algebra.polynomial import Polynomial, natural_key
from certhier.algebra.style import Style
from certhier.errors import InputError


@dataclass(frozen=True, init=False, repr=False)
class MatrixInequality:
    """The symmetric matrix `rows` is positive semidefinite.

    Give nested lists, a NumPy array or a sympy matrix. An entry is anything that an objective
    may be.
    """

    rows: tuple[tuple[Polynomial, ...], ...]

    def __init__(self, rows: Any) -> None:
        table = _square(rows)
        entries = tuple(tuple(map(read_polynomial, row)) for row in table)
        for i, j in itertools.combinations(range(len(entries)), 2):
            if entries[i][j] is not entries[j][i] and entries[i][j].terms != entries[j][i].terms:
                raise InputError(
                    f"the matrix is not symmetric: row {i + 1}, column {j + 1} is "
                    f"{entries[i][j]}, but row {j + 1}, column {i + 1} is {entries[j][i]}"
                )
        written = tuple(e for row in table for e in row if not isinstance(e, Polynomial))
        self._written: tuple[Any, ...]
        object.__setattr__(self, "_written", written)
        object.__setattr__(self, "rows", entries)

    @property
    def degree(self) -> int:
        """The highest degree of an entry."""
        return max(entry.degree for row in self.rows for entry in row)

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that occur, in natural order."""
        names = {name for row in self.rows for entry in row for m in entry.terms for name in m}
        return tuple(sorted(names, key=natural_key))

    def __repr__(self) -> str:
        return Style().matrix_inequality(self.rows)


def written_entries(matrix: MatrixInequality) -> tuple[Any, ...]:
    """The entries that had to be read, as they were given. sympy's symbols carry assumptions."""
    return matrix._written


def _square(rows: Any) -> list[Any]:
    rows = rows.as_explicit() if hasattr(rows, "as_explicit") else rows
    table = _listed(rows)
    if not isinstance(table, list | tuple) or not table:
        raise InputError("a matrix inequality needs a list of rows, such as [[1, x], [x, 1]]")
    table = [_listed(row) for row in table]
    for index, row in enumerate(table, start=1):
        if not isinstance(row, list | tuple):
            raise InputError(f"row {index} of the matrix is not a list of entries")
        if len(row) != len(table):
            raise InputError(
                f"the matrix is not square: it has {len(table)} rows, "
                f"but row {index} has {len(row)} entries"
            )
    return table


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value

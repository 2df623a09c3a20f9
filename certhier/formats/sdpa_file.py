"""A conic program as an SDPA file, and the way back from that file's solution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from certhier.core.conic import ConicProgram, Floats, Matrix, Solution
from certhier.formats.sdpa import text_of
from certhier.formats.standard_form import standard_form

_SHIFT = 1e-14  # added to the normal equations' diagonal, so that a singular one can be factored
_REFINEMENTS = 3  # steps of iterative refinement, which win back the accuracy that this costs


class SdpaFile:
    """For a backend whose solver reads SDPA sparse files: `text` has the program's value.

    `sizes` are the orders of its blocks, with a minus sign for a diagonal one.
    """

    def __init__(self, program: ConicProgram) -> None:
        form = standard_form(program)
        self._program, self._origins = program, form.origins
        self.text, self.sizes = text_of(form), [*form.orders, -form.nonnegative]

    def solution(self, status: Any, blocks: Sequence[Floats], dual: Floats) -> Solution:
        """The program's solution, from the file's blocks (a diagonal one is a vector) and dual."""
        if status == "infeasible" or not all(np.isfinite(x).all() for x in (*blocks, dual)):
            return Solution(status)
        program, (*psd, diagonal) = self._program, blocks
        signed = diagonal[len(diagonal) - len(program.nonnegative) :]
        # The file has neither the free variables, nor the rows that were solved for them.
        rest = (status != "unbounded") * program.rhs - program.nonnegative.plain() @ signed
        for block, matrix in zip((b.sparse() for b in program.blocks), psd, strict=True):
            terms = np.where(block.i == block.j, 1, 2) * block.values * matrix[block.i, block.j]
            rest = rest - np.bincount(block.rows, terms, program.rows)
        columns = sparse.csr_array(program.free.plain())
        free = _least_squares(columns, rest)
        if status == "unbounded":
            return Solution(status, free, signed, psd)
        y, is_kept = np.zeros(program.rows), self._origins >= 0
        y[self._origins[is_kept]] = dual[is_kept]
        solved = np.setdiff1d(np.arange(program.rows), self._origins)
        y[solved] = _least_squares(columns[solved].T, program.free.objective - columns.T @ y)
        return Solution(status, free, signed, psd, y)


def _least_squares(matrix: Matrix, target: Floats) -> Floats:
    x, gram = np.zeros(matrix.shape[1]), matrix.T @ matrix
    if matrix.nnz:
        shift = np.where(gram.diagonal() > 0, _SHIFT * gram.diagonal(), 1)
        factor = splu(sparse.csc_array(gram + sparse.diags_array(shift)))
        for _ in range(_REFINEMENTS):
            x += factor.solve(matrix.T @ (target - matrix @ x))
    return x

"""The Newton system of an interior-point method, with Hessian H, Jacobian J and diagonal D > 0:

    H du - J' dy = a
    J du + D dy  = b

Its solution leads downhill if H + J' D^-1 J is positive definite, which factoring it tests.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from certhier.core.conic import Floats, Indices
from certhier.relaxation.budget import Budget

Entries = tuple[Indices, Indices, Floats]  # rows, columns and values; of H, the lower triangle
Solve = Callable[[Floats, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class NewtonSystem:
    """A factorisation adds `shift` to the diagonal of H, and gives None if that is too little."""

    n: int
    hessian: Entries
    jacobian: Entries
    d: Floats
    budget: Budget

    def dense(self, shift: float) -> Solve | None:
        """Cholesky's method on H + J' D^-1 J."""
        n, d = self.n, self.d
        j = np.zeros((len(d), n))
        j[self.jacobian[:2]] = self.jacobian[2]
        matrix = (j.T / d) @ j + shift * np.eye(n)
        matrix[self.hessian[:2]] += self.hessian[2]
        factor, failed = lapack.dpotrf(matrix, lower=True)
        self.budget.charge(3e-5 + 6e-11 * n * n * (n + len(d)))

        def solve(a: Floats, b: Floats) -> tuple[Floats, Floats]:
            du = lapack.dpotrs(factor, a + (b / d) @ j, lower=True)[0]
            return du, (b - j @ du) / d

        return None if failed else solve

    def sparse(self, shift: float) -> Solve | None:
        """An LDL' of [[H, J'], [J, -D]], of whose pivots `n` must be positive.

        SuperLU gives that when it keeps to the diagonal.
        """
        n, hessian, jacobian = self.n, self.hessian, self.jacobian
        rows = np.concatenate([hessian[0], jacobian[0] + n])
        columns, values = (np.concatenate([hessian[k], jacobian[k]]) for k in (1, 2))
        lower = csc_array((values, (rows, columns)), (n + len(self.d),) * 2)
        diagonal = np.append(np.full(n, shift), -self.d) - lower.diagonal()
        matrix = (lower + lower.T + diags_array(diagonal)).tocsc()
        try:
            lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError:  # a pivot is zero
            return None
        upper = lu.U
        products = float((np.diff(upper.indptr) ** 2.0).sum())
        self.budget.charge(7e-4 + 1e-7 * lu.nnz + 4e-10 * products)

        def solve(a: Floats, b: Floats) -> tuple[Floats, Floats]:
            right = np.concatenate([a, b])
            both = lu.solve(right)
            both += lu.solve(right - matrix @ both)  # such pivots lose digits
            return both[:n], -both[n:]

        return solve if np.count_nonzero(upper.diagonal() > 0) == n else None

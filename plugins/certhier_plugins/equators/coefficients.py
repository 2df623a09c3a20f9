"""Two polynomials are equal if their coefficients are."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from certhier import Cost, Equations, Equator, Expansion, Shape, hookimpl


class Coefficients(Equator):
    """One sparse equation for each independent monomial."""

    name = "coefficients"

    def equate(self, expansion: Expansion, seed: int) -> Equations:
        def moments(dual: NDArray, monomials: Sequence[tuple[str, ...]]) -> NDArray:
            if monomials is expansion.monomials:
                return dual
            known = dict(zip(expansion.monomials, dual.tolist(), strict=True))
            return np.array([known.get(monomial, 0.0) for monomial in monomials])

        return Equations(expansion.coefficients(), moments, expansion.monomials_at)

    def estimate(self, expansion: Expansion) -> tuple[Shape, Cost]:
        shape = expansion.shape
        return shape, Cost(seconds=5e-8 * shape.entries, memory=100.0 * shape.entries)


@hookimpl
def certhier_equators() -> list[type[Equator]]:
    return [Coefficients]

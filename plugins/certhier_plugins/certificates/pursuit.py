"""Ahmadi and Hall's basis pursuit: dominant Gram matrices, on bases that follow the solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from certhier import (
    DSOS,
    SDSOS,
    Certificate,
    Identity,
    Polynomial,
    Problem,
    Result,
    Term,
    hookimpl,
    quadratic_module,
)
from certhier_plugins.certificates._terms import require_at_least

# Added to each relative eigenvalue. With a Cholesky factor as it is, the rounds stall far sooner.
_RIDGE = 0.01
_GRID = 2**40  # the new bases have whole coefficients up to this size, which keeps fractions short
_LEAST_GAIN = 1e-5  # relative, for another round


@dataclass(frozen=True)
class DominantPursuit(Certificate):
    """Linear programs from dsos on, each on the bases that make the last solution diagonal."""

    name = "dsos-pursuit"
    takes_operators = True
    cone: ClassVar[type] = DSOS

    d: int
    _bases: dict[int, Sequence[Polynomial]] | None = field(default=None, repr=False)  # by term

    def __post_init__(self) -> None:
        require_at_least(1, d=self.d)

    def identity(self, problem: Problem) -> Identity:
        terms = quadratic_module(problem, self.d, self.cone)
        for k, basis in (self._bases or {}).items():
            terms[k] = Term(self.cone(basis), terms[k].factors)
        return Identity(problem.objective, terms)

    def refine(self, problem: Problem, result: Result) -> Certificate | None:
        if result.decomposition is None:
            return None
        *_, before, last = [None, *(step["bound"] for step in result.ladder)]
        if before is not None and last - before < _LEAST_GAIN * max(1, abs(last)):
            return None
        parts = [p for p in result.decomposition.parts if p.gram is not None and len(p.basis) > 1]
        bases = {part.term: _diagonalising(part) for part in parts}
        return replace(self, _bases=(self._bases or {}) | bases)


class ScaledPursuit(DominantPursuit):
    """The same as dsos-pursuit, with the 2 by 2 blocks of sdsos."""

    name = "sdsos-pursuit"
    invariance = "scaling"
    cone = SDSOS


def _diagonalising(part: Any) -> list[Polynomial]:
    """The Gram matrix's eigenvectors, each scaled by about the root of its eigenvalue."""
    values, vectors = np.linalg.eigh(part.gram / part.gram.max())
    used = sorted(set().union(*(b.terms for b in part.basis)))
    table = np.array([[float(b.terms.get(m, 0)) for m in used] for b in part.basis])
    table = (vectors * np.sqrt(values + _RIDGE)).T @ table
    rows = np.round(table / abs(table).max() * _GRID).astype(int).tolist()
    return [Polynomial(dict(zip(used, row, strict=True))) for row in rows]


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [DominantPursuit, ScaledPursuit]

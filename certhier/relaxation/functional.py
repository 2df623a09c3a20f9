"""The dual solution of a level, as a linear map on polynomials."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from certhier.algebra.polynomial import Monomial, Polynomial
from certhier.core.conic import Floats
from certhier.errors import InputError
from certhier.model.problem import in_lifted
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.batch import PRIME
from certhier.reductions.expansion.span import find_span, others
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.scaling import Frame


class DualFunctional:
    """The dual on the span of the identity's terms. `known` has the monomials in that span.

    Elsewhere an equator's `values` depend on which rows or points it chose.
    """

    def __init__(self, expansion: Expansion, values: Callable[[Sequence[Monomial]], Floats]):
        system, span = expansion.system, expansion.span

        def valued(names: Sequence[Monomial]) -> dict[Monomial, float]:
            return dict(zip(names, np.asarray(values(names), float).tolist(), strict=True))

        # Other monomials lie in the span only in sums: those of the columns of `_sums`.
        self._others: dict[Monomial, float] = {}
        if span.is_everything:
            self.known = valued(expansion.monomials)
            return
        monomials = system.batch.monomials
        rest = others(span.whole_rows, len(monomials))
        self.known = valued(system.layout.monomials(monomials[span.whole_rows]))
        self._others = valued(system.layout.monomials(monomials[rest]))
        columns = system.spanning[span.columns[len(span.whole_rows) :]]
        self._sums = [
            sparse.csr_array(m[:, columns])[rest] for m in (system.values, system.residues)
        ]

    def __call__(self, p: Polynomial) -> float | None:
        """None if the level does not determine it."""
        rest = {m: c for m, c in p.terms.items() if m not in self.known}
        if not rest.keys() <= self._others.keys():
            return None
        if rest:
            coefficients = (rest.get(monomial, 0) for monomial in self._others)
            residues = [c.numerator * pow(c.denominator, -1, PRIME) % PRIME for c in coefficients]
            if len(find_span(self._sums[0], self._sums[1], np.array(residues)).unmatched):
                return None
        return sum(
            float(c) * (self._others if m in rest else self.known)[m] for m, c in p.terms.items()
        )


def inward(p: Polynomial, derivation: Derivation, frame: Frame) -> list[Polynomial]:
    """A user's expression in the variables of a relaxation: its real and any imaginary part."""
    problem = derivation.original
    parts = in_lifted(problem, p)
    strangers = {name for part in parts for name in part.variables}.difference(problem.variables)
    if strangers and not problem.typed.operators:  # there each level has moments of its own
        raise InputError(f"{min(strangers)} is no variable or function of {problem.name}")
    return [frame.inward(derivation.reduced(part)) for part in parts]

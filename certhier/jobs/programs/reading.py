"""The moments and the sums of squares of a joint solution, claim by claim."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from certhier.algebra.polynomial import Polynomial, variable
from certhier.algebra.ring import as_fmpq
from certhier.jobs.programs.equation import Equation
from certhier.jobs.programs.joint import Joint
from certhier.jobs.programs.obligation import member
from certhier.jobs.proving.tower import product_of
from certhier.model.syntax import as_polynomial
from certhier.reductions.expansion import Expansion
from certhier.reductions.symmetry.reduction import Functional
from certhier.relaxation.decomposition import Decomposition
from certhier.relaxation.functional import DualFunctional, inward
from certhier.relaxation.parts import Part, parts_of
from certhier.verification.rounding import Exact


@dataclass(frozen=True)
class ClaimMoments:
    """The Lagrange multiplier of a claim: a measure on its set, as far as the level can tell.

    With two `sides` it is the lower one's less the upper one's, and for a matrix it is the trace.
    """

    dual: DualFunctional
    sides: Sequence[tuple[Polynomial, Equation]]  # each with its marker

    def __call__(self, given: Any) -> float | None:
        p, total = as_polynomial(given), 0.0
        for sign, (marker, equation) in zip((1, -1), self.sides, strict=False):
            obligation = equation.obligation
            q = equation.identity.weight * inward(p, obligation.derivation, equation.frame)[0]
            if obligation.clearing:
                q *= equation.frame.inward(product_of(obligation.clearing.denominator))
            if obligation.vector:
                q *= equation.frame.inward(
                    Polynomial.sum(variable(z) ** 2 for z in obligation.vector)
                )
            if not equation.is_plain or (value := self.dual(marker * q)) is None:
                return None
            total += sign * value
        return total


def functionals(
    joint: Joint, expansion: Expansion, values: Functional | None
) -> tuple[ClaimMoments, ...]:
    if values is None:
        return ()
    dual = DualFunctional(expansion, values)
    sides: list[list[Any]] = [[] for _ in joint.program.constraints]
    for marker, equation in zip(joint.markers, joint.equations, strict=True):
        sides[equation.obligation.claim].append((marker, equation))
    return tuple(ClaimMoments(dual, own) for own in sides)


class ClaimsDecomposition(Decomposition, Sequence["ClaimsDecomposition"]):
    """The sum of the decompositions of a program's inequalities. Index it to get one of them."""

    def __init__(self, joint: Joint, exact: Exact) -> None:
        # It does not keep the joint itself, which has the user's plugins and would be slow to send.
        self._exact, self._layout, self._bound = exact, exact.layout, 0.0
        self._terms, self._values = joint.identity.terms, joint.values(exact.layout, exact.free)
        self._chosen = list(zip(joint.equations, joint.markers, joint.places, strict=True))

    def __len__(self) -> int:
        return len(self._chosen)

    def __getitem__(self, position: int) -> ClaimsDecomposition:  # type: ignore[override]
        one = copy.copy(self)
        one._chosen = [self._chosen[position]]
        return one

    def _left_at(self, t: Any) -> Polynomial:
        return Polynomial.sum(
            e.frame.inverse().inward(e.identity.weight * member(e.parts, self._values))
            / e.obligation.scale
            for e, _, _ in self._chosen
        )

    @property
    def left(self) -> Polynomial:  # type: ignore[override]
        return self._left_at(0)

    @property
    def parts(self) -> list[Part]:  # type: ignore[override]
        return [part for each in self._chosen for part in self._parts_of(*each)]

    def _parts_of(self, equation: Equation, marker: Polynomial, places: range) -> Iterator[Part]:
        exact, layout, scale = self._exact, self._layout, equation.obligation.scale

        def own(values: Sequence[Any], terms: Any, scale: Any) -> list[Any]:
            """The values without the equation's scale, and 0 for those of other equations."""
            pairs = zip(values, terms.tolist(), strict=True)
            return [value * int(term in places) / scale for value, term in pairs]

        share = replace(
            exact,
            free=own(exact.free, layout.free_terms, scale),
            scalars=own(exact.scalars, layout.scalar_terms, scale),
            grams=own(exact.grams, layout.block_terms, as_fmpq(scale)),
        )
        for part in parts_of(self._terms, layout, share, equation.frame.inverse()):
            if part.term in places:
                factors = tuple(g for g in part.factors if g != marker)
                yield replace(part, factors=factors, term=part.term - places.start)

"""An obligation under one certificate: `left = sum of terms`, for every member of the family."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certhier.algebra.polynomial import Polynomial, by_factor
from certhier.core.identity import (
    DSOS,
    SDSOS,
    SOS,
    Cone,
    Free,
    Identity,
    MatrixSOS,
    Nonnegative,
    Term,
    is_tuple,
)
from certhier.core.interfaces import Certificate
from certhier.errors import Incompatible
from certhier.jobs.programs.obligation import Obligation, member
from certhier.reductions.expansion.layout import Layout, lay_out
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.reductions.scaling import Framed
from certhier.relaxation import chain
from certhier.relaxation.run import Run
from certhier.verification.generators import justify
from certhier.verification.premises import Premises, premises_of
from certhier.verification.summands import Summand


class Equation:
    """`identity` is the certificate's for the generic member, with the scale in its weight.

    `parts` has what each unknown multiplies in its objective, and `t` is 0.
    """

    def __init__(self, obligation: Obligation, certificate: Certificate, run: Run) -> None:
        self.obligation, self.frame = obligation, obligation.frame
        problem = Framed(obligation.derivation, self.frame, obligation.generic).problem
        if obligation.needs_certificate:
            identity = certificate.identity(problem)
        else:
            identity = Identity(problem.objective, [Term(Nonnegative())])
        self.is_plain = identity.objective.terms == problem.objective.terms
        self.parts = {
            unknown: self.frame.inward(p)
            if self.is_plain
            else self._image(p, certificate, identity)
            for unknown, p in obligation.parts.items()
        }
        terms = self._for_claim(chain.quotient(identity.terms, run))
        stated = self._for_claim(identity.terms)
        self.spared = chain.gram_entries(stated) - chain.gram_entries(terms)
        self.identity = replace(identity, terms=terms, weight=obligation.scale * identity.weight)

    @property
    def variables(self) -> tuple[str, ...]:
        new = (definition.name for definition in self.identity.definitions)
        return (*self.obligation.derivation.box, *self.obligation.vector, *new)

    def proofs(
        self,
        derivation: Derivation,
        values: Mapping[str, Fraction],
        summands: Sequence[Summand],
        joint: Layout,
    ) -> Iterator[list[Step]]:
        """The steps that show `polynomial >= 0` at these unknowns, and for an equality `<= 0` too.

        The summands number their factors and matrices as the `joint` layout does. The `derivation`
        is the obligation's, perhaps with more steps.
        """
        layout = lay_out(self.identity, (*derivation.box, *self.obligation.vector), memory=math.inf)
        for sign in (1, -1) if self.obligation.is_equality else (1,):
            framed = Framed(derivation, self.frame, self.obligation.generic)
            premises = Premises(framed, self.identity)
            if not premises.is_plain:  # then the steps spell out the member
                solved = sign * member(self.obligation.parts, values)
                framed = Framed(derivation, self.frame, solved)
                identity = replace(self.identity, objective=sign * member(self.parts, values))
                premises = premises_of(framed, identity, layout.factors)
            known = dict(zip(layout.factors, justify(premises, layout), strict=True))
            used = sorted({k for summand in summands for k in summand["product"]})
            place = {k: at for at, k in enumerate(used)}
            terms: list[Summand] = [
                s | {"product": [place[k] for k in s["product"]]} for s in summands
            ]
            if sign < 0:
                terms = [term | {"polynomial": -term["polynomial"]} for term in terms]
            factors = [known[joint.factors[k]] for k in used]
            why = premises.justification(factors, terms, joint.matrices)
            yield premises.steps(Fraction(0), Fraction(0), is_ray=False, **why)

    def _for_claim(self, terms: Sequence[Term]) -> Sequence[Term]:
        if self.obligation.is_equality:  # only the ideal's terms can be negated
            terms = [term for term in terms if isinstance(term.cone, Free)]
        if vector := self.obligation.vector:
            terms = [Term(_tensored(t.cone, vector), t.factors, t.products) for t in terms]
        return terms

    def _image(self, part: Polynomial, certificate: Certificate, generic: Identity) -> Polynomial:
        """For a certificate that restates its objective, say as a form.

        That map is linear among objectives with the same terms, so differences reveal it. Were it
        not, verification would refuse the solution.
        """
        obligation, images = self.obligation, []
        for z, entry in by_factor(part, obligation.vector).items():
            moved = Framed(obligation.derivation, self.frame, obligation.generic + entry)
            image = certificate.identity(moved.problem).objective - generic.objective
            images.append(self.frame.inward(Polynomial({z: 1})) * image)
        return Polynomial.sum(images)


def _tensored(cone: Cone, vector: Sequence[str]) -> Cone:
    """The multipliers `z' S(x) z` for matrices `S` of the same kind (Hol and Scherer)."""
    kind: Any = SOS if isinstance(cone, Nonnegative) else type(cone)
    if not isinstance(cone, Nonnegative | SOS | DSOS | SDSOS | MatrixSOS | Free):
        raise Incompatible(f"the cone {kind.__name__} has no form for a matrix inequality")
    extra = list(itertools.combinations_with_replacement(vector, 2 if kind is Free else 1))

    def times(element: Any, z: tuple[str, ...]) -> Any:
        if is_tuple(element):
            return tuple(entry * Polynomial({z: 1}) for entry in element)
        if isinstance(element, Polynomial):
            return element * Polynomial({z: 1})
        return tuple(sorted(element + z))

    basis = [times(element, z) for element in cone.basis for z in extra]
    return MatrixSOS(basis, matrix=cone.matrix) if isinstance(cone, MatrixSOS) else kind(basis)

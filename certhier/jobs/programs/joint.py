"""All the equations of a program as one `Identity`, and its exact solution split up again.

Equation `k` is `p_k0 + sum_j u_j p_kj = terms_k`. With a marker variable `e_k` for each, they all
hold just if

    sum_k e_k p_k0 - t e_0  =  sum_j u_j (-sum_k e_k p_kj)  +  sum_k e_k terms_k

does, where each unknown `u_j` is a free multiplier. Equation 0 is `objective - t = slack`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certhier.algebra.polynomial import Polynomial, lift, variable
from certhier.core.identity import Free, Identity, Nonnegative, Term
from certhier.core.interfaces import Certificate
from certhier.jobs.programs.equation import Equation
from certhier.jobs.programs.obligation import Obligation, by_factor, new_names
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.presolve.derivation import Step
from certhier.relaxation.run import Run
from certhier.verification.rounding import Exact
from certhier.verification.summands import Summand


class Joint:
    """`t` is at most `sign` times the program's objective."""

    def __init__(
        self,
        program: PositivityProgram,
        obligations: Sequence[Obligation],
        certificate: Certificate,
        run: Run,
    ) -> None:
        self.program, self.obligations = program, obligations
        self.sign = 1 if program.sense == "max" else -1
        self.equations = [
            Equation(o, certificate, run) for o in obligations if not o.derivation.empty
        ]
        self.spared = sum(equation.spared for equation in self.equations)  # by the quotient
        names = {name for equation in self.equations for name in equation.variables}
        markers = new_names("e", len(self.equations) + 1, {*names, *program.coefficients})
        goal, *self._markers = map(variable, markers)

        lefts = [goal * self.sign * (program.objective or lift(0))]
        terms = [Term(Nonnegative(), [goal])]
        for marker, equation in zip(self._markers, self.equations, strict=True):
            lefts.append(marker * equation.left)
            terms += [_marked(term, marker) for term in equation.identity.terms]
        parts = by_factor(Polynomial.sum(lefts), program.coefficients)
        known = parts.pop((), lift(0))
        # Of unknowns with the same column, one will do.
        self._columns = {-part: name for (name,), part in parts.items()}
        terms.append(Term(Free(list(self._columns))))
        self.identity = Identity(known, terms, denominator=goal)
        self.problem = Problem(known, variables=[*names, *markers], name=program.name)

    @property
    def units(self) -> dict[str, Fraction]:
        """The scale of each variable in the frame of some equation."""
        axes = (axis for e in self.equations for axis in e.frame.axes.items())
        return {name: scale for name, (_, scale) in axes}

    def at(self, value: Fraction, face: Layout) -> tuple[Identity, Layout]:
        """The identity and its face where `t` is fixed at `value`, and has no slack."""
        goal = self.identity.denominator
        slack = [face.factors.index(goal)]
        kept = np.array([face.generator(row) != slack for row in face.scalars], dtype=bool)
        left = self.identity.objective - value * goal
        identity = replace(self.identity, objective=left, denominator=lift(0))
        return identity, face.keeping(kept, np.ones(len(face.bases), dtype=bool))

    def values(self, exact: Exact) -> dict[str, Fraction]:
        """Every unknown number. Those that the expansion dropped as redundant are 0."""
        layout, values = exact.layout, dict.fromkeys(self.program.coefficients, Fraction(0))
        elements = layout.elements(layout.free_monomials)
        for generator, element, value in zip(
            layout.free_generators, elements, exact.free, strict=True
        ):
            if not generator.any():
                values[self._columns[element]] = value  # type: ignore[index]
        return values

    def proofs(self, exact: Exact) -> list[dict[str, object]]:
        """An ordinary proof of each inequality that the constraints stand for."""
        factors, values = exact.layout.factors, self.values(exact)
        number = {marker: k for k, marker in enumerate(self._markers)}
        markers = {k: number[factor] for k, factor in enumerate(factors) if factor in number}
        summands: dict[int, list[Summand]] = defaultdict(list)
        for summand in exact.summands():
            for marker in markers.keys() & summand["product"]:
                product = [k for k in summand["product"] if k != marker]
                summands[markers[marker]].append(summand | {"product": product})
        solved = (e.proofs(values, summands[k], exact.layout) for k, e in enumerate(self.equations))
        return [
            ({"vector": o.vector} if o.vector else {}) | {"steps": steps}
            for o in self.obligations
            for steps in (_vacuous(o) if o.derivation.empty else next(solved))
        ]


def _marked(term: Term, marker: Polynomial) -> Term:
    places = np.full((len(term.products), 1), len(term.factors))
    return Term(term.cone, [*term.factors, marker], np.hstack([term.products, places]))


def _vacuous(obligation: Obligation) -> list[list[Step]]:
    """The steps that show that no point meets the conditions."""
    return [obligation.derivation.steps] * (1 + obligation.is_equality)

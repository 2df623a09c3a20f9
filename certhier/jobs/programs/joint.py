"""All the equations of a program as one `Identity`, and its exact solution split up again.

Equation `k` is `p_k0 + sum_j u_j p_kj = terms_k`. With a marker variable `e_k` for each, they all
hold just if

    sum_k e_k p_k0 - t e_0  =  sum_j -u_j (sum_k e_k p_kj)  +  sum_k e_k terms_k

does, where each `-u_j` is a free multiplier. Equation 0 is `objective - t = slack`.
"""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.linear_algebra import ldl
from certhier.algebra.polynomial import (
    Monomial,
    Polynomial,
    by_factor,
    from_terms,
    largest_coefficient,
    lift,
    variable,
)
from certhier.algebra.ring import as_fmpq, fraction
from certhier.core.identity import SOS, Free, Identity, Nonnegative, Term
from certhier.core.interfaces import Certificate
from certhier.errors import InputError
from certhier.jobs.inputs import as_plugin
from certhier.jobs.programs.clearing import about_the_numerator, cleared
from certhier.jobs.programs.coordinates import are_alike, binary_log, placed, placed_apart
from certhier.jobs.programs.equation import Equation
from certhier.jobs.programs.obligation import (
    Numbers,
    Obligation,
    Parts,
    goal_of,
    new_names,
    obligations,
)
from certhier.jobs.proving.claims import carried
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.relaxation.run import Run
from certhier.verification.rounding import Exact
from certhier.verification.summands import Summand

_UNIT = Fraction(1000)  # that of an unknown is a power of this, so that short numbers stay short


class Joint:
    """A program with some unknowns `fixed`, so that the others enter its claims linearly.

    `t` is at most the `goal`, which is 0 if any solution will do. `certificate_for` gives one to
    each obligation whose claim names none. `places` has the positions of each equation's terms.
    """

    def __init__(
        self,
        program: PositivityProgram,
        fixed: Numbers,
        certificate_for: Callable[[Obligation], Certificate],
        run: Run,
    ) -> None:
        self.program, self._fixed, self._run = program, fixed, run
        goal = goal_of(program, fixed)
        self.goal = goal if goal.degree else lift(0)
        bound, roots = as_a_minimum(self.goal, program)
        parts = by_factor(bound, program.coefficients)
        self._stated = [Obligation(-1, parts, Derivation(Problem(0)), vector=roots)]
        self._obligations = [cleared(o, run) for o in obligations(program, run, fixed)]
        self._certificates = []
        for o in (o for o in self._obligations if not o.derivation.empty):
            own = as_plugin(Certificate, program.constraints[o.claim].certificate)
            self._certificates.append(certificate := own or certificate_for(o))
            invariance = certificate.invariance if o.needs_certificate else "scaling"
            self._stated.append(replace(o, invariance=invariance))
        if run.job.formulation.scaling == "off":
            self._join(self._stated, {})
            return
        with run.reducing("scaling"):
            placing = placed(program, self._stated)
        self._join(*placing)

    def rescaled(self) -> Joint | None:
        """The same program in the coordinates of `placed_apart`, unless they hardly differ."""
        apart = placed_apart(self._stated)
        if self._run.job.formulation.scaling == "off" or are_alike(apart, self._placed):
            return None
        other = copy.copy(self)
        other._join(apart, {})
        return other

    def _join(self, placing: list[Obligation], images: dict[str, Polynomial]) -> None:
        """The first obligation is the goal's. The `images` give the unknowns by theirs."""
        self._placed, self._images, (aim, *others) = placing, images, placing
        pairs = zip(others, self._certificates, strict=True)
        self.equations = [Equation(o, certificate, self._run) for o, certificate in pairs]
        self.spared = sum(equation.spared for equation in self.equations)  # by the quotient
        names = {name for equation in self.equations for name in equation.variables}
        markers = new_names("e", len(placing) + 1, {*names, *self.program.coefficients})
        goal, self._spare, *self.markers = map(variable, markers)

        aims = {unknown: aim.frame.inward(part) for unknown, part in aim.parts.items()}
        lefts: list[tuple[str, Polynomial, Parts]] = [(markers[0], lift(aim.scale), aims)]
        terms = [Term(Nonnegative(), [goal]), *(Term(SOS([(), (z,)]), [goal]) for z in aim.vector)]
        self.places = []
        for name, equation in zip(markers[2:], self.equations, strict=True):
            lefts.append((name, equation.identity.weight, equation.parts))
            self.places.append(range(len(terms), len(terms) + len(equation.identity.terms)))
            terms += [_marked(term, variable(name)) for term in equation.identity.terms]
        columns = _columns(lefts)
        known = columns.pop((), lift(0))
        # Each unknown gets a unit that suits its column. Of those with the same one, one will do.
        self._unknowns: dict[Any, tuple[str, Fraction]] = {}
        for (name,), column in columns.items():
            unit = _UNIT ** -round(binary_log(largest_coefficient(column)) / binary_log(_UNIT))
            self._unknowns[column if unit == 1 else column * unit] = name, unit
        terms.append(Term(Free(list(self._unknowns))))
        self.identity = Identity(known, terms, denominator=goal * aim.scale)
        self.problem = Problem(known, variables=[*names, *markers, *aim.vector])

    @property
    def units(self) -> dict[str, Fraction]:
        """The scale of each variable in the frame of some equation."""
        axes = (axis for e in self.equations for axis in e.frame.axes.items())
        return {name: scale for name, (_, scale) in axes}

    def at(self, value: Fraction, face: Layout) -> tuple[Identity, Layout]:
        """The identity and its face where the goal is `value`, with no slack. Its `t` is 0."""
        left = self.identity.objective - value * self.identity.denominator
        identity = replace(self.identity, objective=left, denominator=self._spare)
        return identity, face.keeping(face.scalar_terms > 0, np.ones(len(face.bases), dtype=bool))

    def values(self, layout: Layout, free: Iterable[Any]) -> dict[str, Fraction]:
        """The unknowns of the equations, from the free multipliers. A redundant one is 0."""
        values = dict.fromkeys(self.program.coefficients, Fraction(0))
        elements = layout.elements(layout.free_monomials)
        for generator, element, value in zip(layout.free_generators, elements, free, strict=True):
            if not generator.any():
                name, unit = self._unknowns[element]
                values[name] = -unit * Fraction(value)
        return values

    def numbers(self, layout: Layout, free: Iterable[Any]) -> dict[str, Fraction]:
        """The program's own unknown numbers: `values` in the user's coordinates, and the fixed."""
        values = self.values(layout, free)
        restored = {name: image(values) for name, image in self._images.items()}
        return {**values, **restored, **self._fixed}

    def proofs(self, exact: Exact) -> list[dict[str, object]]:
        """An ordinary proof of each inequality that the constraints stand for."""
        number = {marker: k for k, marker in enumerate(self.markers)}
        markers = {k: number[g] for k, g in enumerate(exact.layout.factors) if g in number}
        summands: dict[int, list[Summand]] = defaultdict(list)
        for summand in exact.summands():
            for marker in markers.keys() & summand["product"]:
                product = [k for k in summand["product"] if k != marker]
                summands[markers[marker]].append(summand | {"product": product})
        values = self.values(exact.layout, exact.free)
        solved = (self._steps(e, summands[k], exact, values) for k, e in enumerate(self.equations))
        return [
            ({"vector": o.vector} if o.vector else {}) | {"steps": steps}
            for o in self._obligations
            for steps in (_vacuous(o) if o.derivation.empty else next(solved))
        ]

    def _steps(
        self, equation: Equation, summands: list[Summand], exact: Exact, values: Numbers
    ) -> list[list[Step]]:
        obligation, layout = equation.obligation, exact.layout
        if obligation.clearing is None:
            return list(equation.proofs(obligation.derivation, values, summands, layout))
        numbers = self.numbers(layout, exact.free)
        claim, *facts = about_the_numerator(obligation.clearing, numbers, self._run)
        return [carried(s, *facts) for s in equation.proofs(claim, values, summands, layout)]


def _columns(lefts: Iterable[tuple[str, Polynomial, Parts]]) -> dict[Monomial, Polynomial]:
    """What each unknown multiplies in all, given each equation's marker, weight and parts."""
    columns: dict[Monomial, dict[Monomial, Fraction]] = defaultdict(dict)
    for marker, weight, parts in lefts:
        for unknown, part in parts.items():
            terms = (part if weight.terms == {(): 1} else part * weight).terms
            columns[unknown] |= {tuple(sorted((*m, marker))): c for m, c in terms.items()}
    return {unknown: from_terms(terms) for unknown, terms in columns.items() if terms}


def as_a_minimum(goal: Polynomial, program: PositivityProgram) -> tuple[Polynomial, Sequence[str]]:
    """A polynomial that is linear in the unknowns, and whose minimum over new variables is `goal`.

    If its quadratic terms are `-sum of d l^2`, then adding each `d (z + l)^2` cancels them.
    """
    if goal.degree <= 1:
        return goal, ()
    names = from_terms({m: c for m, c in goal.terms.items() if len(m) == 2}).variables
    hessian = (goal.derivative(name).gradient(names) for name in names)
    pairs, rest = ldl([[as_fmpq(-h.constant / 2) for h in row] for row in hessian])
    if goal.degree > 2 or rest or any(d < 0 for d, _ in pairs):
        raise InputError("the objective must be linear, or a convex quadratic that is minimised")
    roots = new_names("q", len(pairs), {*program.variables, *program.coefficients})
    for (d, slopes), z in zip(pairs, roots, strict=True):
        form = from_terms({(name,): fraction(c) for name, c in zip(names, slopes, strict=True)})
        goal += fraction(d) * (variable(z) + form) ** 2
    return goal, roots


def _marked(term: Term, marker: Polynomial) -> Term:
    places = np.full((len(term.products), 1), len(term.factors))
    return Term(term.cone, [*term.factors, marker], np.hstack([term.products, places]))


def _vacuous(obligation: Obligation) -> list[list[Step]]:
    """The steps that show that no point meets the conditions."""
    return [obligation.derivation.steps] * (1 + obligation.is_equality)

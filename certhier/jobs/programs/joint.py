"""All the equations of a program as one `Identity`, and its exact solution split up again.

Equation `k` is `p_k0 + sum_j u_j p_kj = terms_k`. With a marker variable `e_k` for each, they all
hold just if

    sum_k e_k p_k0 - t e_0  =  sum_j -u_j (sum_k e_k p_kj)  +  sum_k e_k terms_k

does, where each `-u_j` is a free multiplier. Equation 0 is `objective - t = slack`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.linear_algebra import ldl
from certhier.algebra.polynomial import (
    Monomial,
    Polynomial,
    from_terms,
    largest_coefficient,
    lift,
    replaced,
    variable,
)
from certhier.algebra.ring import as_fmpq, fraction
from certhier.core.identity import SOS, Free, Identity, Nonnegative, Term
from certhier.core.interfaces import Certificate
from certhier.errors import InputError
from certhier.jobs.inputs import as_plugin
from certhier.jobs.programs.coordinates import Coordinates, joint_coordinates, separate_coordinates
from certhier.jobs.programs.equation import Equation
from certhier.jobs.programs.obligation import Numbers, Obligation, by_factor, new_names, obligations
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.presolve.derivation import Step
from certhier.relaxation.run import Run
from certhier.verification.rounding import Exact
from certhier.verification.summands import Summand

_DIGITS = Fraction(
    1000
)  # the unit of an unknown is a power of this, so that short numbers stay short


class Linear:
    """A program with some unknowns `fixed`, so that the others enter its claims linearly.

    Its `goal` is to be maximised, and is 0 if any solution will do. `certificate_for` gives one to
    each obligation whose claim names none.
    """

    def __init__(
        self,
        program: PositivityProgram,
        fixed: Numbers,
        certificate_for: Callable[[Obligation], Certificate],
        run: Run,
    ) -> None:
        self.program, self.fixed = program, fixed
        self.sign = 1 if program.sense == "max" else -1
        goal = self.sign * replaced(program.objective or lift(0), fixed)
        self.goal = goal if goal.degree else lift(0)
        self.obligations = obligations(program, run, fixed)
        self.open = [o for o in self.obligations if not o.derivation.empty]
        self.certificates = [
            as_plugin(Certificate, program.constraints[o.claim].certificate) or certificate_for(o)
            for o in self.open
        ]
        self._invariances = [
            c.invariance if o.needs_certificate else "scaling"
            for o, c in zip(self.open, self.certificates, strict=True)
        ]
        if run.job.formulation.scaling == "off":
            self._invariances = ["none"] * len(self.open)
            self.coordinates = self.other_coordinates()
        else:
            with run.reducing("scaling"):
                self.coordinates = joint_coordinates(program, self.open, self._invariances, goal)

    def other_coordinates(self) -> Coordinates:
        return separate_coordinates(self.open, self._invariances)


class Joint:
    """`t` is at most the goal. `places` has the positions of each equation's terms."""

    def __init__(self, linear: Linear, run: Run, coordinates: Coordinates | None = None) -> None:
        self.linear, program = linear, linear.program
        self.coordinates = coordinates = coordinates or linear.coordinates
        stated = (
            coordinates.obligations,
            linear.certificates,
            coordinates.frames,
            coordinates.scales,
        )
        self.equations = [Equation(*each, run) for each in zip(*stated, strict=True)]
        self.spared = sum(equation.spared for equation in self.equations)  # by the quotient
        names = {name for equation in self.equations for name in equation.variables}
        markers = new_names("e", len(self.equations) + 2, {*names, *program.coefficients})
        self._goal, self._spare, *self.markers = map(variable, markers)

        goal, roots = as_a_minimum(linear.goal, {*names, *program.coefficients})
        aims = by_factor(replaced(goal, coordinates.images), program.coefficients)
        lefts = [(markers[0], lift(coordinates.objective_scale), aims)]
        terms = [Term(Nonnegative(), [self._goal])]
        terms += [Term(SOS([(), (z,)]), [self._goal]) for z in roots]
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
            size = largest_coefficient(column) or Fraction(1)
            unit = _DIGITS ** -round(
                math.log(size.numerator, _DIGITS) - math.log(size.denominator, _DIGITS)
            )
            self._unknowns[column if unit == 1 else column * unit] = name, unit
        terms.append(Term(Free(list(self._unknowns))))
        self.identity = Identity(known, terms, denominator=self._goal * coordinates.objective_scale)
        self.problem = Problem(known, variables=[*names, *markers, *roots], name=program.name)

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
        values = dict.fromkeys(self.linear.program.coefficients, Fraction(0))
        elements = layout.elements(layout.free_monomials)
        for generator, element, value in zip(layout.free_generators, elements, free, strict=True):
            if not generator.any():
                name, unit = self._unknowns[element]
                values[name] = -unit * Fraction(value)
        return values

    def numbers(self, layout: Layout, free: Iterable[Any]) -> dict[str, Fraction]:
        """Those of the program."""
        values = self.values(layout, free)
        restored = {name: image(values) for name, image in self.coordinates.images.items()}
        return {**values, **restored, **self.linear.fixed}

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
        solved = (e.proofs(values, summands[k], exact.layout) for k, e in enumerate(self.equations))
        return [
            ({"vector": o.vector} if o.vector else {}) | {"steps": steps}
            for o in self.linear.obligations
            for steps in (_vacuous(o) if o.derivation.empty else next(solved))
        ]


def _columns(
    lefts: Iterable[tuple[str, Polynomial, Mapping[Monomial, Polynomial]]],
) -> dict[Monomial, Polynomial]:
    """What each unknown multiplies in all, given each equation's marker, weight and parts."""
    columns: dict[Monomial, dict[Monomial, Fraction]] = defaultdict(dict)
    for marker, weight, parts in lefts:
        for unknown, part in parts.items():
            terms = (part if weight.terms == {(): 1} else weight * part).terms
            columns[unknown] |= {tuple(sorted((*m, marker))): c for m, c in terms.items()}
    return {unknown: from_terms(terms) for unknown, terms in columns.items()}


def _squares(goal: Polynomial) -> list[tuple[Fraction, Polynomial]] | None:
    """Weights `d > 0` and linear forms `l`, such that its quadratic terms are `-sum of d l^2`."""
    quadratic = from_terms({m: -c for m, c in goal.terms.items() if len(m) == 2})
    names = quadratic.variables
    halved = [
        [quadratic.terms.get((min(a, b), max(a, b)), Fraction(0)) / (1 + (a != b)) for b in names]
        for a in names
    ]
    pairs, rest = ldl([list(map(as_fmpq, row)) for row in halved])
    if rest or any(d < 0 for d, _ in pairs):
        return None
    units = [(name,) for name in names]
    return [
        (fraction(d), from_terms(dict(zip(units, map(fraction, v), strict=True)))) for d, v in pairs
    ]


def as_a_minimum(goal: Polynomial, taken: set[str]) -> tuple[Polynomial, Sequence[str]]:
    """A polynomial that is linear in the unknowns, and whose minimum over new variables is `goal`.

    That of `d (z^2 + 2 z l)` over `z` is `-d l^2`.
    """
    if goal.degree <= 1:
        return goal, ()
    if goal.degree > 2 or (squares := _squares(goal)) is None:
        raise InputError("the objective must be linear, or a convex quadratic that is minimised")
    roots = new_names("q", len(squares), taken)
    pairs = zip(squares, map(variable, roots), strict=True)
    return goal + Polynomial.sum(d * (z + form) ** 2 for (d, form), z in pairs), roots


def _marked(term: Term, marker: Polynomial) -> Term:
    places = np.full((len(term.products), 1), len(term.factors))
    return Term(term.cone, [*term.factors, marker], np.hstack([term.products, places]))


def _vacuous(obligation: Obligation) -> list[list[Step]]:
    """The steps that show that no point meets the conditions."""
    return [obligation.derivation.steps] * (1 + obligation.is_equality)

"""Turn a solver's answer into a rigorous bound, or into the knowledge that the set is empty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from certhier.algebra.intervals import End, Interval
from certhier.core.conic import Solution
from certhier.core.tolerances import scale_of
from certhier.reductions.expansion.layout import Layout
from certhier.reductions.expansion.system import System
from certhier.reductions.presolve.derivation import Step
from certhier.reductions.scaling import Frame, Framed
from certhier.verification.generators import justify
from certhier.verification.multipliers import Multipliers
from certhier.verification.premises import Premises, premises_of
from certhier.verification.residual import Residual
from certhier.verification.rounding import Exact
from certhier.verification.summands import Reference, Summand, rough_summands
from certhier.verification.trace import TraceBound, shifted

HUGE = 10**300  # beyond it, sums of floats may overflow


@dataclass(frozen=True)
class Evidence:
    """The left side at `t` is the sum of the terms, plus a residual that is at least `least`.

    For a ray the objective is 0, so a positive bound shows an empty set. The terms have the
    `exact` multipliers if there are any, and otherwise the solver's `multipliers`. `trace_bounds`
    add further terms, which bound a part of the residual.
    """

    least: End
    premises: Premises
    references: list[Reference]
    layout: Layout
    multipliers: Multipliers
    exact: Exact | None = None
    trace_bounds: Sequence[TraceBound] = ()

    @property
    def t(self) -> Fraction:
        return self.exact.t if self.exact else Fraction(self.multipliers.t)

    @cached_property
    def bound(self) -> float:
        """The bound that follows from the identity, or minus infinity if none does."""
        if not self.least > -HUGE:
            return -math.inf
        bound = self.premises.bound(self.t, Fraction(self.least))
        return below(bound) if bound > -HUGE else -math.inf

    @property
    def shown(self) -> float:
        """The bound on the objective: infinite for an empty set, and never beyond a cutoff."""
        return min(math.inf if self.is_ray else self.bound, below(self.premises.ceiling))

    @property
    def frame(self) -> Frame:
        return self.premises.framed.frame

    @property
    def is_ray(self) -> bool:
        return self.multipliers.is_ray

    @property
    def loss(self) -> float:
        """How much of the solver's value verification took away, relative to its size."""
        return (self.multipliers.t - self.bound) / scale_of(self.multipliers.t)

    def summands(self) -> list[Summand]:
        if self.exact:
            return self.exact.summands()
        return rough_summands(self.layout, self.multipliers)

    def steps(self) -> list[Step]:
        """The steps of the derivation, and then those that prove the bound."""
        return self.premises.steps(self.t, Fraction(self.least), self.is_ray, evidence=self)

    def justification(self) -> dict[str, Any]:
        """The part of a proof step that says why it holds."""
        terms = self.summands()
        factors, places = list(self.references), {}
        for product in [p for bound in self.trace_bounds for p in bound.products()]:
            for factor in product:
                if id(factor) not in places:
                    places[id(factor)] = len(factors)
                    factors.append(factor)
            terms.append({"product": [places[id(f)] for f in product], "scalar": Fraction(1)})
        return self.premises.justification(factors, terms, self.layout.matrices)


def weigh(framed: Framed, system: System, solution: Solution, polish: float) -> Evidence:
    """Bound the residual on the box. If that loses more than `polish`, try the trace as well."""
    layout, identity = system.layout, system.identity
    premises = premises_of(framed, identity, layout.factors)
    references = justify(premises, layout)
    used = set().union(*layout.monomials(np.unique(system.batch.monomials)[:, None]))
    box = premises.box
    radii = np.array([_radius(box[name]) if name in used else 0.0 for name in layout.variables])

    multipliers = Multipliers.of(solution, layout)
    is_boxed = radii.max(initial=0) < HUGE
    least = Residual.of(system, multipliers).least(radii) if is_boxed else -math.inf
    evidence = Evidence(least, premises, references, layout, multipliers)
    if not polish < evidence.loss < math.inf or evidence.is_ray:
        return evidence
    shift = shifted(system, solution, multipliers, premises, radii)
    multipliers = Multipliers.of(shift.solution, layout)
    rest = Residual.of(system, multipliers).plus(shift.covered).least(radii)
    if rest == -math.inf:
        return evidence
    total = Fraction(rest) - sum(bound.value for bound in shift.bounds)
    other = replace(evidence, least=total, multipliers=multipliers, trace_bounds=shift.bounds)
    return max(evidence, other, key=lambda e: e.bound)


def with_exact(evidence: Evidence, exact: Exact | None) -> Evidence:
    """The better of the evidence, and what exact multipliers of the same identity show.

    Facial reduction may have left them other generators, so these are justified anew.
    """
    if exact is None:
        return evidence
    premises, layout = evidence.premises, exact.layout
    least, references = premises.least(exact.residual), justify(premises, layout)
    other = Evidence(least, premises, references, layout, evidence.multipliers, exact)
    return other if other.bound > evidence.bound else evidence


def below(value: Fraction | float) -> float:
    """The nearest float that is not above `value`."""
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def _radius(ends: Interval) -> float:
    """A float that is not below the size of either end."""
    radius = max(map(abs, ends))
    return -below(-radius) if radius < HUGE else math.inf

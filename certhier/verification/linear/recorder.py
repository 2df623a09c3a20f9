"""The cover that a proof needs: all that is done to a region is a step of its derivation."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from certhier.algebra.polynomial import lift, variable
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.propagation import propagate
from certhier.verification.dual_bound import DualBound
from certhier.verification.evidence import Evidence
from certhier.verification.linear.bound import SafeBound
from certhier.verification.linear.cover import Cover, Region
from certhier.verification.linear.justification import justification
from certhier.verification.linear.outward import lower_end
from certhier.verification.linear.rows import Envelope

_WORTH_PROVING = 0.1  # of a width: exact propagation is too slow for smaller gains


class Recorder(Cover):
    """It does without what no rule of a proof states, so its tree is slower and larger."""

    deepest = 120  # proofs nest, and must stay within Python's limit on recursion
    uses_integrality = False

    def __init__(self, derivation: Derivation) -> None:
        super().__init__(derivation)
        # For each case, the derivation that ends in the step that made it.
        self._origins: WeakKeyDictionary[Region, Derivation] = WeakKeyDictionary()
        self._divisions: dict[Region, list[Region]] = {}

    @property
    def work_of_a_region(self) -> float:
        return 2e-3 + 2e-5 * self.template.tangents.stop

    def best_bound(self) -> DualBound:
        return self._proved(self.root)

    def narrow(self, region: Region) -> bool:
        derivation, moved = region.derivation, self._worth_narrowing(region)
        if self.cutoff < (math.inf if derivation.cutoff is None else derivation.cutoff):
            derivation.cut_off(Fraction(self.cutoff))
        if moved and not derivation.empty:
            stated = derivation.constraints
            derivation.state_only(s for s in stated if self._could_move(derivation, s[0], moved))
            propagate(derivation, self._rounds(region) // 2)
            derivation.state_only(stated)
        if derivation.empty:
            region.raise_to(DualBound.of(derivation))
            return False
        region.low, region.high = self.columns.ranges(derivation.box, of_all=True)
        region.low[list(region.zeros)] = region.high[list(region.zeros)] = 0.0
        return True

    def narrow_by_reduced_costs(self, region: Region, safe: SafeBound) -> None:
        """Each end would take a step as long as the bound's own, which does not pay."""

    def narrow_column(
        self, region: Region, column: int, sign: int, envelope: Envelope, safe: SafeBound
    ) -> None:
        claim = sign * variable(self.columns.names[column - 1]) - Fraction(lower_end(safe.value))
        region.derivation.derive(claim, **self._reasons(region, envelope, safe))
        super().narrow_column(region, column, sign, envelope, safe)

    def bound_by_duals(self, region: Region, envelope: Envelope, safe: SafeBound) -> None:
        if (value := min(safe.value, self.cutoff)) > region.bound.value:
            reasons = self._reasons(region, envelope, safe)
            region.raise_to(DualBound.by_steps(region.derivation, value, **reasons))

    def bound_by_intervals(self, region: Region) -> None:
        region.raise_to(DualBound.by_steps(region.derivation, self._least_on_box(region)))

    def derivation_of(self, region: Region) -> Derivation:
        return region.derivation.copy()

    def bound_by_level(self, region: Region, part: Derivation, evidence: Evidence | None) -> None:
        region.raise_to(DualBound.of(part, evidence))

    def replace(self, region: Region, cases: list[Region]) -> None:
        super().replace(region, cases)
        self._divisions[region] = cases

    def _proved(self, region: Region) -> DualBound:
        """The better of the region's own bound and the one that its cases make together."""
        cases = self._divisions.get(region, [])
        bounds = list(map(self._proved, cases))
        value = min((bound.value for bound in bounds), default=-math.inf)
        if value <= region.bound.value:
            return region.bound
        return DualBound(value, self._origins[cases[0]].by_cases([b.steps for b in bounds]))

    def _declare_empty(self, region: Region, envelope: Envelope, safe: SafeBound) -> None:
        empty = region.derivation.copy()
        empty.derive(lift(-Fraction(safe.value)), **self._reasons(region, envelope, safe))
        region.raise_to(DualBound.of(empty))

    def _halves(self, region: Region, column: int, at: float) -> list[Region]:
        divided = region.derivation.copy()
        halves = divided.split(self.columns.names[column - 1], Fraction(at))
        return self._cases(region, divided, halves)

    def _cases(self, region: Region, divided: Derivation, cases: list[Derivation]) -> list[Region]:
        regions = super()._cases(region, divided, cases)
        self._origins.update(dict.fromkeys(regions, divided))
        return regions

    def _reasons(self, region: Region, envelope: Envelope, safe: SafeBound) -> dict[str, Any]:
        cutoff = next(iter(region.derivation.cutoff_sides), None)
        return justification(self.template, envelope, safe, cutoff, region.zeros)

    def _worth_narrowing(self, region: Region) -> set[str]:
        """The variables on which propagation in floats shows that the exact one would pay."""
        names, variables = self.columns.names, self.columns.variables
        ends = self._propagator.narrowed(region.low, region.high, self._rounds(region))
        if ends is None or not region.depth:
            return set(names)
        low, high = ends
        has_shrunk = high - low < (1 - _WORTH_PROVING) * (region.high - region.low)
        has_closed = (np.isinf(low) != np.isinf(region.low)) | (
            np.isinf(high) != np.isinf(region.high)
        )
        return set(itertools.compress(names, (has_shrunk | has_closed)[variables]))

    def _could_move(self, derivation: Derivation, number: int, names: set[str]) -> bool:
        terms = derivation.facts[number].polynomial.terms
        is_idle = number in self.columns.idle
        return not is_idle and (terms.keys() <= {()} or not all(map(names.isdisjoint, terms)))

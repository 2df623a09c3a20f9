"""Regions that cover the feasible set, each with a bound: the rigorous half of branch and bound.

The tree chooses what to do, and a solver suggests multipliers. Only the methods here shrink a
region, divide it or raise its bound, so the least of the regions' bounds is always true.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from certhier.algebra.intervals import Interval
from certhier.core.conic import Floats
from certhier.reductions.presolve.derivation import Derivation
from certhier.verification.dual_bound import DualBound
from certhier.verification.evidence import Evidence
from certhier.verification.linear.bound import SafeBound
from certhier.verification.linear.columns import Columns, Factoring
from certhier.verification.linear.lattice import Lattice
from certhier.verification.linear.outward import lower_end
from certhier.verification.linear.propagation import Propagator
from certhier.verification.linear.rows import Envelope, Template

_ROUNDS_AT_THE_ROOT, _ROUNDS = 40, 4  # of propagation: what the root gains serves every region


@dataclass(eq=False)
class Region:
    """The feasible points whose columns lie between `low` and `high`.

    `floor` is the best bound known, its own `bound` or an ancestor's. `zeros` has the column of
    each factor that vanishes here, with the number of that fact.
    """

    derivation: Derivation
    low: Floats
    high: Floats
    floor: float = -math.inf
    depth: int = 0
    zeros: dict[int, int] = field(default_factory=dict)
    bound: DualBound = field(default_factory=DualBound)

    def case(self, derivation: Derivation) -> Region:
        ends = self.low.copy(), self.high.copy()
        return Region(derivation, *ends, self.floor, self.depth + 1, self.zeros)

    def raise_to(self, bound: DualBound) -> None:
        if bound.value > self.bound.value:
            self.bound, self.floor = bound, max(self.floor, bound.value)

    def box(self, names: list[str]) -> dict[str, Interval]:
        ends = zip(names, self.low[1:].tolist(), self.high[1:].tolist(), strict=False)
        return {name: (_exact(low), _exact(high)) for name, low, high in ends}


class Cover:
    """Between them, the regions hold every feasible point whose value is at most `cutoff`."""

    deepest = 2000  # of a region: floats can halve an interval no more often
    uses_integrality = True  # to round bounds and raise tangents, which no proof rule states

    def __init__(self, derivation: Derivation) -> None:
        derivation = derivation.copy()
        self.columns = Columns(derivation)
        self.template = Template(self.columns, whole=self.uses_integrality)
        self.lattice = Lattice.of(derivation) if self.uses_integrality else Lattice()
        self.root = Region(derivation, *self.columns.ranges(derivation.box))
        self._open, self._least_closed = {self.root}, math.inf
        self._without_cutoff = self.template.facts(math.inf)
        self.cutoff = math.inf
        self.cut_off(math.inf if derivation.cutoff is None else -lower_end(-derivation.cutoff))

    @property
    def work_of_a_region(self) -> float:
        """To narrow it and to state its rows."""
        return 9e-4 + 1e-6 * self.template.tangents.stop

    def best_bound(self) -> DualBound:
        least = min(self._least_closed, self.cutoff, *(region.floor for region in self._open))
        return DualBound(self.lattice.raised(least))

    def cut_off(self, value: float) -> None:
        self.cutoff = min(value, self.cutoff)
        self.facts = self.template.facts(self.cutoff)
        self._propagator = Propagator(self.columns, self.facts)

    def envelope(self, region: Region, touch: Floats, with_cutoff: bool) -> Envelope:
        """The linear rows that hold on the region, with tangents near `touch`."""
        facts = self.facts if with_cutoff else self._without_cutoff
        return self.template.on(region.low, region.high, touch, facts)

    # Shrinking a region.

    def narrow(self, region: Region) -> bool:
        """By interval propagation. False if nothing is left, which then shows in its bound."""
        ends = self._propagator.narrowed(region.low, region.high, self._rounds(region))
        if ends is None:
            region.raise_to(DualBound(self.cutoff))
            return False
        region.low, region.high = ends
        return True

    def narrow_by_reduced_costs(self, region: Region, safe: SafeBound) -> None:
        if self.cutoff < math.inf and safe.value > -math.inf:
            region.low, region.high = safe.tightened(self.cutoff, region.low, region.high)

    def narrow_column(
        self, region: Region, column: int, sign: int, envelope: Envelope, safe: SafeBound
    ) -> None:
        """`safe` bounds `sign` times the column from below."""
        (region.low if sign > 0 else region.high)[column] = sign * lower_end(safe.value)

    # Raising its bound.

    def bound_by_duals(self, region: Region, envelope: Envelope, safe: SafeBound) -> None:
        region.raise_to(DualBound(min(safe.value, self.cutoff)))

    def bound_by_intervals(self, region: Region) -> None:
        region.raise_to(DualBound(self._least_on_box(region)))

    def bound_by_ray(self, region: Region, envelope: Envelope, ray: Floats) -> None:
        """The region is empty if the ray shows that 0 is at least something positive."""
        nothing = np.zeros(self.columns.count)
        safe = SafeBound.of(nothing, envelope.rows, ray, region.low, region.high)
        if safe.value > 0:
            self._declare_empty(region, envelope, safe)

    def derivation_of(self, region: Region) -> Derivation:
        """The problem on this region, for a level to bound."""
        return region.derivation.within(region.box(self.columns.names))

    def bound_by_level(self, region: Region, part: Derivation, evidence: Evidence | None) -> None:
        """`part` began as `derivation_of` the region."""
        region.raise_to(DualBound(DualBound.of(part, evidence).value))

    # Dividing it. Several divisions may be tried, and `replace` keeps one.

    def split(self, region: Region, column: int, at: float) -> list[Region]:
        below, above = cases = self._halves(region, column, at)
        is_whole = self.columns.is_whole[column]
        below.high[column] = math.floor(at) if is_whole else at
        above.low[column] = math.ceil(at) if is_whole else at
        return cases

    def factor(self, region: Region, factoring: Factoring) -> list[Region]:
        """The regions on which each factor of an equality vanishes."""
        divided = region.derivation.copy()
        cases = self._cases(region, divided, divided.factor(factoring.fact, factoring.factors))
        for case, j in zip(cases, factoring.columns, strict=True):
            case.zeros = region.zeros | {j: len(case.derivation.facts) - 1}
            case.low[j], case.high[j] = max(case.low[j], 0.0), min(case.high[j], 0.0)
        return cases

    def replace(self, region: Region, cases: list[Region]) -> None:
        self._open.remove(region)
        self._open.update(cases)

    def close(self, region: Region) -> None:
        """Keep only its bound."""
        self._open.remove(region)
        self._least_closed = min(self._least_closed, region.floor)

    def _rounds(self, region: Region) -> int:
        return _ROUNDS if region.depth else _ROUNDS_AT_THE_ROOT

    def _least_on_box(self, region: Region) -> float:
        rows = self._without_cutoff
        safe = SafeBound.of(self.template.cost, rows, 0.0 * rows.valid, region.low, region.high)
        return min(safe.value, self.cutoff)

    def _declare_empty(self, region: Region, envelope: Envelope, safe: SafeBound) -> None:
        region.raise_to(DualBound(self.cutoff))

    def _halves(self, region: Region, column: int, at: float) -> list[Region]:
        return [region.case(region.derivation) for _ in range(2)]

    def _cases(self, region: Region, divided: Derivation, cases: list[Derivation]) -> list[Region]:
        return list(map(region.case, cases))


def _exact(end: float) -> Fraction | float:
    return Fraction(end) if math.isfinite(end) else end

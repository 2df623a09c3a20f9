"""A bound on the whole problem, with the chain of steps that proves it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from certhier.algebra.intervals import is_finite, polynomial_range
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.verification.evidence import HUGE, Evidence, below


@dataclass(frozen=True)
class DualBound:
    """The minimum is at least `value`, which is infinite for an empty set."""

    value: float = -math.inf
    steps: list[Step] = field(default_factory=list)

    @classmethod
    def of(cls, derivation: Derivation, evidence: Evidence | None = None) -> DualBound:
        if derivation.empty:
            return cls(_ceiling(derivation), derivation.steps)
        if evidence is None:
            return cls()
        return cls(min(evidence.shown, _ceiling(derivation)), evidence.steps())

    @classmethod
    def by_steps(cls, derivation: Derivation, value: float, **justification: Any) -> DualBound:
        """`justification` shows that the objective is at least `value`."""
        return cls(min(value, _ceiling(derivation)), derivation.conclude(**justification))

    @classmethod
    def by_intervals(cls, derivation: Derivation) -> DualBound:
        if derivation.empty:
            return cls()
        least = polynomial_range(derivation.objective, derivation.box)[0]
        if not (is_finite(least) and abs(least) < HUGE):
            return cls()
        return cls.by_steps(derivation, below(least))


def _ceiling(derivation: Derivation) -> float:
    """Nothing is known of the points beyond a cutoff."""
    return math.inf if derivation.cutoff is None else below(derivation.cutoff)

"""A bound on the whole problem, with the chain of steps that proves it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certhier.algebra.intervals import is_bounded, is_finite, polynomial_range, rounded
from certhier.algebra.polynomial import lift, variable
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.verification.evidence import HUGE, Evidence, below

_WORTHWHILE = 1e-3  # of a width: a smaller gain is not worth a step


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


def narrow_by(derivation: Derivation, name: str, sign: int, evidence: Evidence) -> None:
    """Shrink the box, given evidence from an identity that bounds `sign` times this variable."""
    if evidence.is_ray:
        derivation.derive(lift(-Fraction(evidence.bound)), evidence=evidence)
        return
    (low, high), size = derivation.box[name], abs(evidence.bound)
    width = float(high - low) if is_bounded((low, high)) else max(1.0, size)
    end = rounded(evidence.bound, 1e-6 * max(width, 1e-4 * size), up=False)  # to keep it short
    if end > (low if sign > 0 else -high) + _WORTHWHILE * width:
        derivation.derive(sign * variable(name) - end, evidence=evidence)


def _ceiling(derivation: Derivation) -> float:
    """Nothing is known of the points beyond a cutoff."""
    return math.inf if derivation.cutoff is None else below(derivation.cutoff)

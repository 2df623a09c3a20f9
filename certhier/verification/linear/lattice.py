"""An objective in integer variables alone takes its values in steps, so a bound rounds up."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from certhier.reductions.presolve.derivation import Derivation
from certhier.verification.evidence import below


@dataclass(frozen=True)
class Lattice:
    """Every value is `offset` plus a whole number of `step`s. A step of 0 says nothing."""

    offset: Fraction = Fraction(0)
    step: Fraction = Fraction(0)

    @classmethod
    def of(cls, derivation: Derivation) -> Lattice:
        terms = {m: c for m, c in derivation.objective.terms.items() if m}
        if not all(map(derivation.integers.issuperset, terms)):
            return cls()
        numerator = math.gcd(*(c.numerator for c in terms.values()))
        denominator = math.lcm(*(c.denominator for c in terms.values()))
        return cls(derivation.objective.constant, Fraction(numerator, denominator))

    def raised(self, bound: float) -> float:
        """The least value that is not below `bound`, rounded down."""
        if not (self.step and math.isfinite(bound)):
            return bound
        return below(
            self.offset + self.step * math.ceil((Fraction(bound) - self.offset) / self.step)
        )

    def short_of(self, value: float) -> float:
        """A cutoff just above the next value below this one."""
        return value - 0.99 * float(self.step)

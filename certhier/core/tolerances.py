"""The accuracy thresholds of a run, which must stay in order."""

from __future__ import annotations

from dataclasses import astuple, dataclass

FINEST_SOLVE = 1e-12  # solvers stall short of anything finer
_LOOSEST_SOLVE = 1e-6  # beyond this, moments no longer lead to minimizers


@dataclass(frozen=True)
class Tolerances:
    """Each is relative to `max(1, abs(value))`, and each leaves room below the next."""

    # Asked of the backend. Summed over a residual's terms, it must still cost less than `polish`.
    solver: float = 1e-8
    # Verification works harder once it loses more than this of the solver's value.
    polish: float = 1e-6
    # Primal and dual values this close give the level's value, whatever the solver says.
    converged: float = 2e-6
    # A converged solve that loses no more is not tried again: both errors make half of the gap.
    settled: float = 3e-6
    # A bound this close to the incumbent's value is `optimal`.
    gap: float = 1e-5

    @classmethod
    def for_gap(cls, gap: float) -> Tolerances:
        """All of them in proportion to the user's gap, as far as solvers can follow."""
        usual = cls()
        solver = min(max(usual.solver * gap / usual.gap, FINEST_SOLVE), _LOOSEST_SOLVE)
        return cls(*(value * solver / usual.solver for value in astuple(usual)))


def scale_of(value: float) -> float:
    """What a relative tolerance is multiplied by."""
    return max(1.0, abs(value))

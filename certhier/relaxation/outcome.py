"""What came of solving and verifying one relaxation."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from typing import Any

from certhier.core.conic import Solution
from certhier.errors import Incompatible, InputError, NoCertificate, TooLarge, WrongIdentity
from certhier.relaxation.moments import Moments
from certhier.relaxation.result import Status
from certhier.verification.evidence import Evidence


@dataclass(frozen=True)
class Outcome:
    """`value` is what the solver said. `labels` are the result's plugins and sizes, where known."""

    status: Status  # never optimal or feasible, which take a point
    message: str = ""
    value: float | None = None
    evidence: Evidence | None = None
    moments: Moments | None = None
    converged: bool = False
    timed_out: bool = False
    accurate: bool = False  # converged, and verification took little away
    labels: dict[str, Any] = field(default_factory=dict)
    unjustified: bool = False  # the identity rests on something that could not be shown
    stalled: bool = False  # the backend gave up short of the level's value
    iterations: int = 0
    is_solvers_word: bool = False  # nothing but the backend says that there is no certificate

    @classmethod
    def failed(cls, error: Exception) -> Outcome:
        """One failure must not cost a run what it has found. Bad input is raised again."""
        if isinstance(error, NoCertificate):
            return cls("no_certificate", str(error))
        if isinstance(error, TooLarge):
            return cls("limit", f"{error}; try a lower level or a sparse hierarchy")
        if isinstance(error, Incompatible):
            return cls("skipped", str(error))
        if isinstance(error, WrongIdentity):
            return cls("error", f"the identity is wrong: {error}")
        if isinstance(error, MemoryError):
            return cls("limit", "memory ran out; raise the limit, or try a lower or sparser level")
        if isinstance(error, OverflowError):
            return cls(
                "error", "a number is beyond the range of floating point; rescale the problem"
            )
        if isinstance(error, InputError) or os.environ.get("CERTHIER_DEBUG"):
            raise error
        hint = "set CERTHIER_DEBUG=1 for the traceback"
        return cls("error", f"{type(error).__name__}: {error} ({hint})")

    def with_ray(self, evidence: Evidence) -> Outcome:
        """No point is feasible; or under the identity's own cutoff, none is below that."""
        if evidence.shown == math.inf:
            return replace(self, status="infeasible", evidence=evidence)
        return replace(self, status="bound", value=evidence.shown, evidence=evidence, accurate=True)

    def unverified(self, cause: str, remark: str) -> Outcome:
        message = f"{cause} ({remark})" if remark else cause
        return replace(self, status="limit" if self.timed_out else "inaccurate", message=message)

    def at_its_word(self, solution: Solution) -> Outcome:
        """For a run that is not verified."""
        if solution.status == "unbounded":
            return replace(self, status="unverified", message="the solver finds an empty set")
        if solution.free is None or not math.isfinite(solution.free[0]):
            return self.unverified("the solver returned no solution", solution.message)
        message = "this is only the solver's word" + ", and it stopped early" * (not self.converged)
        return replace(self, status="unverified", message=message, value=float(solution.free[0]))

    @property
    def bound(self) -> float:
        """The bound on the minimum: infinite for an empty set, and minus infinity if none."""
        if self.status == "infeasible":
            return math.inf
        return self.evidence.shown if self.evidence else -math.inf

    @property
    def grounds(self) -> str:
        """What the status `no_certificate` rests on, for a message."""
        return "this is only the solver's word" if self.is_solvers_word else "this is exact"

    @property
    def loss(self) -> float:
        if self.evidence is None:
            return math.inf
        return 0.0 if self.evidence.is_ray else self.evidence.loss

    @property
    def is_settled(self) -> bool:
        """Whether solving again in another way could not give a noticeably better answer."""
        if self.status == "unverified":
            return self.converged or self.value is None
        is_in_doubt = self.is_solvers_word or self.status in ("bound", "inaccurate", "error")
        return self.accurate or self.unjustified or not is_in_doubt

"""What came of solving and verifying one relaxation."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import Any, Literal

from certhier.errors import InputError
from certhier.verification.evidence import Evidence
from certhier.verification.moments import Moments


@dataclass(frozen=True)
class Attempt:
    """`value` is what the solver said. `labels` are the result's plugins and sizes, where known."""

    status: Literal[
        "bound", "infeasible", "no_certificate", "inaccurate", "limit", "skipped", "error"
    ]
    message: str = ""
    value: float | None = None
    evidence: Evidence | None = None
    moments: Moments | None = None
    converged: bool = False
    labels: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def failed(cls, error: Exception) -> Attempt:
        """One failure must not cost a run its earlier findings. Bad input is raised again."""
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

    @property
    def bound(self) -> float:
        """In the minimising sense: infinite for an empty set, and minus infinity for no news."""
        if self.status == "infeasible":
            return math.inf
        return self.evidence.bound if self.evidence and self.status == "bound" else -math.inf

    @property
    def loss(self) -> float:
        """How much of `value` verification took away, relative to its size."""
        if self.value is None:
            return math.inf
        return (self.value - self.bound) / max(1.0, abs(self.value))

    @property
    def is_settled(self) -> bool:
        """Whether solving again in another way could not give a noticeably better answer."""
        if self.status == "bound":
            return self.converged and self.loss <= 3e-6
        return self.status not in ("inaccurate", "error")

"""One run, as data that can be sent to another process."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certhier.algebra.arguments import switch, whole_number
from certhier.core.interfaces import Backend, Certificate, Equator
from certhier.errors import InputError
from certhier.model.conjecture import Conjecture
from certhier.model.positivity import PositivityProgram
from certhier.model.problem import Problem
from certhier.reductions.formulation import Formulation
from certhier.relaxation.result import Result, new_result

AUTOMATIC_SECONDS = 60.0
SYMMETRIES = ("none", "signs", "full")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True)
class Job:
    """A plugin left out is chosen by the run. Limits are in seconds and gigabytes (1e9 bytes).

    `symmetry` left out is `"none"` with a certificate, and otherwise is used where it pays.
    """

    problem: Problem | PositivityProgram
    certificate: Certificate | None = None
    equator: Equator | None = None
    backend: Backend | None = None
    time_limit: float | None = None
    memory_limit: float | None = None
    gap: float = 1e-5
    seed: int = 0
    prove: bool = False  # whether the result is to carry a proof
    symmetry: str | None = None
    retry: bool = True
    decide: bool = False  # for `certhier.prove`: ask if the objective is nonnegative
    conjecture: Conjecture | None = None  # what that is to show, if `problem` does not say it all
    start: Mapping[str, Fraction] | None = None  # unknown numbers, for a program to alternate from
    formulation: Formulation = field(default_factory=Formulation)
    verify: bool = True
    rounds: int | None = None  # the most, for a certificate that refines itself

    def __post_init__(self) -> None:
        for label, limit in (("time limit", self.time_limit), ("memory limit", self.memory_limit)):
            if limit is not None and not (_is_number(limit) and limit > 0):
                raise InputError(f"the {label} must be a positive number, not {limit!r}")
        if not (_is_number(self.gap) and self.gap >= 0):
            raise InputError(f"the gap must be a number of 0 or more, not {self.gap!r}")
        object.__setattr__(self, "seed", whole_number(self.seed, "the seed"))
        object.__setattr__(self, "retry", switch(self.retry, "retry"))
        object.__setattr__(self, "verify", switch(self.verify, "verify"))
        if self.rounds is not None:
            object.__setattr__(self, "rounds", whole_number(self.rounds, "rounds", least=1))
        if not self.verify and self.certificate is None:
            raise InputError("name a certificate, or verify: the automatic mode needs true bounds")
        if not self.verify and self.prove:
            raise InputError("a run that is not verified can have no proof")
        if self.symmetry not in (None, *SYMMETRIES):
            raise InputError(f"the symmetry must be none, signs or full, not {self.symmetry!r}")
        if self.certificate is None and self.time_limit is None:
            object.__setattr__(self, "time_limit", AUTOMATIC_SECONDS)

    def result(self, **values: Any) -> Result:
        """A result that names this job's problem and plugins, unless `values` says otherwise."""
        plugins = {
            "certificate": self.certificate,
            "equator": self.equator,
            "backend": self.backend,
        }
        names = {kind: plugin.spec if plugin else None for kind, plugin in plugins.items()}
        known = {"problem": self.problem.name, "sense": self.problem.sense, **names, **values}
        return new_result(**known)


@dataclass(frozen=True)
class Progress:
    """News from a run.

    A `lasting` line (a rung of the ladder) stays on screen, and others replace one another.
    `so_far` is the result to give if the run is stopped now.
    """

    text: str
    lasting: bool = False
    so_far: Result | None = None


Reporter = Callable[[Progress], None]

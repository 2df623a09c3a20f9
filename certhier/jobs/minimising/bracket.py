"""The best dual bound and the incumbents of a run so far, between which the optimum lies."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from certhier.algebra.intervals import is_bounded, rounded
from certhier.core.tolerances import scale_of
from certhier.jobs.heuristics.curves import find_curve
from certhier.jobs.heuristics.extraction import Point
from certhier.jobs.heuristics.search import Search
from certhier.jobs.ladder import entry
from certhier.model.problem import lowering_of
from certhier.reductions.presolve.derivation import Derivation
from certhier.relaxation.decomposition import Decomposition
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run
from certhier.verification.dual_bound import DualBound

# A rigorous bound this far below the solver's value says that the solver failed.
_WORTHLESS_LOSS = 0.5


class Bracket:
    """`outcome` is the one behind `bound`, or else the most telling failure.

    With `one_level`, a certificate was named. Until it has a second round, its own value is wanted.
    """

    def __init__(self, derivation: Derivation, run: Run, one_level: bool = False) -> None:
        self.derivation, self.run, self.one_level = derivation, run, one_level
        self.bound = DualBound.of(derivation)
        self.outcome: Outcome | None = None
        self.labels: dict[str, Any] = {}
        self.history: list[dict[str, Any]] = []
        self.curve: dict[str, str] | None = None  # along which the objective runs away
        self._sought_curve = False
        self.decomposition: Decomposition | None = None

    @functools.cached_property
    def search(self) -> Search:
        return Search(self.derivation, self.run.job.seed, self.run.budget, self.run.tolerances.gap)

    def log(
        self, spec: str, status: str, bound: float, start: float, notes: Sequence[str] = ()
    ) -> dict[str, Any]:
        """Add a step that began at `start` to the `history`, which is the result's `ladder`."""
        seconds = self.run.elapsed - start
        self.history.append(entry(spec, status, seconds, notes, bound=self.in_users_sense(bound)))
        return self.history[-1]

    def in_users_sense(self, value: float | None) -> float | None:
        if value is None or not math.isfinite(value):
            return None
        return self.derivation.sign * value + 0.0

    def is_closed(self, bound: float | None = None, value: float | None = None) -> bool:
        """Whether nothing is left to find, given the best bound and value or these."""
        bound = self.bound.value if bound is None else bound
        if bound == math.inf or self.curve:
            return True
        value = self.search.best_value if value is None else value
        return value < math.inf and value - bound <= self.run.job.gap * scale_of(value)

    def seek_curve(self) -> None:
        """Try, once, to show that the problem is unbounded, unless a bound rules that out."""
        bounded = self.bound.value > -math.inf
        if not (
            self._sought_curve or bounded or all(map(is_bounded, self.derivation.box.values()))
        ):
            self._sought_curve = True
            with self.run.stage("search"):
                curve = find_curve(self.search)
            self.curve = curve and self._as_typed(curve)

    def trusted_points(self) -> tuple[float, list[Point]]:
        """The best value that the bound does not contradict, and its points."""
        if "search" not in vars(self):  # none was needed, and a large one takes time to set up
            return math.inf, []
        self.search.discard_below(self.bound.value)
        return self.search.best_value, list(map(self._as_typed, self.search.minimizers()))

    def is_contradicted(self) -> bool:
        """Whether two verified claims clash. A false bound must not hide behind a good point."""
        if self.curve:
            return self.bound.value > -math.inf
        if "search" not in vars(self):
            return False
        self.search.discard_below(self.bound.value)
        best, check = self.search.best_value, self.search.check
        # An interval test places the point only to its last digit.
        room = self.run.tolerances.gap * scale_of(best) if check == "interval" else 0.0
        return check in ("exact", "interval") and best + room < self.bound.value

    def _as_typed(self, point: dict[str, Any]) -> dict[str, Any]:
        """A point or a curve in the user's own variables."""
        problem = self.derivation.original
        lowering = lowering_of(problem)
        point = lowering.joined(point) | point if lowering else point
        return {str(name): point[name] for name in problem.typed.variables}

    def cut_off(self, derivation: Derivation, slack: float = 1e-6) -> None:
        """Leave out what is worse than the incumbent by more than a relative `slack`."""
        if (best := self.search.best_value) < math.inf:
            room = slack * scale_of(best)
            value = rounded(best + room, room / 4, up=True)
            if derivation.cutoff is None or value < derivation.cutoff:
                derivation.cut_off(value)

    def adopt(self, bound: DualBound, **labels: Any) -> None:
        """Keep a bound that no single relaxation stands behind, if it is the best."""
        if bound.value > self.bound.value:
            value = bound.value if bound.value < math.inf else None
            self.bound, self.decomposition = bound, None
            self.outcome = replace(self.outcome or Outcome("bound"), value=value)
            self.labels = self.labels | labels

    def record(
        self, derivation: Derivation, outcome: Outcome, patience: float = math.inf, **labels: Any
    ) -> None:
        """Follow the outcome's moments to feasible points, and keep its bound if it is the best.

        `patience` is the work that the search may spend on a gap that it cannot close.
        """
        if self.one_level and outcome.status == "bound" and outcome.loss > _WORTHLESS_LOSS:
            cause = "the solver's answer has a large residual"
            said = "the time ran out; allow more time" if outcome.timed_out else ""
            outcome = replace(outcome, evidence=None).unverified(cause, said)
        bound = DualBound.of(derivation, outcome.evidence)
        if outcome.moments is not None and not self.run.is_in_operators:
            is_closed = functools.partial(self.is_closed, bound.value)
            with self.run.stage("search"):
                self.search.follow(outcome.moments, derivation, is_closed, patience)
        if outcome.status not in ("skipped", "error", "unverified") and not outcome.evidence:
            self.seek_curve()
        if self.outcome and self._rank(bound, outcome) <= self._rank(self.bound, self.outcome):
            return
        self.bound, self.outcome, self.labels = bound, outcome, outcome.labels | labels
        self.decomposition = Decomposition(outcome.evidence) if outcome.evidence else None

    def _rank(self, bound: DualBound, outcome: Outcome) -> tuple[Any, ...]:
        closed = bound.value > -math.inf and self.is_closed(bound.value)
        # An unconverged solve can pass the level's value.
        faithful = self.one_level and outcome.accurate and not self.history
        telling = outcome.status == "no_certificate", outcome.status != "error", outcome.converged
        said = outcome.value if outcome.status == "unverified" else None
        return closed, faithful, bound.value, telling, -math.inf if said is None else said

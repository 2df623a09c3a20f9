"""The best bound and the best points of a run so far, and the `Result` that they make."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from certhier import messages
from certhier.intervals import is_finite, polynomial_range, rounded
from certhier.prepare.derivation import Derivation, Step
from certhier.relaxation.attempt import Attempt
from certhier.relaxation.run import Run
from certhier.result import Result
from certhier.verification.decomposition import Decomposition
from certhier.verification.evidence import below
from certhier.verification.multipliers import Unverifiable
from certhier.verification.proof import conclusion, declare_empty, write_proof
from certhier.verification.refinement import Search

# A rigorous bound this far below the solver's value says that the solver failed.
_WORTHLESS_LOSS = 0.5


@dataclass(frozen=True)
class Claim:
    """`steps` prove the minimum to be at least `bound`, which is infinite for an empty set."""

    bound: float = -math.inf
    steps: list[Step] = field(default_factory=list)
    certain: bool = True
    boxed: bool = True

    @classmethod
    def of(cls, derivation: Derivation, attempt: Attempt | None = None) -> Claim:
        ceiling = math.inf if derivation.cutoff is None else below(derivation.cutoff)
        if derivation.empty:
            return cls(ceiling, list(derivation.steps))
        if attempt is None or (evidence := attempt.evidence) is None:
            return cls()
        if attempt.status == "infeasible":
            declare_empty(derivation := derivation.copy(), evidence)
            return cls(ceiling, derivation.steps, boxed=evidence.boxed)
        steps = [*derivation.steps, conclusion(evidence)]
        return cls(min(attempt.bound, ceiling), steps, evidence.certain, evidence.boxed)

    @classmethod
    def by_intervals(cls, derivation: Derivation) -> Claim:
        if derivation.empty or not is_finite(
            least := polynomial_range(derivation.objective, derivation.box)[0]
        ):
            return cls()
        bound = least if derivation.cutoff is None else min(least, derivation.cutoff)
        return cls(below(bound), [*derivation.steps, {"rule": "conclude"}])


class Findings:
    def __init__(self, derivation: Derivation, run: Run) -> None:
        self.derivation, self.run = derivation, run
        self.claim = Claim.of(derivation)
        self.attempt: Attempt | None = None
        self.labels: dict[str, Any] = {}
        self._misled = False
        self._decomposition: Decomposition | None = None

    @cached_property
    def search(self) -> Search:
        return Search(self.derivation, self.run.job.seed, self.run.deadline)

    def is_closed(self, bound: float | None = None, value: float | None = None) -> bool:
        """Whether nothing is left to find, given the best bound and value or these."""
        bound = self.claim.bound if bound is None else bound
        if bound == math.inf:
            return True
        value = self.search.best_value if value is None else value
        return value < math.inf and value - bound <= self.run.job.gap * max(1.0, abs(value))

    def best_point(self) -> dict[str, float] | None:
        return self.search.best_point()

    def cut_off(self, derivation: Derivation, slack: float = 1e-6) -> None:
        """Leave out what is worse than the best point by more than a relative `slack`."""
        if (best := self.search.best_value) < math.inf:
            room = slack * max(1.0, abs(best))
            value = rounded(best + room, room / 4, up=True)
            if derivation.cutoff is None or value < derivation.cutoff:
                derivation.cut_off(value)

    def adopt(self, claim: Claim, **labels: Any) -> None:
        """Keep a bound that no single relaxation stands behind, if it is the best."""
        if claim.bound > self.claim.bound and (claim.certain or not self._is_refuted(claim)):
            value = claim.bound if claim.bound < math.inf else None
            self.claim, self._decomposition = claim, None
            self.attempt = replace(self.attempt or Attempt("bound"), value=value)
            self.labels = self.labels | labels
        self._drop_if_refuted()

    def record(self, derivation: Derivation, attempt: Attempt, **labels: Any) -> None:
        """Follow the attempt's moments to feasible points, and keep its bound if it is the best."""
        if (
            self.run.job.certificate
            and attempt.status == "bound"
            and attempt.loss > _WORTHLESS_LOSS
        ):
            cause = "the solver's answer has a large residual"
            attempt = replace(attempt, status="inaccurate", evidence=None, message=cause)
        claim = Claim.of(derivation, attempt)
        if attempt.moments is not None:
            with self.run.stage("verify"):
                self.search.follow(
                    attempt.moments,
                    derivation,
                    lambda value: self.is_closed(claim.bound, value),
                    seconds=max(0.5, self.run.seconds["solve"] / 8),
                )
        self._drop_if_refuted()
        if not claim.certain and self._is_refuted(claim):
            claim, attempt = Claim(), _doubted(attempt)
        if self.attempt is None or self._rank(claim, attempt) > self._rank(
            self.claim, self.attempt
        ):
            self.claim, self.attempt, self.labels = claim, attempt, attempt.labels | labels
            goal = derivation.objective * (attempt.status == "bound")
            self._decomposition = (
                Decomposition(goal, attempt.evidence) if attempt.evidence else None
            )

    def _rank(self, claim: Claim, attempt: Attempt) -> tuple[Any, ...]:
        # Once the gap is closed, certainty counts for more than the last digits.
        settled = claim.bound > -math.inf and claim.certain and self.is_closed(claim.bound)
        # An unconverged solve can pass the level's value, which a named certificate must keep.
        faithful = bool(self.run.job.certificate) and claim.bound > -math.inf and attempt.is_settled
        return settled, faithful, claim.bound, attempt.status == "no_certificate"

    def _is_refuted(self, claim: Claim) -> bool:
        """Once a residual has hidden something, no other uncertain bound is believed either."""
        with self.run.stage("verify"):
            self.search.explore_far()
        value = self.search.best_value
        self._misled |= claim.bound > value + 1e-7 * max(1.0, abs(value))
        return self._misled or self.search.is_running_away()

    def _drop_if_refuted(self) -> None:
        if self.attempt and not self.claim.certain and self._is_refuted(self.claim):
            self.claim, self.attempt, self._decomposition = Claim(), _doubted(self.attempt), None

    def result(self, final: bool = True, **extra: Any) -> Result:
        """Only the `final` result carries the proof and the matrices."""
        with self.run.stage("verify"):
            values = self._empty() if self.claim.bound == math.inf else self._bounded()
            attempt, sign = self.attempt, self.derivation.sign
            if attempt and attempt.value is not None:
                values["relaxation_value"] = sign * attempt.value + 0.0
            if final:
                matrices = (
                    attempt.moments.reported()
                    if attempt and attempt.moments and attempt.evidence
                    else ()
                )
                values["rank"] = max((matrix.rank for matrix in matrices), default=None)
                values |= {"moment_matrices": matrices, "decomposition": self._decomposition}
            if final and self.run.job.prove:
                values |= self._proof(values)
        return self.run.job.result(**self.labels | values | extra, seconds=self.run.seconds)

    def _empty(self) -> dict[str, Any]:
        message = "no point satisfies the constraints; check their signs and the bounds"
        return {"status": "infeasible", "guarantee": "validated", "message": message}

    def _bounded(self) -> dict[str, Any]:
        claim, attempt, sign = self.claim, self.attempt, self.derivation.sign
        automatic = self.run.job.certificate is None
        values: dict[str, Any] = {}
        best = math.inf
        if "search" in vars(self):
            self.search.discard_below(claim.bound)
            if (best := self.search.best_value) < math.inf:
                values = {"best_value": sign * best + 0.0, "minimizers": self.search.minimizers()}
        if claim.bound == -math.inf:
            status = attempt.status if attempt else "limit"
            cause = (
                attempt.message if attempt else "the time ran out before any relaxation was solved"
            )
            if status == "no_certificate":
                cause = cause or "this level certifies no bound"
            if status == "inaccurate" and not messages.unbounded_variables(self.derivation):
                cause += "; try tighter bounds, or another equator or backend"
            elif status in ("no_certificate", "inaccurate"):
                other = (
                    ""
                    if status == "no_certificate" or automatic
                    else "try another equator or backend; "
                )
                cause += f"; {other}{messages.advice_without_bound(self.derivation, automatic)}"
            return values | {"status": status, "message": cause}
        # A point that is feasible only to tolerance can lie a hair beyond the true minimum.
        values["bound"] = sign * min(claim.bound, best) + 0.0
        values["guarantee"] = "validated" if claim.boxed else "numerical"
        if self.is_closed(claim.bound, best):
            return values | {"status": "optimal"}
        message = messages.advice_with_gap(best < math.inf, automatic)
        if attempt and not attempt.converged and not automatic:
            message = f"the solver stopped early, so this level may give more; {message}"
        return values | {"status": "bound", "message": message}

    def _proof(self, values: dict[str, Any]) -> dict[str, Any]:
        try:
            if self.claim.bound == -math.inf:
                raise Unverifiable("there is no bound to prove")
            if not self.claim.certain:
                names = messages.unbounded_variables(self.derivation) or "the variables"
                raise Unverifiable(
                    f"the identity could not be made exact; it needs tight bounds on {names}"
                )
            bound = Fraction(values["bound"]) if "bound" in values else None
            proof = write_proof(self.run.job.problem, self.claim.steps, bound)
        except Unverifiable as error:
            return {
                "message": "; ".join(filter(None, [values.get("message"), f"no proof: {error}"]))
            }
        return {"proof": proof, "proved_bound": proof["bound"], "guarantee": "exact"}


def _doubted(attempt: Attempt) -> Attempt:
    cause = "distant feasible points cast doubt on the solver's value"
    return replace(attempt, status="inaccurate", evidence=None, message=cause)

"""Findings as a `Result`, in the user's own sense."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from certhier.findings import Findings, messages
from certhier.result import Result
from certhier.verification.multipliers import Unverifiable
from certhier.verification.proof import write_proof

Values = dict[str, Any]


def answer(findings: Findings, final: bool = True, **extra: Any) -> Result:
    """Only the `final` result carries the proof and the matrices."""
    run, attempt = findings.run, findings.attempt
    with run.stage("verify"):
        values = _verdict(findings)
        if attempt and attempt.value is not None:
            values["relaxation_value"] = findings.derivation.sign * attempt.value + 0.0
        if final and attempt and attempt.moments and attempt.evidence:
            matrices = values["moment_matrices"] = attempt.moments.reported()
            values["rank"] = max((matrix.rank for matrix in matrices), default=None)
        if final:
            values["decomposition"] = findings.decomposition
        if final and run.job.prove:
            values |= _proof(findings, values)
    return run.job.result(**findings.labels | values | extra, seconds=run.seconds)


def _verdict(findings: Findings) -> Values:
    claim, attempt, sign = findings.claim, findings.attempt, findings.derivation.sign
    automatic = findings.run.job.certificate is None
    if claim.bound == math.inf:
        return {"status": "infeasible", "guarantee": "validated", "message": messages.EMPTY}
    best, points = findings.trusted_points()
    values: Values = {"best_value": sign * best + 0.0, "minimizers": points} if points else {}
    if claim.bound == -math.inf:
        message = messages.without_bound(attempt, findings.derivation, automatic)
        return values | {"status": attempt.status if attempt else "limit", "message": message}
    # A point that is feasible only to tolerance can lie a hair beyond the true minimum.
    values["bound"] = sign * min(claim.bound, best) + 0.0
    values["guarantee"] = "validated" if claim.boxed else "numerical"
    if findings.is_closed(claim.bound, best):
        return values | {"status": "optimal"}
    return values | {
        "status": "bound",
        "message": messages.with_gap(attempt, bool(points), automatic),
    }


def _proof(findings: Findings, values: Values) -> Values:
    claim = findings.claim
    try:
        if claim.bound == -math.inf:
            raise Unverifiable("there is no bound to prove")
        if not claim.certain:
            names = messages.unbounded_variables(findings.derivation) or "the variables"
            raise Unverifiable(f"the identity could not be made exact; add tight bounds on {names}")
        bound = Fraction(values["bound"]) if "bound" in values else None
        proof = write_proof(findings.run.job.problem, claim.steps, bound)
    except Unverifiable as error:
        return {"message": "; ".join(filter(None, [values.get("message"), f"no proof: {error}"]))}
    return {"proof": proof, "proved_bound": proof["bound"], "guarantee": "exact"}

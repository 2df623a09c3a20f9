"""A bracket as a `Result`, in the user's own sense."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from certhier.jobs.minimising import messages
from certhier.jobs.minimising.bracket import Bracket
from certhier.relaxation.moments import MomentMatrix
from certhier.relaxation.result import Result
from certhier.verification.multipliers import Unverifiable
from certhier.verification.proof import write_proof

Values = dict[str, Any]


def answer(bracket: Bracket, final: bool = True) -> Result:
    """Only the `final` result carries the proof and the matrices."""
    run, outcome = bracket.run, bracket.outcome
    with run.stage("verify"):
        is_solved = outcome and (outcome.evidence or outcome.unjustified or not run.job.verify)
        moments = outcome.moments if final and outcome and is_solved else None
        matrices = moments.reported() if moments else ()
    if final and _may_miss_minimizers(bracket, matrices):
        with run.stage("search"):
            bracket.search.seek_ties()
    with run.stage("verify"):
        values = _verdict(bracket)
        if final and values["status"] == "optimal" and _may_miss_minimizers(bracket, matrices):
            values["message"] = messages.INCOMPLETE
        if outcome and outcome.value is not None:
            values["relaxation_value"] = bracket.derivation.sign * outcome.value + 0.0
        if final:
            values["moment_matrices"] = matrices
            values["rank"] = max((matrix.rank for matrix in matrices), default=None)
            values["decomposition"] = bracket.decomposition
        if final and run.job.prove and values["status"] != "error":
            values |= _proof(bracket, values)
    if final and outcome and outcome.moments:
        values["functionals"] = (outcome.moments,)
    steps = {"ladder": list(bracket.history), "retries": list(run.retries)}
    return run.job.result(**bracket.labels | values | steps, seconds=run.seconds)


def _may_miss_minimizers(bracket: Bracket, matrices: Sequence[MomentMatrix]) -> bool:
    """Whether the gap is closed, but no flat moment matrix counts the points that were found.

    The ranks of several cliques count nothing unless all are 1, and nor does a linear program's
    vertex or a bound that came from branching.
    """
    points = bracket.trusted_points()[1]
    if not (points and bracket.is_closed()):
        return False
    is_semidefinite = bracket.decomposition and bracket.labels.get("sizes", {}).get("psd_blocks")
    most = len(points) if len(matrices) == 1 else 1
    return not (is_semidefinite and matrices and all(m.flat and m.rank <= most for m in matrices))


def _verdict(bracket: Bracket) -> Values:
    dual, outcome, sign = bracket.bound, bracket.outcome, bracket.derivation.sign
    automatic = not bracket.one_level
    if bracket.is_contradicted():
        return {"status": "error", "message": messages.CONTRADICTED}
    if dual.value == math.inf:
        return {"status": "infeasible", "guarantee": "validated", "message": messages.EMPTY}
    if bracket.curve:
        message = messages.unbounded(bracket.derivation, bracket.curve)
        return {"status": "no_certificate", "unbounded": bracket.curve, "message": message}
    best, points = bracket.trusted_points()
    values: Values = {}
    if points:
        values = {"best_value": sign * best + 0.0, "minimizers": points}
        values["feasibility"] = bracket.search.check
    if dual.value == -math.inf:
        message = messages.without_bound(outcome, bracket.derivation, automatic)
        return values | {"status": outcome.status if outcome else "limit", "message": message}
    # A point that is feasible only to tolerance can lie a hair beyond the true minimum.
    values["bound"] = sign * min(dual.value, best) + 0.0
    values["guarantee"] = "validated"
    if bracket.is_closed(dual.value, best):
        return values | {"status": "optimal"}
    if bracket.run.is_in_operators:
        return values | {"status": "bound", "message": messages.NO_STATES}
    return values | {
        "status": "bound",
        "message": messages.with_gap(outcome, bool(points), automatic),
    }


def _proof(bracket: Bracket, values: Values) -> Values:
    dual = bracket.bound
    try:
        if dual.value == -math.inf:
            raise Unverifiable("there is no bound to prove")
        bound = Fraction(values["bound"]) if "bound" in values else None
        proof = write_proof(bracket.run.problem, dual.steps, bound)
    except Unverifiable as error:
        return {"message": "; ".join(filter(None, [values.get("message"), f"no proof: {error}"]))}
    return {"proof": proof, "proved_bound": proof["bound"], "guarantee": "exact"}

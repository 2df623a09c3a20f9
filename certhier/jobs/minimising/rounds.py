"""A certificate may look at one solution to propose the next, round after round."""

from __future__ import annotations

import math
import os
from collections.abc import Callable

from certhier.core.interfaces import Certificate, is_adaptive
from certhier.errors import InputError
from certhier.jobs.ladder import shown
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.decomposition import Decomposition
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.result import Result, new_result

Solver = Callable[[Certificate, Framed, Bracket], tuple[Framed, Outcome]]

MOST_ROUNDS = 50  # unless the job says otherwise
FAILED = "without further rounds"
_WORK_PER_MOMENT = 1e-4  # for a certificate to look at a solution
_SIGNED = ("bound", "relaxation_value")


def play_rounds(certificate: Certificate, framed: Framed, bracket: Bracket, solve: Solver) -> None:
    """The bracket keeps the best round, and lists them all."""
    run, start = bracket.run, 0.0
    framed, outcome = solve(certificate, framed, bracket)
    while True:
        step = bracket.log(certificate.spec, outcome.status, outcome.bound, start)
        step["relaxation_value"] = bracket.in_users_sense(outcome.value)
        # If the run is killed at a limit, this is its result, and so it needs the proof.
        is_limited = run.job.time_limit or run.job.memory_limit
        so_far = answer(bracket, final=bool(run.job.prove and is_limited))
        run.say(shown(step), lasting=True, so_far=so_far)
        start, run.standing = run.elapsed, f"round {len(bracket.history) + 1}"
        following = refined(certificate, framed, outcome, bracket, len(bracket.history))
        if following is None:
            return
        if run.budget.is_late:
            run.budget.note_shortage()
            return
        certificate = following
        try:
            framed, outcome = solve(certificate, framed, bracket)
        except InputError as error:  # it is not the user's input, and must not cost the bound
            outcome = Outcome("error", str(error))
        if outcome.status == "error" or outcome.unjustified:
            run.retries.append(f"{FAILED}: {outcome.message}")


def refined(
    certificate: Certificate, framed: Framed, outcome: Outcome, bracket: Bracket, played: int
) -> Certificate | None:
    """The next round, if one could help. A fault in the plugin costs nothing that was found."""
    has_failed = outcome.status in ("limit", "skipped", "error") or outcome.unjustified
    is_last = played >= (bracket.run.job.rounds or MOST_ROUNDS)
    if has_failed or is_last or not is_adaptive(certificate) or bracket.is_closed():
        return None
    bracket.run.budget.charge(
        _WORK_PER_MOMENT * len(outcome.moments.known if outcome.moments else ())
    )
    try:
        result = _as_seen(certificate, framed, outcome, bracket)
        following = certificate.refine(framed.problem, result)
        if not isinstance(following, Certificate | None):
            raise TypeError(f"refine() gave {following!r}, and not a Certificate or None")
    except Exception as error:
        if os.environ.get("CERTHIER_DEBUG"):
            raise
        bracket.run.retries.append(f"{FAILED}: {type(error).__name__}: {error}")
        return None
    return following


def _as_seen(
    certificate: Certificate, framed: Framed, outcome: Outcome, bracket: Bracket
) -> Result:
    """One round's result for the framed problem: a minimisation, in the relaxation's variables."""
    moments, evidence, unmoved = outcome.moments, outcome.evidence, Frame({})
    best, points = bracket.search.best_value, bracket.search.minimizers()
    names, sign = framed.problem.variables, bracket.derivation.sign
    axes = list(zip(names, *framed.frame.arrays(names).tolist(), strict=True))
    matrices = moments.reported(unmoved) if moments else ()
    return new_result(
        status=outcome.status,
        message=outcome.message,
        problem=framed.problem.name,
        certificate=certificate.spec,
        bound=outcome.bound if evidence else None,
        guarantee="validated" if evidence else None,
        relaxation_value=outcome.value,
        best_value=best if best < math.inf else None,
        minimizers=[{v: (x[v] - shift) / scale for v, shift, scale in axes} for x in points],
        ladder=[
            step | {k: sign * step[k] for k in _SIGNED if step.get(k)} for step in bracket.history
        ],
        rank=max((matrix.rank for matrix in matrices), default=None),
        moment_matrices=matrices,
        # Operators are never moved, and the relaxation's own variables are their moments.
        functionals=(moments if framed.problem.operators else moments.of,) if moments else (),
        decomposition=Decomposition(evidence, unmoved) if evidence else None,
        **outcome.labels,
    )

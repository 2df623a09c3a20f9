"""Why a run ended as it did, and what to try next."""

from __future__ import annotations

from certhier.algebra.intervals import is_bounded
from certhier.errors import listed
from certhier.reductions.presolve.derivation import Derivation
from certhier.relaxation.outcome import Outcome

EMPTY = "no point satisfies the constraints; check their signs and the bounds"
CONTRADICTED = (
    "a feasible point lies beyond the verified bound, so neither is claimed; this is a fault in "
    "certhier, or in a plugin that changed its data: please report it"
)
NO_STATES = "operators get no best point, so a higher level may give a better bound"
INCOMPLETE = "the list of minimizers may be incomplete, as no flat moment matrix counts them"
_HIGHER = "try a higher level, or leave the certificate out to have one chosen"


def unbounded_variables(derivation: Derivation) -> str:
    names = [name for name, ends in derivation.box.items() if not is_bounded(ends)]
    return listed(names)


def unbounded(derivation: Derivation, curve: dict[str, str]) -> str:
    along = listed([f"{name} = {value}" for name, value in curve.items()])
    steps = "every whole number s >= 1" if derivation.integers else "every s >= 1"
    return (
        f"the problem is unbounded {'below' if derivation.sign > 0 else 'above'}: {along} is "
        f"feasible for {steps}, and the objective runs away as s grows; add bounds or a ball"
    )


def without_bound(outcome: Outcome | None, derivation: Derivation, automatic: bool) -> str:
    if outcome is None:
        return "the time ran out before any relaxation was solved; allow more time"
    if outcome.status not in ("no_certificate", "inaccurate"):
        return outcome.message
    if outcome.unjustified:
        return f"{outcome.message}, so the level's value is not claimed as a bound"
    cause = outcome.message or "this level certifies no bound"
    if outcome.status == "no_certificate":
        cause += f"; {outcome.grounds}"
    if outcome.status == "inaccurate":
        advice = "try tighter bounds, or another equator or backend"
    else:
        advice = "allow more time, or name a certificate" if automatic else _HIGHER
    if names := unbounded_variables(derivation):
        other = "" if automatic else f", or {advice}"
        cause += f"; no bounds are known on {names}, so the problem may be unbounded"
        advice = f"add bounds or a ball{other}"
    return f"{cause}; {advice}"


def with_gap(outcome: Outcome | None, has_point: bool, automatic: bool) -> str:
    state = (
        "a gap to the best feasible point remains" if has_point else "no feasible point was found"
    )
    if automatic:
        return f"{state}; allow more time, or tighten the bounds"
    if outcome and outcome.timed_out:
        return f"the solver stopped early, so this level may give more; {state}; allow more time"
    if outcome and not outcome.converged:
        state = f"the solver stopped early, so this level may give more; {state}"
    return f"{state}; {_HIGHER}"

"""Why a run ended as it did, and what to try next."""

from __future__ import annotations

from collections.abc import Sequence

from certhier.errors import NoCertificate
from certhier.expansion.pruning import Unmatched
from certhier.intervals import is_bounded
from certhier.polynomial import format_monomial
from certhier.prepare.derivation import Derivation


def listed(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def no_certificate(error: NoCertificate) -> str:
    if not isinstance(error, Unmatched):
        return str(error)
    # Scaling keeps the highest terms as the user wrote them, but can add lower ones.
    highest = [format_monomial(m) for m in error.terms.terms if len(m) == error.terms.degree]
    return f"nothing at this level can match the objective's {listed(highest)}"


def unbounded_variables(derivation: Derivation) -> str:
    names = [name for name, ends in derivation.box.items() if not is_bounded(ends)]
    return listed(names)


def advice_without_bound(derivation: Derivation, automatic: bool) -> str:
    if names := unbounded_variables(derivation):
        other = "" if automatic else ", or try a higher level"
        cause = f"no bounds are known on {names}, so the problem may be unbounded"
        return f"{cause}: add bounds or a ball{other}"
    if automatic:
        return "allow more time, or name a certificate"
    return "try a higher level, or leave the certificate out to have one chosen"


def advice_with_gap(has_point: bool, automatic: bool) -> str:
    state = (
        "a gap to the best feasible point remains" if has_point else "no feasible point was found"
    )
    step = "allow more time" if automatic else "try a higher level, or leave the certificate out"
    return f"{state}; {step}"

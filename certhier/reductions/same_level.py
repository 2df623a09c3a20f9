"""Keep a level the same when its coordinates change.

Some certificates use a complement `u - g`, where interval arithmetic shows that `g <= u`. That `u`
depends on where the origin is, so a shift can change the level, though scaling alone cannot.
"""

from __future__ import annotations

import math
from fractions import Fraction

from certhier.algebra.polynomial import Polynomial, normalised
from certhier.core.interfaces import Certificate
from certhier.reductions.scaling import Frame, Framed


def is_same_level(certificate: Certificate, one: Framed, other: Framed) -> bool:
    if _shifts(one.frame) == _shifts(other.frame):
        return True
    try:
        return _factors(certificate, one) == _factors(certificate, other)
    except Exception:  # building the relaxation will say what is wrong
        return False


def state_complements(framed: Framed) -> None:
    """Give each one-sided constraint the `u` of this frame as its other side, for any frame."""
    derivation, constraints = framed.derivation, []
    for sides in derivation.constraints:
        if len(sides) == 1 and sides[0] not in framed.equalities:
            top = framed.problem.range_of(framed.facts[sides[0]])[1]
            if 0 < top < math.inf:
                complement = top - derivation.facts[sides[0]].polynomial
                sides += (derivation.derive(complement, frame=dict(framed.frame.axes)),)
        constraints.append(sides)
    derivation.state_only(constraints)


def _shifts(frame: Frame) -> dict[str, Fraction]:
    return {name: shift for name, (shift, _) in frame.axes.items() if shift}


def _factors(certificate: Certificate, framed: Framed) -> set[Polynomial]:
    back, terms = framed.frame.inverse(), certificate.identity(framed.problem).terms
    return {normalised(back.inward(g)) for g in {g for term in terms for g in term.factors}}

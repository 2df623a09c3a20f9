"""Whether a relaxation is reduced by its symmetry: as the job says, or else where that pays."""

from __future__ import annotations

import math

from certhier.core.interfaces import Certificate
from certhier.errors import TooLarge
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.facial_reduction import Facial
from certhier.reductions.operators import InMoments
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.same_level import is_same_level
from certhier.reductions.scaling import Frame, Framed
from certhier.reductions.symmetry import Reduction, find_group, reduced
from certhier.reductions.symmetry.frames import even_frame
from certhier.relaxation.planning import plans
from certhier.relaxation.run import Run

# The estimated seconds of a solve from which the search is worth its cost: a few per cent of that
# for sign changes, and for permutations, where any seem to exist, half a second of importing.
_WORTH_SIGNS, _WORTH_PERMUTATIONS = 0.2, 1.0
_SECONDS_PER_ENTRY = 5e-5  # on top: the search grows with the program, as a sparse solve does
_SECONDS_PER_ENTRY_FOR_SIGNS = 5e-6
_GAIN = 0.7  # estimates are rough, so a reduction must cut the time to this share


def wants_symmetry(run: Run) -> bool:
    return run.job.symmetry != "none" and bool(run.job.symmetry or not run.job.certificate)


def chosen_reduction(expansion: Expansion, run: Run, facial: Facial) -> Reduction | None:
    setting = run.job.symmetry
    is_in_moments = any(isinstance(term, InMoments) for term in expansion.system.identity.terms)
    if not wants_symmetry(run) or (is_in_moments and setting != "full"):
        return None
    if setting:
        return _reduced(expansion, setting == "full", run, facial)
    seconds = _seconds(expansion, run)
    if (spare := seconds - _SECONDS_PER_ENTRY * expansion.shape.entries) < _WORTH_SIGNS:
        return None
    reduction = _reduced(expansion, spare >= _WORTH_PERMUTATIONS, run, facial)
    return reduction if reduction and _seconds(reduction, run) < _GAIN * seconds else None


def evenly_framed(
    framed: Framed, derivation: Derivation, certificate: Certificate, run: Run
) -> Framed:
    """In coordinates that keep the symmetry asked for, unless they would change the level."""
    if run.job.symmetry in (None, "none"):
        return framed
    problem = Framed(derivation, Frame({})).problem
    frame = even_frame(framed.frame, problem, run.job.symmetry == "full")
    if frame == framed.frame:
        return framed
    even = Framed(derivation, frame)
    return even if is_same_level(certificate, even, framed) else framed


def _reduced(expansion: Expansion, permute: bool, run: Run, facial: Facial) -> Reduction | None:
    group = find_group(expansion.problem, expansion.system.identity, permute, run.memory)
    reduction = reduced(expansion, group, run.memory, facial)
    each = _SECONDS_PER_ENTRY if permute else _SECONDS_PER_ENTRY_FOR_SIGNS
    run.budget.charge(each * expansion.shape.entries if reduction else 0)
    return reduction


def _seconds(expansion: Expansion, run: Run) -> float:
    try:
        return plans(expansion, run)[0].penalised_seconds
    except TooLarge:
        return math.inf

"""A named certificate, from the problem to the result.

presolve -> identity -> the chain of reductions -> solve -> verify -> search
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from certhier.core.identity import MatrixSOS
from certhier.core.interfaces import Certificate, is_adaptive, refuse_if_meaningless
from certhier.jobs.ladder import abridged
from certhier.jobs.minimising.answer import answer
from certhier.jobs.minimising.bracket import Bracket
from certhier.jobs.minimising.enclosure import enclose
from certhier.jobs.minimising.interim import Interim
from certhier.jobs.minimising.rounds import play_rounds
from certhier.jobs.minimising.trial import Trial, trial_plan
from certhier.jobs.retries import retries
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.same_level import is_same_level
from certhier.reductions.scaling import Frame, Framed, choose_frame, other_frames, wider_frames
from certhier.relaxation import chain
from certhier.relaxation.level import Relaxation, relax
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.relaxation.symmetry import evenly_framed


def solve_named(certificate: Certificate, run: Run) -> Result:
    derivation = presolved_and_boxed(run)
    bracket = Bracket(derivation, run, one_level=True)
    if derivation.empty:
        return answer(bracket)

    framed = first_framed(certificate, derivation, run)
    if is_adaptive(certificate):
        play_rounds(certificate, framed, bracket, _solved_level)
    else:
        _solved_level(certificate, framed, bracket)
    result = answer(bracket)
    if _ignores_a_matrix(certificate, framed.problem):
        note = f"{certificate.spec} leaves out a matrix inequality, which putinar would use"
        return replace(result, message="; ".join(filter(None, [note, result.message])))
    return result


def presolved_and_boxed(run: Run) -> Derivation:
    derivation = chain.presolved(run.problem, run)
    enclose(derivation, run.side_task())
    return derivation


def first_framed(certificate: Certificate, derivation: Derivation, run: Run) -> Framed:
    refuse_if_meaningless(certificate, derivation.original)
    frame = choose_frame(derivation, certificate.invariance, centred=False)
    return evenly_framed(chain.scaled(derivation, frame, run), derivation, certificate, run)


def _solved_level(
    certificate: Certificate, framed: Framed, bracket: Bracket
) -> tuple[Framed, Outcome]:
    """The best of the tries at one level, with the coordinates that it was made in."""
    derivation, run = bracket.derivation, bracket.run
    run.say(f"building {abridged(certificate.spec)}")
    first = relax(certificate.identity, framed, run)  # identity, expand
    outcome = first if isinstance(first, Outcome) else _solved(first, bracket)  # equate ... verify
    bracket.record(derivation, outcome)  # search

    tries = [(framed, outcome)]
    if isinstance(first, Relaxation) and not _is_final(outcome, bracket):
        # A later round may be built on polynomials in the variables of the round before.
        rescaled = () if bracket.history else _rescaled(certificate, first, outcome, bracket)
        for relaxation, plan in retries(first, outcome, rescaled):
            outcome = relaxation.solve(plan, Interim(bracket, derivation))
            bracket.record(derivation, outcome)
            tries.append((framed if relaxation is first else relaxation.framed, outcome))
            if _is_final(outcome, bracket):
                break
    return max(tries, key=lambda tried: (tried[1].accurate, tried[1].bound, tried[1].converged))


def _solved(relaxation: Relaxation, bracket: Bracket) -> Outcome:
    if not bracket.history and (plan := trial_plan(relaxation)):  # rounds want accurate moments
        if outcome := Trial(relaxation, plan, bracket).outcome():
            return outcome
        bracket.run.retries.append(str(relaxation.plans[0]))
    return relaxation.solve(watcher=Interim(bracket, bracket.derivation))


def _ignores_a_matrix(certificate: Certificate, problem: Problem) -> bool:
    try:
        terms = certificate.identity(problem).terms if problem.matrix_inequalities else ()
    except Exception:  # the result says why there is no identity
        return False
    used = {term.cone.matrix for term in terms if isinstance(term.cone, MatrixSOS)}
    return not used.issuperset(problem.matrix_inequalities)


def _is_final(outcome: Outcome, bracket: Bracket) -> bool:
    worthless = outcome.status == "bound" and bracket.bound.value == -math.inf
    settled = outcome.is_settled and not worthless
    return settled or bracket.is_closed()


def _rescaled(
    certificate: Certificate, first: Relaxation, outcome: Outcome, bracket: Bracket
) -> Iterator[Relaxation | Outcome]:
    """The same level in other coordinates."""
    if bracket.run.is_in_operators:  # their norms fix the units of their moments
        return
    seen = [first.framed.frame]
    for frame in _frames(certificate.invariance, first.framed.frame, outcome, bracket):
        if frame not in seen:
            seen.append(frame)
            framed = chain.scaled(bracket.derivation, frame, bracket.run)
            if is_same_level(certificate, framed, first.framed):
                yield relax(certificate.identity, framed, bracket.run)


def _frames(invariance: str, tried: Frame, outcome: Outcome, bracket: Bracket) -> Iterator[Frame]:
    derivation, search = bracket.derivation, bracket.search
    with bracket.run.stage("search"):
        search.explore(2)
    point = search.best_point()
    yield choose_frame(derivation, invariance)
    if point:
        yield from other_frames(derivation, invariance, point)
    if outcome.status != "bound" and invariance != "none":
        before = search.best_value
        yield from wider_frames(tried, derivation)
        # Their moments may have led to a distant optimum, which is now worth a close look.
        if search.best_value < before and (point := search.best_point()):
            yield from other_frames(derivation, invariance, point)

"""Decide whether an objective is nonnegative: refute that, or find an identity that shows it."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from fractions import Fraction
from operator import itemgetter
from typing import Any

from certhier.algebra.polynomial import Polynomial
from certhier.core.interfaces import Certificate
from certhier.errors import InputError, NoCertificate, TooLarge
from certhier.jobs import tuning
from certhier.jobs.minimising.automatic import minimise
from certhier.jobs.minimising.named import solve_named
from certhier.jobs.proving.cases import by_both_sides
from certhier.jobs.proving.claims import Argument, Claim, Restatement
from certhier.jobs.proving.counterexamples import Rational, Refuter
from certhier.jobs.proving.decision import DecidedResult
from certhier.jobs.proving.identities import by_certificate, obvious
from certhier.jobs.proving.margins import by_a_margin
from certhier.jobs.proving.quotients import by_clearing
from certhier.jobs.proving.search import ProofSearch
from certhier.jobs.turns import Strategy, take_turns
from certhier.model.conjecture import Conjecture
from certhier.model.problem import Problem, in_lifted, lifting_of
from certhier.reductions.presolve.derivation import Derivation
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.verification.multipliers import Unverifiable
from certhier.verification.proof import write_proof

_FIRST_STARTS, _STARTS_A_TURN, _TURNS = 32, 8, 12  # of local searches for a counterexample


def decide(problem: Problem, run: Run) -> Result:
    with run.stage("search"):
        refuter = Refuter(problem, run, lambda number: _is_nonnegative(number, run))
        point = refuter.among_simple_points() or refuter.by_descent(_FIRST_STARTS)
    if point is not None:
        return _refuted(point, run)

    if problem.operators:
        return _by_bounding(problem, run, refuter)

    claim = _claim(problem, run.job.conjecture)
    side = run.side_task(tuning.FOR_IDENTITIES)
    run.say("looking for an identity")
    if certificate := run.job.certificate:
        answer = _by_one_certificate(problem, claim, certificate, side, run)
    else:
        answer = _by_search(problem, ProofSearch(claim, side), _Descents(refuter, run), side, run)
    return answer or _by_bounding(problem, run, refuter)


def _is_nonnegative(number: Polynomial, run: Run) -> bool:
    problem = Problem(number)
    side = run.for_job(replace(run.job, problem=problem, conjecture=None, certificate=None))
    side.budget = run.budget.part(tuning.LONGEST_TURN)
    return decide(problem, side).proof is not None


def _by_search(
    problem: Problem, search: ProofSearch, descents: _Descents, side: Run, run: Run
) -> Result | None:
    while True:
        search.found = None
        take_turns([search, descents], side, lambda: bool(search.found or descents.point))
        if descents.point is not None:
            return _refuted(descents.point, run)
        if search.found is None:
            return None
        with contextlib.suppress(Unverifiable):  # the other ways may yet give a proof that checks
            return _proved(problem, search.found, run)


def _claim(problem: Problem, conjecture: Conjecture | None) -> Claim:
    lifted = problem.lifted
    lifting = lifting_of(lifted)
    definitions = lifting.definitions.values() if lifting else ()
    if conjecture is None:
        return Claim(problem, definitions)
    numbers = {fact.polynomial: n for n, fact in enumerate(Derivation(problem).facts)}

    def number_of(side: Polynomial) -> int | None:
        with contextlib.suppress(InputError):  # the bounds of an angle are no facts
            return numbers.get(in_lifted(lifted, side)[0])
        return None

    negation = number_of(-conjecture.difference) if conjecture.is_strict else None
    claim = Claim(problem, definitions, negation)
    strict = (number_of(closure.sides[0]) for closure in conjecture.strict)
    claim.strict = [number for number in strict if number is not None]
    if conjecture.is_equation and len(parts := in_lifted(lifted, conjecture.difference)) == 1:
        claim.vanishing = claim.reduced(parts[0])
    return claim


def _by_one_certificate(
    problem: Problem, claim: Claim, certificate: Certificate, side: Run, run: Run
) -> Result | None:
    """Try the certificate on the claim with its denominators cleared, and then as it is.

    A strict claim is then tried with a margin.
    """
    with contextlib.suppress(TooLarge, NoCertificate, Unverifiable):
        if argument := obvious(claim):
            return _proved(problem, argument, run)
        first = by_both_sides(claim) or by_clearing(claim, side, reduces=False)
        last = None if claim.negation is None else by_a_margin(claim.with_reciprocals(), side)
        for way in filter(None, [first, Restatement([claim], itemgetter(0)), last]):
            found = [by_certificate(part, certificate, side) for part in way.claims]
            if all(found):
                return _proved(problem, way.argument(list(filter(None, found))), run)
    return None


class _Descents(Strategy):
    def __init__(self, refuter: Refuter, run: Run) -> None:
        self._refuter, self._run, self._turns = refuter, run, 0
        self.point: Rational | None = None

    def next_work(self) -> float:
        return tuning.SHORTEST_TURN / 4 if self._turns < _TURNS else math.inf

    def share(self) -> float:
        return tuning.NEGLECTED

    def take_turn(self) -> None:
        self._turns += 1
        before = self._run.budget.spent
        with self._run.stage("search"):
            self.point = self._refuter.by_descent(_STARTS_A_TURN)
        self.spent += self._run.budget.spent - before  # it is not charged to the identities' part


def _by_bounding(problem: Problem, run: Run, refuter: Refuter) -> Result:
    """A claim with room to spare follows from a bound, which may take many steps."""
    certificate = run.job.certificate
    side = run.for_job(replace(run.job, decide=False))
    side.budget = run.budget.part(run.budget.left / 2)  # checking takes as long as finding
    result = solve_named(certificate, side) if certificate else minimise(side)
    conjecture = run.job.conjecture
    if result.proof:
        with contextlib.suppress(Unverifiable):  # the same steps must show the bound 0
            proof = write_proof(conjecture or problem, result.proof["steps"], Fraction(0))
            note = f"It holds with {result.bound:.6g} to spare." if result.bound else ""
            return replace(result, proof=proof, message=f"{note} The proof has the steps.".lstrip())
    if (point := refuter.near(result.minimizers)) is not None:
        return _refuted(point, run)
    is_a_distance = not (conjecture and (conjecture.is_strict or conjecture.is_equation))
    known = ""
    if result.bound is not None and is_a_distance:
        known = f"; it fails by at most {-result.bound:.3g}"
    advice = "try a higher level" if certificate else "allow more time, or add conditions"
    advice = result.message if result.status in ("skipped", "error") or result.unbounded else advice
    message = f"found neither a proof nor a rational counterexample{known}; {advice}"
    return replace(result, proof=None, message=message)


def _proved(problem: Problem, argument: Argument, run: Run) -> Result:
    conjecture = run.job.conjecture
    with run.stage("verify"):
        proof = write_proof(conjecture or problem, argument.steps, Fraction(0))
    text = "\n\n".join(paragraph.text() for paragraph in argument.shown)
    latex = "\n".join(paragraph.latex() for paragraph in argument.shown)
    values: dict[str, Any] = {"identity": text or None, "latex": latex or None, "proof": proof}
    return DecidedResult(status="bound", message=argument.note, seconds=run.seconds, **values)


def _refuted(point: Rational, run: Run) -> Result:
    at = ", ".join(f"{name} = {value}" for name, value in point.items())
    message = f"It fails at {at}." if at else "It is false."
    return DecidedResult(status="bound", counterexample=point, message=message, seconds=run.seconds)

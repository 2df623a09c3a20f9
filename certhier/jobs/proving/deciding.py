"""Decide whether an objective is nonnegative: refute that, or find an identity that shows it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from certhier.errors import NoCertificate, TooLarge
from certhier.jobs import tuning
from certhier.jobs.minimising.automatic import minimise
from certhier.jobs.minimising.named import solve_named
from certhier.jobs.proving.cases import by_order
from certhier.jobs.proving.counterexamples import Rational, Refuter
from certhier.jobs.proving.decision import DecidedResult
from certhier.jobs.proving.display import Product, reading_order
from certhier.jobs.proving.homogeneity import by_homogenising
from certhier.jobs.proving.identities import Argument, IdentitySearch, by_certificate, directly
from certhier.jobs.proving.quotients import Cleared, cleared
from certhier.jobs.turns import Strategy, take_turns
from certhier.model.problem import Problem, lifting_of
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.elimination import drop_redundant, solvable
from certhier.reductions.presolve.propagation import propagate
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.verification.checking import check
from certhier.verification.proof import write_proof

_FIRST_STARTS, _STARTS_A_TURN, _TURNS = 32, 8, 12  # of local searches for a counterexample


def decide(problem: Problem, run: Run) -> Result:
    with run.stage("search"):
        refuter = Refuter(problem, run)
        point = refuter.among_simple_points() or refuter.by_descent(_FIRST_STARTS)
    if point is not None:
        return _refuted(point, run)

    if problem.operators:
        return _by_bounding(problem, run, refuter)

    derivation = Derivation(problem)
    propagate(derivation)
    if derivation.empty:
        vacuous = Argument(derivation.steps, note="No point satisfies the conditions.")
        return _proved(problem, vacuous, run)

    _spell_out_abbreviations(derivation)
    side, answers = run.side_task(tuning.FOR_IDENTITIES), list[Result]()

    def accept(claim: Derivation, argument: Argument) -> None:
        answers.append(_proved(problem, _explained(argument, claim), run))

    run.say("looking for an identity")
    with contextlib.suppress(TooLarge, NoCertificate):
        plain = cleared(derivation, side)
        claims = [plain, derivation] if plain else [derivation]
        if certificate := run.job.certificate:
            for claim in claims:
                if argument := by_certificate(claim, certificate, side):
                    return _proved(problem, _explained(argument, claim), run)
        else:
            strategies = [*_searches(claims, side, accept), _Descents(refuter, run, answers.append)]
            take_turns(strategies, side, lambda: bool(answers))
    return answers[0] if answers else _by_bounding(problem, run, refuter)


def _searches(
    claims: list[Derivation], run: Run, accept: Callable[[Derivation, Argument], None]
) -> Iterator[IdentitySearch]:
    """Each way to restate each form of the claim. Earlier ones give shorter proofs."""
    ways = by_homogenising, directly, by_order
    restated = ((claim, way(claim, run)) for claim in claims for way in ways)
    for rank, (claim, restatement) in enumerate(pair for pair in restated if pair[1]):
        assert restatement is not None
        search = IdentitySearch(restatement, run, partial(accept, claim))
        search.spent, search.weight = rank * tuning.TREE_FIRST / 2, 1 / (1 + rank)
        yield search


class _Descents(Strategy):
    def __init__(self, refuter: Refuter, run: Run, accept: Callable[[Result], None]) -> None:
        self._refuter, self._run, self._accept, self._turns = refuter, run, accept, 0

    def next_work(self) -> float:
        return tuning.SHORTEST_TURN / 4 if self._turns < _TURNS else math.inf

    def share(self) -> float:
        return tuning.NEGLECTED

    def take_turn(self) -> None:
        self._turns += 1
        with self._run.stage("search"):
            if point := self._refuter.by_descent(_STARTS_A_TURN):
                self._accept(_refuted(point, self._run))


def _spell_out_abbreviations(derivation: Derivation) -> None:
    """Lifting names some polynomials, which helps intervals but raises an identity's degree."""
    lifting = lifting_of(derivation.original)
    for name, definition in lifting.definitions.items() if lifting else ():
        if definition.root == 1 and not definition.denominator.degree:
            facts = (n for n in derivation.stated() if name in solvable(derivation, n))
            if (number := next(facts, None)) is not None:
                derivation.eliminate(name, number)
    drop_redundant(derivation)


def _explained(argument: Argument, claim: Derivation) -> Argument:
    if not isinstance(claim, Cleared):
        return argument
    denominator = Product(Fraction(1), sorted(claim.denominator.items(), key=reading_order))
    how = f", by multiplying the claim by {denominator} > 0" if claim.denominator else ""
    note = f"Denominators were cleared first{how}."
    return replace(argument, note=f"{note} {argument.note}".strip())


def _by_bounding(problem: Problem, run: Run, refuter: Refuter) -> Result:
    """A claim with room to spare follows from a bound, which may take many steps."""
    certificate = run.job.certificate
    side = run.for_job(replace(run.job, decide=False))
    side.budget = run.budget.part(run.budget.left / 2)  # checking takes as long as finding
    result = solve_named(certificate, side) if certificate else minimise(side)
    if result.proof and check(proof := result.proof | {"bound": "0"}, problem):
        note = f"It holds with {result.bound:.6g} to spare." if result.bound else ""
        return replace(result, proof=proof, message=f"{note} The proof has the steps.".lstrip())
    if (point := refuter.near(result.minimizers)) is not None:
        return _refuted(point, run)
    known = "" if result.bound is None else f"; it fails by at most {-result.bound:.3g}"
    advice = "try a higher level" if certificate else "allow more time, or add conditions"
    advice = result.message if result.status in ("skipped", "error") or result.unbounded else advice
    message = f"found neither a proof nor a rational counterexample{known}; {advice}"
    return replace(result, proof=None, message=message)


def _proved(problem: Problem, argument: Argument, run: Run) -> Result:
    with run.stage("verify"):
        proof = write_proof(problem, argument.steps, Fraction(0))
        shown = [] if any(e.defect() for _, e in argument.shown) else argument.shown
    text = "\n\n".join(f"{heading}\n{e.text()}".lstrip() for heading, e in shown)
    latex = "\n".join(e.latex(heading) for heading, e in shown)
    values: dict[str, Any] = {"identity": text or None, "latex": latex or None, "proof": proof}
    return DecidedResult(status="bound", message=argument.note, seconds=run.seconds, **values)


def _refuted(point: Rational, run: Run) -> Result:
    at = ", ".join(f"{name} = {value}" for name, value in point.items())
    message = f"It fails at {at}." if at else "It is false."
    return DecidedResult(status="bound", counterexample=point, message=message, seconds=run.seconds)

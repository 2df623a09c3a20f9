"""Decide whether an objective is nonnegative: refute that, or find an identity that shows it."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from certhier.core.interfaces import Certificate
from certhier.errors import NoCertificate, TooLarge
from certhier.jobs.minimising.automatic import climb
from certhier.jobs.minimising.named import solve_named
from certhier.jobs.proving.cases import by_order
from certhier.jobs.proving.counterexamples import Rational, Refuter
from certhier.jobs.proving.decision import DecidedResult
from certhier.jobs.proving.display import Product, reading_order
from certhier.jobs.proving.homogeneity import by_homogenising
from certhier.jobs.proving.identities import Argument, by_identity, problem_of
from certhier.jobs.proving.levels import levels
from certhier.jobs.proving.quotients import Cleared, cleared
from certhier.model.problem import Problem, lifting_of
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.elimination import drop_redundant, solvable
from certhier.reductions.presolve.propagation import propagate
from certhier.relaxation.result import Result
from certhier.relaxation.run import Run
from certhier.verification.checking import check
from certhier.verification.proof import write_proof

_FIRST_STARTS, _STARTS_A_TRY = 32, 8
_LEVELS_BEFORE_CASES, _MOST_LEVELS = 3, 10
_SHARE_FOR_IDENTITIES = 0.8  # of the time; the rest is for bounding the minimum
_SHARE_FOR_ONE = 0.6  # of what is left of that


def decide(problem: Problem, run: Run) -> Result:
    with run.stage("search"):
        refuter = Refuter(problem, run)
        point = refuter.among_simple_points() or refuter.by_descent(_FIRST_STARTS)
    if point is not None:
        return _refuted(point, run)
    derivation = Derivation(problem)
    propagate(derivation)
    if derivation.empty:
        vacuous = Argument(derivation.steps, note="No point satisfies the conditions.")
        return _proved(problem, vacuous, run)
    _spell_out_abbreviations(derivation)
    side, certificate = run.aside(_SHARE_FOR_IDENTITIES * run.remaining), run.job.certificate
    with contextlib.suppress(TooLarge, NoCertificate):
        plain = cleared(derivation, side.aside(_SHARE_FOR_ONE * side.remaining))
        claims = [plain, derivation] if plain else [derivation]
        for claim, label, attempt in ((c, *a) for c in claims for a in _attempts(c, certificate)):
            run.say(f"trying {label}")
            if argument := attempt(claim, run=side.aside(_SHARE_FOR_ONE * side.remaining)):
                return _proved(problem, _explained(argument, claim), run)
            with run.stage("search"):
                if point := refuter.by_descent(_STARTS_A_TRY):
                    return _refuted(point, run)
            if side.remaining < 0:
                break
    return _by_bounding(problem, run, refuter)


def _spell_out_abbreviations(derivation: Derivation) -> None:
    """Lifting names some polynomials, which helps intervals but raises an identity's degree."""
    lifting = lifting_of(derivation.original)
    for name, definition in lifting.definitions.items() if lifting else ():
        if definition.root == 1 and not definition.denominator.degree:
            facts = (n for n in derivation.stated() if name in solvable(derivation, n))
            if (number := next(facts, None)) is not None:
                derivation.eliminate(name, number)
    drop_redundant(derivation)


def _attempts(
    derivation: Derivation, certificate: Certificate | None
) -> Iterator[tuple[str, Callable[..., Argument | None]]]:
    problem = problem_of(derivation)
    if certificate:
        yield certificate.spec, partial(by_identity, identity=certificate.identity(problem))
        return
    yield "forms", by_homogenising
    for k, identity in enumerate(itertools.islice(levels(problem), _MOST_LEVELS)):
        if k == _LEVELS_BEFORE_CASES:
            yield "cases", by_order
        yield f"level {k + 1}", partial(by_identity, identity=identity)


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
    side = Run(replace(run.job, decide=False, time_limit=max(run.remaining, 1e-3)))
    result = solve_named(certificate, side) if certificate else climb(side)
    result = replace(result, seconds=run.seconds)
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

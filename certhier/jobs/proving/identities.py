"""An exact identity for a claim: finding it, and making it the steps of a proof."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from certhier.algebra.intervals import polynomial_range
from certhier.algebra.polynomial import Polynomial, lift
from certhier.algebra.ring import factored
from certhier.core.identity import Identity
from certhier.core.interfaces import Certificate
from certhier.jobs import tuning
from certhier.jobs.ladder import Ladder
from certhier.jobs.proving.claims import NO_POINT, ONE, Argument, Claim, under
from certhier.jobs.proving.display import Equation, Paragraph, Product, equation
from certhier.jobs.proving.renaming import Renaming, orbit, symmetries
from certhier.jobs.proving.shortening import SQUARES, shortened
from certhier.jobs.turns import Strategy
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.simplification import simplify
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.level import Relaxation, relax
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run
from certhier.verification.generators import justify, references_to
from certhier.verification.lemmas import reasons
from certhier.verification.premises import DerivedPremises, Premises
from certhier.verification.rounding import Exact
from certhier.verification.summands import Summand

_DENOMINATORS = (1, 2, 4, 12, 60, 720, 10**4, 10**6)
_SOLVES_A_LEVEL = 5  # facial reduction takes about so many
_FEW_TERMS = 12  # more are printed as sums over a symmetry, if there is one
_MANY_TERMS = 40  # more are too many to read
_WORK_PER_MONOMIAL, _MOST_MONOMIALS = 2e-6, 500_000  # to set up a ladder; larger claims are sparse
_BY_BOUNDS = "Each factor is a square, or is nonnegative within the bounds on the variables:"
_BY_MEANS = "Each circuit polynomial below is nonnegative by the inequality of the means:"


@dataclass(frozen=True)
class ExactIdentity:
    """`weight * objective` is the sum of the summands, which refer to `factors` by position."""

    weight: Polynomial
    factors: Sequence[Polynomial]
    summands: Sequence[Summand]
    moves: Sequence[Renaming] = ()  # that permute the summands

    @property
    def count(self) -> int:
        """The number of terms to print, before any are gathered into sums over a symmetry."""
        return sum(len(summand.get("squares", [1])) for summand in self.summands)

    @property
    def is_long(self) -> bool:
        return self.count > _MANY_TERMS and not self.moves


def problem_of(derivation: Derivation) -> Problem:
    return Framed(derivation, Frame({})).problem


class Attempt(Strategy):
    """A strategy that has `found` an argument once it succeeds."""

    found: Argument | None = None
    weight = tuning.USUAL

    def share(self) -> float:
        return self.weight


class Climb(Attempt):
    """Climbs the ladder for an identity, from which `argue` makes an argument."""

    def __init__(
        self, derivation: Derivation, argue: Callable[[ExactIdentity], Argument | None], run: Run
    ) -> None:
        self._derivation, self._argue, self._run = derivation, argue, run
        self._ladder: Ladder[Relaxation] | None = None

    def next_work(self) -> float:
        if self._ladder:
            return self._ladder.next_work
        count, degree = len(self._derivation.box), self._derivation.objective.degree
        return _WORK_PER_MONOMIAL * min(math.comb(count + degree, count), _MOST_MONOMIALS)

    def take_turn(self) -> None:
        ladder, run = self._ladder, self._run
        if ladder is None:
            self._ladder = _ladder(self._derivation, None, tuning.PATIENCE_FOR_AN_IDENTITY, run)
        elif identity := _next_level(ladder, run):
            side = run.side_task(tuning.SIDE_TASK)
            while (
                identity.is_long and ladder.next_work < side.budget.left and not side.budget.is_late
            ):
                other = _next_level(ladder, side)
                identity = other if other and not other.is_long else identity
            self.found = self._argue(identity)


def directly(claim: Claim, run: Run) -> Climb:
    return Climb(claim, lambda identity: argued(claim, identity, run), run)


def at_a_first_level(
    derivation: Derivation, goal: Polynomial | None, run: Run
) -> ExactIdentity | None:
    """For a side claim, which is easy or else not worth having: that `goal` is nonnegative."""
    ladder = _ladder(derivation, goal, 1, run)
    while ladder.next_work < tuning.SIDE_TASK * run.budget.left and not run.budget.is_late:
        if found := _next_level(ladder, run):
            return found
    return None


def by_certificate(derivation: Claim, certificate: Certificate, run: Run) -> Argument | None:
    """A proof from any certificate's identity, at `t = 0`."""
    framed = Framed(derivation, Frame({}))
    identity = certificate.identity(framed.problem)
    level = _built(framed, identity, run)
    if isinstance(level, Outcome) or _work(level) > run.budget.left:
        return None
    if _is_readable(framed, identity):
        found = _search(level, run)
        return argued(derivation, found, run) if found else None
    solver = ExactSolver(run, denominators=_DENOMINATORS)
    if (identity.cutoff or 0) < 0 or not (solved := solver.feasible(level.expansion)):
        return None
    exact = solved[1]
    premises = DerivedPremises(framed, identity, exact.layout.factors)
    why = premises.justification(justify(premises, exact.layout), exact.summands())
    steps = premises.steps(Fraction(0), Fraction(0), is_ray=False, **why)
    return Argument(steps, note="The identity is in the proof.") if premises.ceiling >= 0 else None


def _ladder(
    derivation: Derivation, goal: Polynomial | None, patience: int, run: Run
) -> Ladder[Relaxation]:
    framed = Framed(derivation, Frame({}), goal)

    def build(certificate: Certificate) -> Relaxation | Outcome:
        try:
            identity = certificate.identity(framed.problem)
        except Exception as error:
            return Outcome.failed(error)
        if not _is_readable(framed, identity):  # bounding the minimum will try it
            return Outcome("skipped")
        return _built(framed, identity, run)

    ladder = Ladder(framed.problem, build, run, _work)
    ladder.patience = patience
    return ladder


def _next_level(ladder: Ladder[Relaxation], run: Run) -> ExactIdentity | None:
    if not (taken := ladder.take()):
        return None
    rung, level = taken
    if isinstance(level, Outcome):
        ladder.climb(rung, level.status)
        return None
    found = _search(level, run.side_task(1 / 2))
    ladder.climb(rung, "bound" if found else "no_certificate")
    return found


def _is_readable(framed: Framed, identity: Identity) -> bool:
    """Whether its left side is a weight times the claim, in the claim's own variables."""
    return Premises(framed, replace(identity, weight=lift(1))).is_plain


def _built(framed: Framed, identity: Identity, run: Run) -> Relaxation | Outcome:
    level = relax(lambda _: replace(identity, denominator=lift(0)), framed, run)
    if isinstance(level, Relaxation) and level.expansion.system.layout.matrices:
        return Outcome("skipped")  # bounding the minimum takes matrix inequalities
    return level


def _work(level: Relaxation) -> float:
    return _SOLVES_A_LEVEL * level.work


def _search(level: Relaxation, run: Run) -> ExactIdentity | None:
    """The shortest identity that can be found: in few squares, or else in few orbits of them."""
    solver, identity = ExactSolver(run, denominators=_DENOMINATORS), level.expansion.system.identity
    if not (solved := solver.feasible(level.expansion)):
        return None
    face, exact = solved
    found = ExactIdentity(identity.weight, exact.layout.factors, exact.summands())
    if level.framed.goal is not None:  # the sign of a factor, which is not printed
        return found
    moves = functools.cache(lambda: symmetries(level.framed.problem, identity))
    for squares in SQUARES:
        if run.budget.is_late:
            break
        if short := shortened(face, solver, squares):
            found = ExactIdentity(identity.weight, short.layout.factors, short.summands())
        is_to_fold = found.count > _FEW_TERMS and moves()
        if is_to_fold and (folded := shortened(face, solver, squares, moves())):
            return _averaged(folded, identity.weight, moves())
        if short:
            break
    return found


def _averaged(folded: Exact, weight: Polynomial, moves: Sequence[Renaming]) -> ExactIdentity:
    """Each summand is shared out among its images. The differences average to 0."""
    places: dict[Polynomial, int] = {}
    summands: list[Summand] = []
    for summand in folded.summands():
        kind = "scalar" if "scalar" in summand else "polynomial"
        if kind == "scalar" or summand["product"]:
            factors = (folded.layout.factors[k] for k in summand["product"])
            for multiplier, *image in (images := orbit((lift(summand[kind]), *factors), moves)):
                share = (multiplier.constant if kind == "scalar" else multiplier) / len(images)
                product = [places.setdefault(factor, len(places)) for factor in image]
                summands.append({"product": product, kind: share})
    return ExactIdentity(weight, list(places), summands, moves)


def justification(derivation: Derivation, found: ExactIdentity) -> dict[str, Any]:
    """The checker decides whether the factors are what they should be."""
    framed = Framed(derivation, Frame({}))
    references = references_to(found.factors, framed.facts, framed.equalities)
    return {"factors": references, "terms": found.summands}


def argued(claim: Claim, found: ExactIdentity, run: Run) -> Argument | None:
    """Conclude from the identity, and treat apart the points where its weight may vanish."""
    why = justification(claim, found)
    factors = [
        (r["scale"], claim.facts[r["fact"]].polynomial) if "fact" in r else (ONE, p)
        for r, p in zip(why["factors"], found.factors, strict=True)
    ]
    heading = _BY_MEANS if any("outer" in summand for summand in found.summands) else ""
    if claim.negation is not None:
        heading = f"{claim.supposition()} Then this is absurd:\n{heading}".strip()
    whole = equation(found.weight, claim.objective, factors, found.summands).by_orbits(found.moves)
    shown = [] if whole.defect() else [Paragraph(heading, [whole])]
    if polynomial_range(found.weight, claim.box)[0] > 0:
        return Argument(claim.conclude(weight=found.weight, **why), shown)
    rest = claim.copy()
    rest.state((rest.cancel(found.weight, **why),))
    vanishing = _where_the_weight_vanishes(rest, run)
    return vanishing and Argument(vanishing.steps, shown + vanishing.shown, vanishing.note)


def obvious(claim: Claim) -> Argument | None:
    """A proof by the range of each factor. The user's own claim gets an identity instead."""
    if claim.empty:
        supposed = "" if claim.negation is None else claim.supposition()
        return Argument(claim.steps, note=f"{supposed} {NO_POINT}".strip())
    if not claim.objective:
        return Argument(claim.conclude(), [Paragraph("The two sides are equal.")])
    if not claim.depth:
        return None
    number, powers = factored(claim.objective)
    for place, (p, k) in enumerate(powers):
        low, high = polynomial_range(p, claim.box)
        if k % 2 and low < 0:
            if high > 0:
                return None
            number, powers[place] = -number, (-p, k)
    if number < 0:
        return None
    why = reasons([([p for p, k in powers for _ in range(k)], number)])
    same = Equation(Product(ONE, [(claim.objective, 1)]), [Product(number, powers)])
    return Argument(claim.conclude(**why), [Paragraph(_BY_BOUNDS, [same])])


def _where_the_weight_vanishes(claim: Claim, run: Run) -> Argument | None:
    """Prove the claim where an identity's weight vanishes: as a rule at one point, or at none."""
    simple = claim.copy()
    simplify(simple)
    if simple.empty:
        return Argument(simple.steps, note="The multiplier is positive under the conditions.")
    if polynomial_range(simple.objective, simple.box)[0] >= 0:
        note = "The multiplier is positive, except at one point, where the claim holds too."
        return Argument(simple.conclude(), note=note)
    found = at_a_first_level(claim, None, run)
    rest = argued(claim, found, run) if found else None
    return rest and Argument(rest.steps, under("Where the multiplier is not positive:", rest))

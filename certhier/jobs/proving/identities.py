"""An exact identity for a claim: finding it, and making it the steps of a proof."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from certhier.algebra.intervals import polynomial_range
from certhier.algebra.polynomial import Monomial, Polynomial, lift
from certhier.core.identity import Identity
from certhier.core.interfaces import Certificate
from certhier.jobs import tuning
from certhier.jobs.ladder import Ladder
from certhier.jobs.proving.display import Equation, equation
from certhier.jobs.proving.renaming import Renaming, orbit, renamed, symmetries
from certhier.jobs.proving.shortening import shortened
from certhier.jobs.turns import Strategy
from certhier.model.problem import Problem
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.reductions.presolve.simplification import simplify
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.level import Relaxation, relax
from certhier.relaxation.outcome import Outcome
from certhier.relaxation.run import Run
from certhier.verification.generators import justify, references_to
from certhier.verification.premises import DerivedPremises, Premises
from certhier.verification.rounding import Exact
from certhier.verification.summands import Summand

_DENOMINATORS = (1, 2, 4, 12, 60, 720, 10**4, 10**6)
_SOLVES_A_LEVEL = 5  # facial reduction takes about so many
_FEW_TERMS = 12  # more are printed as sums over a symmetry, if there is one
_BY_MEANS = "Each circuit polynomial below is nonnegative by the inequality of the means:"


@dataclass(frozen=True)
class Argument:
    """The steps of a proof, with the identities in it, each under its heading."""

    steps: list[Step]
    shown: list[tuple[str, Equation]] = field(default_factory=list)
    note: str = ""


@dataclass(frozen=True)
class Found:
    """`weight * objective` is the sum of the summands, which refer to `factors` by position."""

    weight: Polynomial
    factors: Sequence[Polynomial]
    summands: Sequence[Summand]
    moves: Sequence[Renaming] = ()  # that permute the summands

    def renamed(self, names: Renaming) -> Found:
        def monomial(old: Monomial) -> Monomial:
            return tuple(names[v] for v in old)

        def summand(old: Summand) -> Summand:
            if "polynomial" in old:
                return old | {"polynomial": renamed(old["polynomial"], names)}
            if "basis" in old:
                return old | {"basis": list(map(monomial, old["basis"]))}
            if "outer" in old:
                outer, (d, inner) = [(c, monomial(m), w) for c, m, w in old["outer"]], old["inner"]
                return old | {"outer": outer, "inner": (d, monomial(inner))}
            return old

        factors = [renamed(factor, names) for factor in self.factors]
        return Found(renamed(self.weight, names), factors, list(map(summand, self.summands)))


def problem_of(derivation: Derivation) -> Problem:
    return Framed(derivation, Frame({})).problem


@dataclass(frozen=True)
class Restatement:
    """Claims that together show another, and the `argument` from an identity for each of them."""

    claims: Sequence[Derivation]
    argument: Callable[[Sequence[Found]], Argument | None]


def directly(derivation: Derivation, run: Run) -> Restatement:
    return Restatement([derivation], lambda found: argued(derivation, found[0], run))


class IdentitySearch(Strategy):
    """Climbs the ladder for each claim of a restatement in turn, and hands on the argument."""

    weight = 1.0

    def __init__(
        self, restatement: Restatement, run: Run, accept: Callable[[Argument], None]
    ) -> None:
        self._restatement, self._run, self._accept = restatement, run, accept
        self._found: list[Found] = []
        self._ladder: Ladder[Relaxation] | None = None

    def next_work(self) -> float:
        return self._ladder.next_work if self._ladder else 0.0

    def share(self) -> float:
        return self.weight

    def take_turn(self) -> None:
        claims = self._restatement.claims
        if self._ladder is None:
            patience = tuning.PATIENCE_FOR_AN_IDENTITY
            self._ladder = _ladder(claims[len(self._found)], None, patience, self._run)
        elif found := _next_level(self._ladder, self._run):
            if len(self._found) + 1 < len(claims):
                self._found, self._ladder = [*self._found, found], None
            elif argument := self._restatement.argument([*self._found, found]):
                self._accept(argument)


def at_a_first_level(derivation: Derivation, goal: Polynomial | None, run: Run) -> Found | None:
    """For a side claim, which is easy or else not worth having: that `goal` is nonnegative."""
    ladder = _ladder(derivation, goal, 1, run)
    while ladder.next_work < tuning.SIDE_TASK * run.budget.left and not run.budget.is_late:
        if found := _next_level(ladder, run):
            return found
    return None


def by_certificate(derivation: Derivation, certificate: Certificate, run: Run) -> Argument | None:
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


def _next_level(ladder: Ladder[Relaxation], run: Run) -> Found | None:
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


def _search(level: Relaxation, run: Run) -> Found | None:
    """As short as can be found: in few squares, or else in few orbits of them."""
    solver, identity = ExactSolver(run, denominators=_DENOMINATORS), level.expansion.system.identity
    if not (solved := solver.feasible(level.expansion)):
        return None
    face, exact = solved[0], shortened(solved[0], solver) or solved[1]
    found = Found(identity.weight, exact.layout.factors, exact.summands())
    if sum(len(summand.get("squares", [1])) for summand in found.summands) <= _FEW_TERMS:
        return found
    moves = symmetries(level.framed.problem, identity)
    folded = shortened(face, solver, moves) if moves else None
    return _averaged(folded, identity.weight, moves) if folded else found


def _averaged(folded: Exact, weight: Polynomial, moves: Sequence[Renaming]) -> Found:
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
    return Found(weight, list(places), summands, moves)


def justification(derivation: Derivation, found: Found) -> dict[str, Any]:
    """The checker decides whether the factors are what they should be."""
    framed = Framed(derivation, Frame({}))
    references = references_to(found.factors, framed.facts, framed.equalities)
    return {"factors": references, "terms": found.summands}


def argued(derivation: Derivation, found: Found, run: Run) -> Argument | None:
    """Conclude from the identity, and treat apart the points where its weight may vanish."""
    reasons = justification(derivation, found)
    factors = [
        (r["scale"], derivation.facts[r["fact"]].polynomial) if "fact" in r else (Fraction(1), p)
        for r, p in zip(reasons["factors"], found.factors, strict=True)
    ]
    heading = _BY_MEANS if any("outer" in summand for summand in found.summands) else ""
    whole = equation(found.weight, derivation.objective, factors, found.summands)
    shown = [(heading, whole.by_orbits(found.moves))]
    if polynomial_range(found.weight, derivation.box)[0] > 0:
        return Argument(derivation.conclude(weight=found.weight, **reasons), shown)
    (rest := derivation.copy()).state((rest.cancel(found.weight, **reasons),))
    vanishing = _where_the_weight_vanishes(rest, run)
    return vanishing and replace(vanishing, shown=shown + vanishing.shown)


def _where_the_weight_vanishes(derivation: Derivation, run: Run) -> Argument | None:
    """As a rule that is at one point, or at none."""
    simplify(simple := derivation.copy())
    if simple.empty:
        return Argument(simple.steps, note="The multiplier is positive under the conditions.")
    if polynomial_range(simple.objective, simple.box)[0] >= 0:
        note = "The multiplier is positive, except at one point, where the claim holds too."
        return Argument(simple.conclude(), note=note)
    found = at_a_first_level(derivation, None, run)
    rest = argued(derivation, found, run) if found else None
    return rest and replace(
        rest, shown=[("Where the multiplier is not positive:", rest.shown[0][1])]
    )

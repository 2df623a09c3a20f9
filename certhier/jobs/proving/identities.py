"""An exact identity for a claim: finding it, and making it the steps of a proof."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from certhier.algebra.intervals import polynomial_range
from certhier.algebra.polynomial import Monomial, Polynomial, lift
from certhier.core.identity import Identity
from certhier.errors import Incompatible, NoCertificate
from certhier.jobs.proving.display import Equation, equation
from certhier.jobs.proving.levels import preordering
from certhier.jobs.proving.renaming import Renaming, orbit, renamed, symmetries
from certhier.jobs.proving.shortening import shortened
from certhier.model.problem import Problem
from certhier.reductions.expansion import Expansion
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.reductions.presolve.simplification import simplify
from certhier.reductions.scaling import Frame, Framed
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.planning import plans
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


def by_identity(derivation: Derivation, identity: Identity, run: Run) -> Argument | None:
    """A proof from any certificate's identity, at `t = 0`."""
    framed = Framed(derivation, Frame({}))
    if Premises(framed, replace(identity, weight=lift(1))).is_plain:
        found = search(framed.problem, identity, run)
        return argued(derivation, found, run) if found else None
    solver = ExactSolver(run, denominators=_DENOMINATORS)
    if (identity.cutoff or 0) < 0 or not (solved := _solved(framed.problem, identity, solver)):
        return None
    exact = solved[1]
    premises = DerivedPremises(framed, identity, exact.layout.factors)
    why = premises.justification(justify(premises, exact.layout), exact.summands())
    steps = premises.steps(Fraction(0), Fraction(0), is_ray=False, **why)
    return Argument(steps, note="The identity is in the proof.")


def search(problem: Problem, identity: Identity, run: Run) -> Found | None:
    """As short as can be found: in few squares, or else in few orbits of them."""
    solver = ExactSolver(run, denominators=_DENOMINATORS)
    if not (solved := _solved(problem, identity, solver)):
        return None
    face, exact = solved[0], shortened(solved[0], solver) or solved[1]
    found = Found(identity.weight, exact.layout.factors, exact.summands())
    if sum(len(summand.get("squares", [1])) for summand in found.summands) <= _FEW_TERMS:
        return found
    moves = symmetries(problem, identity)
    folded = shortened(face, solver, moves) if moves else None
    return _averaged(folded, identity.weight, moves) if folded else found


def _solved(
    problem: Problem, identity: Identity, solver: ExactSolver
) -> tuple[Expansion, Exact] | None:
    run = solver.run
    try:
        expansion = Expansion(problem, replace(identity, denominator=lift(0)), run.memory)
        seconds = _SOLVES_A_LEVEL * plans(expansion, run, only_direct=True)[0].cost.seconds
    except (NoCertificate, Incompatible):
        return None
    if seconds > run.remaining or expansion.system.layout.matrices:
        return None
    return solver.feasible(expansion)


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
    problem = problem_of(derivation)
    rest = by_identity(derivation, preordering(problem, problem.degree, lift(1)), run)
    return rest and replace(
        rest, shown=[("Where the multiplier is not positive:", rest.shown[0][1])]
    )

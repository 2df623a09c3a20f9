"""An exact identity for a claim: finding it, and making it the steps of a proof."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from certhier.errors import Incompatible, NoCertificate
from certhier.expansion import Expansion
from certhier.identity import Identity
from certhier.intervals import polynomial_range
from certhier.polynomial import Monomial, Polynomial, lift
from certhier.presolve.derivation import Derivation, Step
from certhier.presolve.reduction import simplify
from certhier.presolve.scaling import Frame, Framed
from certhier.problem import Problem
from certhier.proving.display import Equation, equation
from certhier.proving.levels import preordering
from certhier.proving.shortening import shortened
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.planning import plans
from certhier.relaxation.run import Run
from certhier.verification.generators import justify, references_to
from certhier.verification.premises import DerivedPremises, Premises
from certhier.verification.rounding import Exact
from certhier.verification.summands import Summand

_DENOMINATORS = (1, 2, 4, 12, 60, 720, 10**4, 10**6)
_SOLVES_A_LEVEL = 5  # facial reduction takes about so many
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

    def renamed(self, names: Mapping[str, str]) -> Found:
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


def renamed(polynomial: Polynomial, names: Mapping[str, str]) -> Polynomial:
    return Polynomial({tuple(names[v] for v in m): c for m, c in polynomial.terms.items()})


def problem_of(derivation: Derivation) -> Problem:
    return Framed(derivation, Frame({})).problem


def by_identity(derivation: Derivation, identity: Identity, run: Run) -> Argument | None:
    """A proof from any certificate's identity, at `t = 0`."""
    framed = Framed(derivation, Frame({}))
    if Premises(framed, replace(identity, weight=lift(1))).is_plain:
        found = search(framed.problem, identity, run)
        return argued(derivation, found, run) if found else None
    if (identity.cutoff or 0) < 0 or not (exact := _exact(framed.problem, identity, run)):
        return None
    premises = DerivedPremises(framed, identity, exact.layout.factors)
    why = premises.justification(justify(premises, exact.layout), exact.summands())
    steps = premises.steps(Fraction(0), Fraction(0), is_ray=False, **why)
    return Argument(steps, note="The identity is in the proof.")


def search(problem: Problem, identity: Identity, run: Run) -> Found | None:
    exact = _exact(problem, identity, run)
    return Found(identity.weight, exact.layout.factors, exact.summands()) if exact else None


def _exact(problem: Problem, identity: Identity, run: Run) -> Exact | None:
    try:
        expansion = Expansion(problem, replace(identity, denominator=lift(0)), run.memory)
        seconds = _SOLVES_A_LEVEL * plans(expansion, run, only_direct=True)[0].cost.seconds
    except (NoCertificate, Incompatible):
        return None
    if seconds > run.remaining or expansion.system.layout.matrices:
        return None
    solver = ExactSolver(run, denominators=_DENOMINATORS)
    found = solver.feasible(expansion)
    return found and (shortened(found[0], solver) or found[1])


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
    shown = [(heading, equation(found.weight, derivation.objective, factors, found.summands))]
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

"""What an identity rests on besides its multipliers, and why its left side bounds the objective.

Write the left side as `L(t) = weight * (objective - t * denominator)`. On the feasible set it must
equal `W * (f - t)`, for a polynomial `W` that is positive there and at least `floor >= 0`. Then

    L(t) >= least    gives    f >= t + min(least, 0) / floor,

and where `floor` is 0, only `least >= 0` gives anything.

`W` may also vanish on a part of an unbounded set, as a form does at the origin. The bound is then
the lesser of `t` and the least value on that part, which interval arithmetic must show.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from certhier.algebra import intervals
from certhier.algebra.intervals import End
from certhier.algebra.polynomial import Polynomial, lift, normalised
from certhier.algebra.ring import Multiples
from certhier.core.identity import Identity
from certhier.model.syntax import MatrixInequality
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.reductions.presolve.propagation import propagate
from certhier.reductions.scaling import Framed, tempered
from certhier.verification.lemmas import Lemmas, as_products, combined, reasons
from certhier.verification.multipliers import Unjustified
from certhier.verification.summands import Reference, Summand

_LOOSE = 4  # frames map what matters into [-1, 1]


def premises_of(framed: Framed, identity: Identity, factors: Sequence[Polynomial]) -> Premises:
    """Raises `Unjustified` if the left side is not known to bound the objective."""
    plain = Premises(framed, identity)
    return plain if plain.is_plain else DerivedPremises(framed, identity, factors)


class Premises:
    """The framed problem's own facts and box, for `weight * (f - t)` with a weight that the box
    shows to be positive. Nothing is shown of points whose value is above the `ceiling`."""

    def __init__(self, framed: Framed, identity: Identity) -> None:
        self.framed, self.identity = framed, identity
        self.facts, self.equalities, self.box = framed.facts, framed.equalities, framed.box
        self.floor = self.least(identity.weight)
        self.ceiling: End = math.inf if identity.cutoff is None else identity.cutoff
        self.is_plain = (
            identity.objective.terms == framed.problem.objective.terms
            and identity.denominator.terms == {(): 1}
            and not identity.definitions
            and identity.cutoff is None
            and self.floor > 0
        )

    @property
    def loose(self) -> frozenset[str]:
        """The variables that range so far that a residual in them must vanish; "" stands for 1."""
        far = tempered(_LOOSE, self.framed.problem.degree)
        return frozenset(name for name, (low, high) in self.box.items() if max(-low, high) > far)

    def least(self, p: Polynomial) -> End:
        known = all(name in self.box for monomial in p.terms for name in monomial)
        return intervals.polynomial_range(p, self.box)[0] if known else -math.inf

    def bound(self, t: Fraction, least: Fraction) -> End:
        """The bound on the objective that `L(t) >= least` gives."""
        if least >= 0:
            return t
        return t + least / self.floor if self.floor > 0 else -math.inf

    def justification(
        self,
        factors: Sequence[Reference],
        summands: Sequence[Summand],
        matrices: Sequence[MatrixInequality] = (),
    ) -> dict[str, Any]:
        """The part of a step that says why it holds. The summands number these `matrices`."""
        numbers = self.framed.matrices
        terms = [
            s | {"matrix": numbers[matrices[s["matrix"]]]} if "matrix" in s else s for s in summands
        ]
        weight = self.identity.weight if self.is_plain else lift(1)  # else it is in the claim
        frame = dict(self.framed.frame.axes)
        return {"frame": frame, "weight": weight, "factors": factors, "terms": terms}

    def steps(self, t: Fraction, least: Fraction, is_ray: bool, **why: Any) -> list[Step]:
        """The steps that finish a proof of the bound, given `why` it is that `L(t) >= least`.

        For a ray, `f` and `objective` are taken as 0, so that a positive bound is absurd.
        """
        if not is_ray:
            return self.framed.derivation.conclude(**why)
        derivation = self.framed.derivation.copy()
        derivation.derive(lift(-self.bound(t, least)), **why)
        return derivation.steps


class DerivedPremises(Premises):
    """For any other identity: the new variables, cutoff, factors and `W` each take proof steps."""

    def __init__(self, framed: Framed, identity: Identity, factors: Sequence[Polynomial]) -> None:
        super().__init__(framed, identity)
        self._lemmas = lemmas = Lemmas(framed)
        self.facts, self.equalities, self.box = lemmas.facts, lemmas.equalities, lemmas.box
        for definition in identity.definitions:
            lemmas.define(definition)
        if identity.cutoff is not None:
            if framed.goal is not None:
                raise Unjustified("a cutoff serves only to bound the objective")
            lemmas.cut_off(identity.cutoff)
        gap = identity.objective - framed.problem.objective * identity.denominator
        rest, self._gap = lemmas.reduced(gap)
        if rest:
            raise Unjustified("the identity is about another objective than the problem's")
        self._weight, self._excess, self._may_vanish = self._chosen_weight()
        floor = lemmas.floor(self._weight)
        self.floor, self._floor_facts = (floor[0], [floor[1]]) if floor else (Fraction(0), [])
        if self._may_vanish:
            self.ceiling = min(self.ceiling, self._least_where_the_weight_vanishes())
        known = set(map(normalised, self.facts.values()))
        for factor in factors if identity.definitions else ():
            if factor not in known:
                lemmas.justify(factor)

    @property
    def loose(self) -> frozenset[str]:
        # A weight in new variables can be tiny, and would magnify any residual.
        is_tiny = self.identity.definitions and self._weight.degree
        return frozenset(("", *self.box)) if is_tiny else super().loose

    def steps(self, t: Fraction, least: Fraction, is_ray: bool, **why: Any) -> list[Step]:
        """With `b` for the bound,

        W (f - b) = (L(t) - least) + (t - b) (W - floor) + multiples of the equalities.
        """
        lemmas, identity, share = self._lemmas, self.identity, 0 if is_ray else 1
        derivation, f = lemmas.derivation.copy(), share * self.framed.problem.objective
        least, bound = min(least, Fraction(0)), Fraction(self.bound(t, least))
        left = identity.weight * (share * identity.objective - t * identity.denominator)
        shown = derivation.derive(lemmas.back.inward(left - least), **why)
        multiples = combined((t - f, self._excess), (-share * identity.weight, self._gap))
        products = [([shown], Fraction(1)), *as_products(multiples)]
        products += [([fact], t - bound) for fact in self._floor_facts]
        why = reasons(products, lemmas.frame)
        if self._may_vanish:
            weight = lemmas.back.inward(self._weight)
            fact = derivation.derive(-bound * weight, **why) if is_ray else None
            _narrow(derivation, derivation.cancel(weight, **why) if fact is None else fact)
            return derivation.conclude()
        last = derivation.derive(lemmas.back.inward(f - bound), weight=self._weight, **why)
        if is_ray:
            return derivation.steps
        return derivation.conclude(**reasons([([last], Fraction(1))], lemmas.frame))

    def _least_where_the_weight_vanishes(self) -> End:
        part, back = self._lemmas.derivation.copy(), self._lemmas.back
        weight = back.inward(self._weight)
        _narrow(part, part.cancel(weight))
        if part.empty:
            return math.inf
        least = intervals.polynomial_range(back.inward(self.framed.problem.objective), part.box)[0]
        if least == -math.inf:
            raise Unjustified(f"the weight {weight} is not known to be positive")
        return least

    def _chosen_weight(self) -> tuple[Polynomial, Multiples, bool]:
        """`W`, the multiples of equalities by which `weight * denominator` exceeds it, and whether
        it may vanish."""
        lemmas, weight = self._lemmas, self.identity.weight * self.identity.denominator
        reduced = lemmas.reduced(weight)
        choices = [(weight, {}), lemmas.substituted(weight), reduced]
        for choice in choices if reduced[0].degree else [reduced]:
            if lemmas.is_positive(choice[0]):
                return *choice, False
        # On a box a positive weight serves as well, so one that vanishes is taken for a mistake.
        is_boxed = all(map(intervals.is_bounded, self.framed.box.values()))
        if weight.degree and not is_boxed and self.least(weight) >= 0:
            return weight, {}, True
        role = "weight" if self.identity.denominator.terms == {(): 1} else "coefficient of t,"
        raise Unjustified(f"the {role} {lemmas.back.inward(weight)} is not known to be positive")


def _narrow(derivation: Derivation, fact: int) -> None:
    """Shrink the box by this fact alone."""
    derivation.state_only([(fact,)])
    propagate(derivation)

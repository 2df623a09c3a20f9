"""`P >= Q` from `P^k >= Q^k`, or from the same of Hölder's bounds on these powers.

Let `P^k - Q^k = W * (P - Q)`, where `W` is the sum of the `P^j * Q^(k - 1 - j)`. With bounds
`H * P^k >= A` and `Q^k <= B`, that gives `H * W * (P - Q) >= A - H * B`, which is the new goal.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from certhier.algebra.intervals import polynomial_range
from certhier.algebra.polynomial import Polynomial, lift, variable
from certhier.jobs.proving.cases import with_exceptions
from certhier.jobs.proving.claims import ONE, Claim, Restatement, implied
from certhier.jobs.proving.display import Equation, Paragraph, Product
from certhier.jobs.proving.tower import Tower
from certhier.jobs.proving.weights import Sum
from certhier.reductions.presolve.derivation import Step
from certhier.verification.lemmas import reasons


@dataclass(frozen=True)
class Sides:
    """The claim as one sum of nonnegative terms less another. `facts` has each term's fact.

    The `power` of each term has no root of its own. If that is 1, the smaller side is any one term.
    """

    tower: Tower
    larger: list[Polynomial]
    smaller: list[Polynomial]
    facts: dict[Polynomial, int]
    power: int


def compared(claim: Claim, sides: Sides, weights: Mapping[Sum, Sequence[Product]]) -> Restatement:
    """A side is bounded if it has `weights`, and is otherwise only raised to the power."""
    comparison = _Comparison(sides)
    for side, own in weights.items():
        comparison.bound(side, own)
    return with_exceptions(claim, comparison.tower.exceptions, comparison.restatement())


class _Comparison:
    """A name that starts with `has_` is the number of a fact."""

    def __init__(self, sides: Sides) -> None:
        self.tower, self._sides, self._k = sides.tower.copy(), sides, sides.power
        known = self._known = self.tower.known
        self._p, self._q = Polynomial.sum(sides.larger), Polynomial.sum(sides.smaller)
        self._a, self._b, self._h = self._p**self._k, self._q**self._k, lift(1)
        self._has_lower = self._has_upper = self._zero = known.combine()
        self._has_h = known.combine([])
        self._one_over_u: Polynomial | None = None  # of the weights of the larger side
        self._has_sides = [
            known.combine(*([sides.facts[t]] for t in side))
            for side in (sides.larger, sides.smaller)
            if self._k > 1
        ]
        self._shown = [self._sides_shown()]

    def bound(self, side: Sum, weights: Sequence[Product]) -> None:
        """For terms `t` and weights `u` that sum to `U`, Hölder's inequality gives

        P^k * sum(u^(k + 1) / t^k) >= U^(k + 1)    and    U^(k - 1) * sum(t^k / u^(k - 1)) >= Q^k.
        """
        tower, k, rows = self.tower, self._k, []
        terms = self._sides.larger if side.is_larger else self._sides.smaller
        shares = list(map(side.share, side.terms, weights))
        for t, weight, share in zip(terms, weights, shares, strict=True):
            u, h = tower.value_of(weight), tower.value_of(share)
            if side.is_larger:
                has_first, c, excess = self._sides.facts[t], u, t**k * h - u ** (k + 1)
            else:
                has_first, c, excess = tower.nonnegative(u), t, u ** (k - 1) * h - t**k
            rows.append((c, [has_first, tower.nonnegative(h), tower.vanishing(excess)]))
        has_bound = self._known.holder((k if side.is_larger else k - 1, 1), rows)
        has_h = self._known.combine(*([facts[1]] for _, facts in rows))
        u, h = Polynomial.sum(map(tower.value_of, weights)), self._known.facts[has_h].polynomial
        if side.is_larger:
            self._a, self._h, self._has_h, self._has_lower = u ** (k + 1), h, has_h, has_bound
            if self._known.negation is None:
                self._one_over_u = tower.value_of(tower.factored(u) ** -1)
        else:
            self._b, self._has_upper = u ** (k - 1) * h, has_bound
        order = sorted(range(len(terms)), key=lambda place: str(self._term_shown(terms[place])))
        weights, shares = [weights[n] for n in order], [shares[n] for n in order]
        self._shown.append(self._bound_shown(side.is_larger, weights, shares))

    def restatement(self) -> Restatement:
        known, f, goal = self._known, self._known.difference, self._a - self._h * self._b
        has_w = known.combine(*(self._powers(j, self._k - 1 - j) for j in range(self._k)))
        w, has_same = known.facts[has_w].polynomial, self.tower.vanishing(f - self._p + self._q)
        terms = [([self._has_lower], ONE), ([self._has_h, self._has_upper], ONE)]
        has_gap = known.derive(
            self._h * w * f - goal, **reasons([*terms, ([has_same], self._h * w)])
        )
        shown = [*self._shown, self._goal_shown()] if len(self._shown) > 1 else self._shown
        if (negation := known.negation) is not None:  # where f <= 0, the goal is too
            known.negation = known.combine([has_gap], [self._has_h, has_w, negation])
            known.state_only([*((n,) for n in known.stated() if n != negation), (known.negation,)])
            for t in self._sides.smaller:  # its sign may have come from the old negation alone
                is_plain = self.tower.definitions.keys().isdisjoint(t.variables)
                if is_plain and polynomial_range(t, known.original.box)[0] < 0:
                    known.state((self._sides.facts[t],))
            return implied(known, known.objective, shown=shown)

        def carry() -> tuple[Claim, int, int]:
            has_r, has_rest = self._divided(has_gap, self._has_h, w * f, self._where_h_vanishes())
            has_s, link = self._divided(has_rest, has_w, f, self._where_w_vanishes(w, has_same))
            return known, known.combine([has_r, has_s]), link

        return implied(known, goal, carry, shown)

    def _powers(self, of_p: int, of_q: int) -> list[int]:
        return self._has_sides[:1] * of_p + self._has_sides[1:] * of_q

    def _divided(self, gap: int, sign: int, f: Polynomial, steps: list[Step]) -> tuple[int, int]:
        """From the facts `d f - g` and `d`, the facts `1/d` and `f - g/d`. No steps mean d = 1."""
        if not steps:
            return sign, gap
        known, d = self._known, self._known.facts[sign].polynomial
        reciprocal, unit = known.invert(d, steps)
        r, g = variable(reciprocal.name), d * f - known.facts[gap].polynomial
        scale = known.derive(r, **reasons([([sign, r, r], ONE), ([unit], -r)]))
        return scale, known.derive(f - r * g, **reasons([([gap, scale], ONE), ([unit], -f)]))

    def _where_h_vanishes(self) -> list[Step]:
        """There `U^(k + 1) <= 0`, although `U` is nonnegative and has an inverse."""
        if self._one_over_u is None:
            return []
        k, one_over_a = self._k, self._one_over_u ** (self._k + 1)
        unit = self.tower.vanishing(self._a * one_over_a - 1)
        sign, case = self.tower.nonnegative(self._one_over_u), self._known.assuming_zero(self._h)
        terms = [([self._has_lower, *[sign] * (k + 1)], ONE), ([unit], ONE)]
        case.derive(lift(-1), **reasons([*terms, ([case.last], -(self._p**k) * one_over_a)]))
        return case.steps

    def _where_w_vanishes(self, w: Polynomial, has_same: int) -> list[Step]:
        """There `Q^(k - 1) <= 0`. From `Q^j <= 0` comes `Q^(j - 1) * (P - Q) >= 0`, and so on."""
        k, q = self._k, self._q
        if k == 1:
            return []
        case = self._known.assuming_zero(w)
        others = [(self._powers(j, k - 1 - j), ONE) for j in range(1, k)]
        case.derive(-(q ** (k - 1)), **reasons([([case.last], -ONE), *others]))
        for j in reversed(range(k - 1)):
            why = reasons([(self._powers(1, j), ONE), ([case.last], ONE), ([has_same], q**j)])
            if j:
                case.cancel(q**j, **why)
        return case.conclude(**why)

    def _letters(self, **powers: int) -> Product:
        """Capitals that stand for sums, and that differ from the claim's own variables."""
        mark = ""
        while any(letter + mark in self._known.box for letter in "PQUVHK"):
            mark += "_"
        return Product(ONE, [(variable(letter + mark), k) for letter, k in powers.items()])

    def _term_shown(self, t: Polynomial) -> Product:
        tower, k = self.tower, self._k
        return replace(tower.factored(t**k), root=k) if tower.has_roots(t) else tower.factored(t)

    def _sides_shown(self) -> Paragraph:
        k, letters = self._k, self._letters
        p, q = letters(P=1), letters(Q=1)
        words = f"The claim is {p} >= {q}."
        if self._known.negation is not None:
            words = f"The claim is {p} > {q}. Suppose that it fails."
        if k > 1:
            words += f" Both sides are nonnegative, so compare {letters(P=k)} with {letters(Q=k)}."
        sides = self._sides.larger, self._sides.smaller
        sums = (sorted(map(self._term_shown, side), key=str) for side in sides)
        return Paragraph(words, list(map(Equation, (p, q), sums)))

    def _goal_shown(self) -> Paragraph:
        k = self._k
        is_lower, is_upper = self._has_lower != self._zero, self._has_upper != self._zero
        a = self._letters(U=k + 1) if is_lower else self._letters(P=k)
        b = {"V": k - 1, "K": 1} if is_upper else {"Q": k}
        less = self._letters(H=1, **b) if is_lower else self._letters(**b)
        return Paragraph(f"So it is enough to compare {a} with {less}.")

    def _bound_shown(
        self, is_larger: bool, weights: Sequence[Product], shares: list[Product]
    ) -> Paragraph:
        k, letters = self._k, self._letters
        if is_larger:
            u, h, more, less = letters(U=1), letters(H=1), letters(P=k, H=1), letters(U=k + 1)
        else:
            u, h, more, less = letters(V=1), letters(K=1), letters(V=k - 1, K=1), letters(Q=k)
        equations = [Equation(u, weights), Equation(h, shares), Equation(more, [less], ">=")]
        return Paragraph(f"By Hölder's inequality, with the terms of {u} as weights:", equations)

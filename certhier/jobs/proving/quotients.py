"""Clear the denominators of a claim and of its conditions, with the steps that allow it.

Lifting gave each quotient a variable `w` with `q w = p`, and a reciprocal `r` with `q r = 1`. So a
polynomial `f` in these is a fraction `N / D` in the other variables, whose denominator divides a
product of the `q`, and therefore has a polynomial inverse `S`. With `D >= 0`,

    N = D f    and    f = S N,    where    S = D S^2 >= 0,

modulo those equalities: `f` and `N` have the same sign.
"""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction
from typing import Any

from certhier.algebra.polynomial import Polynomial, lift, variable
from certhier.algebra.ring import Ring, factored
from certhier.jobs.proving.identities import at_a_first_level, justification
from certhier.model.definitions import Definition
from certhier.model.problem import lifting_of
from certhier.reductions.presolve.derivation import Derivation, Step
from certhier.relaxation.run import Run
from certhier.verification.lemmas import Product, reasons

Powers = Counter[Polynomial]  # a product of irreducible polynomials
Factors = list[int | Polynomial]  # facts by number, and polynomials
_ONE = Fraction(1)
_MOST_TERMS = 1000  # of a common denominator: no identity for more would be found


class Cleared(Derivation):
    """Shows `N` as its objective, and turns what is proved of `N` into the same of `f`."""

    def __init__(
        self, known: Derivation, numerator: Polynomial, inverse: int, link: int, denominator: Powers
    ) -> None:
        """`inverse` is the fact `S >= 0`, and `link` the fact `f - S N = 0`."""
        vars(self).update(vars(known))
        self._numerator, self._inverse, self._link = numerator, inverse, link
        self.denominator = denominator

    objective = property(lambda self: self.reduced(self._numerator))

    def conclude(self, **justification: Any) -> list[Step]:
        shown = (last := self.copy()).derive(self.objective, **justification)
        return Derivation.conclude(last, **self._carried_over(shown, lift(1)))

    def cancel(self, weight: Polynomial, **justification: Any) -> int:
        shown = self.derive(weight * self.objective, **justification)
        return super().cancel(weight, **self._carried_over(shown, weight))

    def _carried_over(self, shown: int, weight: Polynomial) -> dict[str, Any]:
        """weight * f = (weight * N) * S + weight * (f - S N)."""
        return reasons([([shown, self._inverse], _ONE), ([self._link], weight)])


def cleared(derivation: Derivation, run: Run) -> Cleared | None:
    """The claim with no quotients, if it has any and they are not too many."""
    lifting = lifting_of(derivation.original)
    definitions = lifting.definitions.values() if lifting else ()
    quotients = [
        Definition(d.name, derivation.reduced(d.numerator), derivation.reduced(d.denominator))
        for d in definitions
        if d.root == 1 and d.denominator.degree
    ]
    if not quotients or derivation.matrices or _terms_in_common(quotients) > _MOST_TERMS:
        return None
    try:
        return _Clearing(derivation, quotients, run).claim()
    except ZeroDivisionError:  # as in 1/(a*(1/a) - 1), which is nowhere defined
        return None


def _terms_in_common(quotients: list[Definition]) -> int:
    """At most how many terms the product of the denominators has."""
    below = {quotient.denominator for quotient in quotients}
    count = len({name for q in below for name in q.variables})
    dense = math.comb(count + sum(q.degree for q in below), count)
    return min(dense, math.prod(len(q.terms) for q in below))


class _Clearing:
    def __init__(self, derivation: Derivation, quotients: list[Definition], run: Run) -> None:
        self._given, self._run = derivation, run
        self._known = derivation.copy()
        self._quotients = {d.name: d for d in quotients}
        self._reciprocals = {d.denominator: d for d in quotients if d.numerator.terms == {(): 1}}
        self._equalities = {
            f.polynomial: n for n, f in enumerate(derivation.facts) if f.is_equality
        }
        self._signs: dict[Polynomial, tuple[int, int] | None] = {}
        self._values: dict[str, tuple[Polynomial, Polynomial]] = {}
        self._inverses: dict[Polynomial, Polynomial] = {}
        for quotient in quotients:
            self._learn(quotient)

    def claim(self) -> Cleared:
        known, given = self._known, self._given
        # Cleared conditions let in points where their denominators vanish, so `N` must too.
        poles: Powers = Counter()
        for number in sorted(set(given.stated()) - set(self._plain().stated())):
            poles |= Counter(list(self._restate(number)))
        f = given.objective
        numerator, denominator = self._fraction(f)
        numerator, denominator, facts = self._signed(
            numerator * _product(poles), denominator + poles
        )
        s = self._inverse(denominator)
        unit = self._vanishing(s * _product(denominator) - 1)
        inverse = known.derive(s, **reasons([([*facts, s, s], _ONE), ([unit], -s)]))
        link = self._vanishing(f - s * numerator)
        return Cleared(self._plain(), numerator, inverse, link, denominator)

    def _plain(self) -> Derivation:
        """What is known so far, without the quotients."""
        (plain := self._known.copy()).forget(list(self._quotients.values()))
        return plain

    def _restate(self, number: int) -> Powers:
        """State a condition's numerator in its place, and return its denominator."""
        fact, known = self._given.facts[number], self._known
        g = fact.polynomial
        numerator, below = self._fraction(g)
        if not numerator:  # a definition
            return below
        factors: Factors
        if fact.is_equality:
            rule, denominator, factors = known.equate, below, [_product(below)]
        else:
            rule, (numerator, denominator, factors) = known.derive, self._signed(numerator, below)
        rest = self._vanishing(numerator - _product(denominator) * g)
        known.state((rule(numerator, **reasons([([number, *factors], _ONE), ([rest], _ONE)])),))
        return below

    def _learn(self, quotient: Definition) -> None:
        """Its value as a fraction. A reciprocal also gives the inverse of each factor."""
        (p, below_p), (q, below_q) = map(self._fraction, (quotient.numerator, quotient.denominator))
        if not q:
            raise ZeroDivisionError
        self._values[quotient.name] = p * _product(below_q), q * _product(below_p)
        if quotient.numerator.terms == {(): 1}:
            number, powers = factored(q)
            inverse = number * variable(quotient.name) * self._inverse(below_q)
            for factor, _ in powers:
                others = Counter(dict(powers)) - Counter([factor])
                self._inverses.setdefault(factor, inverse * _product(others))

    def _inverse(self, powers: Powers) -> Polynomial:
        return math.prod((self._inverses[p] ** k for p, k in powers.items()), start=lift(1))

    def _fraction(self, f: Polynomial) -> tuple[Polynomial, Powers]:
        """In lowest terms."""
        below = lift(1)
        for name in filter(self._values.__contains__, f.variables):
            f, power = _at_ratio(f, name, *self._values[name])
            below *= self._values[name][1] ** power
        if not f:
            return f, Counter()
        (a, top), (b, bottom) = factored(f), factored(below)
        above, under = Counter(dict(top)), Counter(dict(bottom))
        return a / b * _product(above - under), under - above

    def _signed(self, numerator: Polynomial, powers: Powers) -> tuple[Polynomial, Powers, Factors]:
        """The same fraction with `D >= 0`, and `D` as a product of facts and squares.

        A factor whose sign is not known is multiplied in once more.
        """
        denominator: Powers = Counter()
        factors: Factors = []
        for p, k in powers.items():
            if k % 2 and (found := self._sign(p)):
                sign, fact = found
                self._inverses[sign * p] = sign * self._inverses[p]
                numerator, p = sign * numerator, sign * p
                factors.append(fact)
            elif k % 2:
                numerator, k = p * numerator, k + 1
            denominator[p] = k
            factors += [p] * (k - k % 2)
        return numerator, denominator, factors

    def _sign(self, p: Polynomial) -> tuple[int, int] | None:
        """1 or -1, and the new fact that `p` times it is nonnegative."""
        for sign in (1, -1) if p not in self._signs else ():
            if found := at_a_first_level(self._plain(), sign * p, self._run):
                why = justification(self._known, found)
                self._signs[p] = sign, self._known.derive(sign * p, weight=found.weight, **why)
                break
        return self._signs.setdefault(p, None)

    def _vanishing(self, f: Polynomial) -> int:
        """The new fact `f = 0`, for a polynomial that is 0 as a fraction.

        Take its newest quotient `w`, of degree `k`, and let `g` be `q^k f` at `w = p / q`. Then
        `g` vanishes too, and `f - r^k g` is a combination of `q w - p` and `q r - 1`.
        """
        if not f:
            return self._known.equate(f)
        quotient = next(d for d in reversed(self._quotients.values()) if d.name in f.variables)
        name, p, q = quotient.name, quotient.numerator, quotient.denominator
        reciprocal = self._reciprocals[q]
        r, (g, k) = variable(reciprocal.name), _at_ratio(f, name, p, q)
        ring = Ring(list(self._given.box))
        multiple = ring.divided(q**k * f - g, {0: quotient.equality})[1][0]
        terms: list[Product] = [
            ([self._vanishing(g)], r**k),
            ([self._equalities[quotient.equality]], r**k * multiple),
            ([self._equalities[reciprocal.equality]], -f * sum((q * r) ** j for j in range(k))),
        ]
        return self._known.equate(f, **reasons(terms))


def _at_ratio(f: Polynomial, name: str, p: Polynomial, q: Polynomial) -> tuple[Polynomial, int]:
    """`q^k f` with `p / q` for this variable, and its degree `k`."""
    k = max((m.count(name) for m in f.terms), default=0)
    unused = max(f.variables, key=len, default=name) + "'"
    padded = Polynomial({m + (unused,) * (k - m.count(name)): c for m, c in f.terms.items()})
    return padded.substitute({name: p, unused: q}), k


def _product(powers: Powers) -> Polynomial:
    return math.prod((p**k for p, k in powers.items()), start=lift(1))

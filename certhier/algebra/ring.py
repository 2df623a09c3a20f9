"""Factoring, and division by equalities with the quotients that a proof must show."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, fmpq, fmpq_mpoly_ctx

from certhier.algebra.linear_algebra import Echelon
from certhier.algebra.polynomial import Monomial, Polynomial, from_terms
from certhier.algebra.products import ratio

Multiples = dict[int, Polynomial]  # the multiplier of each equality, by its number


def fraction(value: fmpq) -> Fraction:
    return ratio(int(value.p), int(value.q))


def as_fmpq(value: Fraction | float) -> fmpq:
    """Exactly: a float is its binary value."""
    return fmpq(*value.as_integer_ratio())


def weighted_sum(pairs: Iterable[tuple[Fraction, Polynomial]]) -> Polynomial:
    """The sum of each number times its polynomial, in FLINT's rationals, which are far faster."""
    total: dict[Monomial, fmpq] = defaultdict(fmpq)
    for number, p in pairs:
        weight = as_fmpq(number)
        for monomial, c in p.terms.items():
            total[monomial] += weight * as_fmpq(c)
    return from_terms({monomial: fraction(c) for monomial, c in total.items()})


def ends_of(ball: arb) -> tuple[Fraction, Fraction]:
    """An interval that holds the ball."""
    ends = ball.lower().man_exp(), ball.upper().man_exp()
    low, high = (int(mantissa) * Fraction(2) ** int(shift) for mantissa, shift in ends)
    return low, high


class Ring:
    """Polynomials in `names`, ordered lexicographically, so division removes early names first."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._context = fmpq_mpoly_ctx.get(("v", max(1, len(names))), "lex")

    def divided(
        self, p: Polynomial, equalities: Mapping[int, Polynomial]
    ) -> tuple[Polynomial, Multiples]:
        """A remainder, and multiples of the equalities that sum to `p` less it.

        They are no Groebner basis, so a member of their ideal can leave a remainder. To make that
        rarer, an equality that alone leaves a constant remainder is used alone.
        """
        divisors = {number: self._inward(h) for number, h in equalities.items() if h.degree}
        rest = self._inward(p)
        alone = (n for n, h in divisors.items() if (rest % h).is_constant())
        number = next(alone, None)
        if number is not None:
            divisors = {number: divisors[number]}
        quotients: dict[int, Any] = {}
        before = None
        while before is None or rest != before:
            before = rest
            for number, h in divisors.items():
                quotient, rest = divmod(rest, h)
                quotients[number] = quotient + quotients.get(number, 0)
        return self._outward(rest), {n: self._outward(q) for n, q in quotients.items() if q}

    def factors(self, p: Polynomial) -> tuple[Fraction, list[Polynomial]]:
        """A number and irreducible polynomials, with repeats, whose product is `p`."""
        number, powers = self._inward(p).factor()
        factors = [self._outward(factor) for factor, power in powers for _ in range(power)]
        return fraction(number), factors

    def _inward(self, p: Polynomial) -> Any:
        def exponents(counts: Counter[str]) -> tuple[int, ...]:
            return tuple(counts[name] for name in self._names) or (0,)

        terms = {exponents(Counter(m)): as_fmpq(c) for m, c in p.terms.items()}
        return self._context.from_dict(terms)

    def _outward(self, p: Any) -> Polynomial:
        def monomial(exponents: Sequence[int]) -> tuple[str, ...]:
            pairs = zip(self._names, exponents, strict=False)
            return tuple(name for name, power in pairs for _ in range(power))

        return Polynomial({monomial(e): fraction(c) for e, c in p.terms()})


def factored(p: Polynomial) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
    """A number, and irreducible factors with whole coefficients, each with its power."""
    number, factors = Ring(p.variables).factors(p)
    return number, list(Counter(factors).items())


def combination(goal: Polynomial, parts: Sequence[Polynomial]) -> list[Fraction] | None:
    """Weights that add the parts up to `goal`. A part that depends on earlier ones gets 0."""
    columns = (*parts, goal)
    monomials = {monomial for p in columns for monomial in p.terms}
    echelon = Echelon([[as_fmpq(p.terms.get(m, 0)) for p in columns] for m in monomials])
    if len(parts) in echelon.pivots:
        return None
    weights = dict(zip(echelon.pivots, map(fraction, echelon.weights(len(parts))), strict=True))
    return [weights.get(k, Fraction(0)) for k in range(len(parts))]
